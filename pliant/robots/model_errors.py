"""The `[realism]` section of a robot file: how far a real arm is from its model."""

from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field

from pliant.core.documents import Each, NonNegative, Section

MAX_DELAY = 0.5  # s
VIBRATION_SPEED = 0.2  # rad/s; ripple and velocity noise fade out below it


def is_delay(name: str) -> bool:
    """Whether the field of this name is a range of seconds, and not a value per joint."""
    return name.endswith(("_delay", "_lag"))


def _as_range(value: Any) -> Any:
    return (value, value) if isinstance(value, int | float) else value


def _check_order(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] > bounds[1]:
        raise ValueError(f"a range is (lowest, highest), got {bounds}")
    return bounds


Fraction: TypeAlias = Annotated[float, Field(strict=True, ge=0, lt=1)]
Seconds: TypeAlias = Annotated[float, Field(strict=True, ge=0, le=MAX_DELAY)]
Delay: TypeAlias = Annotated[tuple[Seconds, Seconds], BeforeValidator(_as_range), AfterValidator(_check_order)]


class ModelErrors(Section):
    """The `[realism]` section: the errors, noise and delays of one robot at `nominal` realism.

    Every value defaults to 0. Each episode draws a true robot from these ranges. An `_error` is one number, the
    half-width of a uniform draw. A delay is one time or a range (lowest, highest), of at most 0.5 s, and is drawn
    uniformly too. Each of the others is one value, or one per joint. `pliant.sim.sensors` has the equations.

    Attributes:
        mass_error: Relative error of each link's mass and inertia, below 1.
        com_error: Error of each link's centre of mass along each axis, in m.
        rotor_inertia_error: Relative error of each rotor's inertia, below 1.
        friction_error: Relative error of each joint's Coulomb and viscous friction, below 1.
        payload_error: Relative error of the payload's mass and inertia, below 1. The payload's centre of mass is also
            off along each axis, by this fraction of its distance from the mount.
        torque_gain_error: Relative error of the gain of each torque reading, below 1.
        torque_offset: Standard deviation of a torque reading's offset, which is drawn per episode, in Nm.
        torque_wander: RMS of a torque reading's drift, which changes over about a second, in Nm.
        torque_noise: Standard deviation of a torque reading's white noise, in Nm.
        torque_ripple: RMS of a torque reading's ripple while the joint moves, in Nm.
        torque_step: Resolution of a torque reading, in Nm; 0 for no quantisation.
        position_step: Resolution of an encoder, in rad; 0 for no quantisation.
        velocity_noise: Standard deviation of a velocity reading's white noise while the joint moves, in rad/s.
        sensor_delay: Delay of all readings, in s.
        command_lag: Delay from a position command to the servo's set-point, in s.
        torque_lag: Delay from a torque command to the motor, in s.
        source: Where the values come from, by field name or for `all`. Default empty.
    """

    mass_error: Fraction = 0.0
    com_error: NonNegative = 0.0
    rotor_inertia_error: Fraction = 0.0
    friction_error: Fraction = 0.0
    payload_error: Fraction = 0.0
    torque_gain_error: Fraction = 0.0
    torque_offset: Each[NonNegative] = (0.0,)
    torque_wander: Each[NonNegative] = (0.0,)
    torque_noise: Each[NonNegative] = (0.0,)
    torque_ripple: Each[NonNegative] = (0.0,)
    torque_step: Each[NonNegative] = (0.0,)
    position_step: Each[NonNegative] = (0.0,)
    velocity_noise: Each[NonNegative] = (0.0,)
    sensor_delay: Delay = (0.0, 0.0)
    command_lag: Delay = (0.0, 0.0)
    torque_lag: Delay = (0.0, 0.0)
