"""The `[links]`, `[limits]`, `[drives]`, `[friction]` and `[servo]` sections of a robot file.

Units are SI, at the joint side of the gear.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from pliant.core.documents import Each, NonNegative, Number, Positive, Section, Triple
from pliant.robots.model_errors import Fraction
from pliant.robots.rigid_body import check_inertia


class Links(Section):
    """The `[links]` section: the rigid body of each link, in that link's frame. Link j is moved by joint j.

    Attributes:
        mass: Masses, in kg. Shape (joints,).
        com: Centres of mass, in m. Shape (joints, 3).
        inertia: Inertias about those centres, in kg m². Each is xx yy zz, optionally followed by the tensor's entries
            xy xz yz. Shape (joints, 3 or 6).
        source: Where the values come from, by field name or for `all`. Default empty.
    """

    mass: tuple[Positive, ...]
    com: tuple[Triple, ...]
    inertia: tuple[tuple[Number, ...], ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        for link, entries in enumerate(self.inertia):
            check_inertia(f"the inertia of link {link}", entries)
        return self


class Limits(Section):
    """The `[limits]` section. Each limit is required, and is one value or one per joint.

    Attributes:
        lower: Lowest position, in rad.
        upper: Highest position, in rad.
        speed: Largest speed, in rad/s.
        acceleration: Largest acceleration, in rad/s².
        jerk: Largest jerk, in rad/s³.
        torque: Largest motor torque, in Nm.
        torque_rate: Fastest change of the motor torque, in Nm/s.
        source: Where the values come from, by field name or for `all`. Default empty.
    """

    lower: Each[Number]
    upper: Each[Number]
    speed: Each[Positive]
    acceleration: Each[Positive]
    jerk: Each[Positive]
    torque: Each[Positive]
    torque_rate: Each[Positive]


class Drives(Section):
    """The `[drives]` section: the motors and gears, and how they measure. A number is one value, or one per joint.

    Attributes:
        torque_source: `current` if the torque is inferred from the motor current, and so includes the rotor's inertia
            and the motor's friction. `link` if a sensor behind the gear measures it, which sees neither.
        velocity_source: `sensor` (the default), or `difference` for the change of the encoder's reading over a tick.
        torque_constant: Joint torque per motor current, in Nm/A. `current` needs it. Default None.
        torque_bias: The known offset of the torque reading, in Nm. Default 0.
        rotor_inertia: The rotor's inertia, reflected through the gear, in kg m².
        gear_ratio: Motor revolutions per joint revolution. It sets the period of the torque ripple. Default 100.
        source: Where the values come from, by field name or for `all`. Default empty.
    """

    torque_source: Literal["current", "link"]
    velocity_source: Literal["sensor", "difference"] = "sensor"
    torque_constant: Each[Positive] | None = None
    torque_bias: Each[Number] = (0.0,)
    rotor_inertia: Each[NonNegative]
    gear_ratio: Each[Positive] = (100.0,)


class Friction(Section):
    """The `[friction]` section: LuGre friction, split at the place where a link-side torque sensor would sit.

    In steady sliding at the speed q', with the joint carrying the torque `carried`, each side's friction is

        (coulomb + load·|carried|)·g(q')·sign(q') + viscous·|q'|^viscous_exponent·sign(q')
        g(q') = 1 + (stiction - 1)·exp(-(q'/stribeck_speed)²)

    `pliant.sim.drives` has the full model. Each parameter is one value, or one per joint.

    Attributes:
        motor_coulomb: Coulomb friction on the motor's side, in Nm. Default 0.
        motor_viscous: Viscous friction on the motor's side, in Nm at 1 rad/s. Default 0.
        link_coulomb: Coulomb friction on the link's side, in Nm. Default 0.
        link_viscous: Viscous friction on the link's side, in Nm at 1 rad/s. Default 0.
        motor_load: Further Coulomb friction on the motor's side, in Nm per Nm carried; below 1. Default 0.
        link_load: The same on the link's side. Default 0.
        viscous_exponent: The power of the speed in viscous friction, from 0.3 to 2. Default 1.
        stiction: The breakaway torque divided by the Coulomb torque, from 1 to 5. Default 1.
        stribeck_speed: The speed over which friction falls from breakaway to Coulomb, in rad/s. Default 0.01.
        presliding: The elastic deflection of a stuck joint at the Coulomb torque, in rad. Default 3e-4.
        source: Where the values come from, by field name or for `all`. Default empty.
    """

    motor_coulomb: Each[NonNegative] = (0.0,)
    motor_viscous: Each[NonNegative] = (0.0,)
    link_coulomb: Each[NonNegative] = (0.0,)
    link_viscous: Each[NonNegative] = (0.0,)
    motor_load: Each[Fraction] = (0.0,)
    link_load: Each[Fraction] = (0.0,)
    viscous_exponent: Each[Annotated[float, Field(strict=True, ge=0.3, le=2)]] = (1.0,)
    stiction: Each[Annotated[float, Field(strict=True, ge=1, le=5)]] = (1.0,)
    stribeck_speed: Each[Positive] = (0.01,)
    presliding: Each[Positive] = (3e-4,)


class Servo(Section):
    """The `[servo]` section: the joint PID that follows position commands. Each gain is one value, or one per joint.

        τ = kp·e + ki·∫e + kd·e',  e = q_ref - q

    Attributes:
        kp: Proportional gain, in Nm/rad.
        ki: Integral gain, in Nm/(rad s).
        kd: Derivative gain, in Nm s/rad.
        compensated: Whether the servo adds the nominal model's Coriolis, gravity and friction torques. Default False.
        source: Where the values come from, by field name or for `all`. Default empty.
    """

    kp: Each[Positive]
    ki: Each[NonNegative]
    kd: Each[Positive]
    compensated: StrictBool = False
