"""The robot file: everything that Pliant knows about an arm. Units are SI, at the joint side of the gear."""

import functools
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, Self, TypeAlias

import numpy as np
from pydantic import Field, StrictBool, model_validator

from pliant.core.documents import Document, Each, NonNegative, Number, Positive, Section, Triple
from pliant.core.types import Array
from pliant.core.validation import broadcast_to_size
from pliant.robots.commissioning_record import CommissioningRecord
from pliant.robots.geometry import Geometry, Mesh, Shape
from pliant.robots.model_errors import ModelErrors, is_delay
from pliant.robots.rigid_body import check_inertia

MIN_RATE = 10.0
MAX_RATE = 4000.0
Share: TypeAlias = Annotated[float, Field(strict=True, ge=0, lt=1)]


class Links(Section):
    """Per link, in its own frame: mass, centre of mass, and inertia about that centre (xx yy zz xy xz yz)."""

    mass: tuple[Positive, ...]
    com: tuple[Triple, ...]
    inertia: tuple[tuple[Number, ...], ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        for link, entries in enumerate(self.inertia):
            check_inertia(f"the inertia of link {link}", entries)
        return self


class Limits(Section):
    lower: Each[Number]
    upper: Each[Number]
    speed: Each[Positive]
    acceleration: Each[Positive]
    jerk: Each[Positive]
    torque: Each[Positive]
    torque_rate: Each[Positive]


class Drives(Section):
    """`current` torque includes rotor inertia and motor friction; a `link` sensor sees neither."""

    torque_source: Literal["current", "link"]
    velocity_source: Literal["sensor", "difference"] = "sensor"  # or the change of the encoder over a tick
    torque_constant: Each[Positive] | None = None  # Nm/A
    torque_bias: Each[Number] = (0.0,)  # the known offset of the reading
    rotor_inertia: Each[NonNegative]
    gear_ratio: Each[Positive] = (100.0,)


class Friction(Section):
    """LuGre friction, split at the place where a link-side torque sensor would sit."""

    motor_coulomb: Each[NonNegative] = (0.0,)
    motor_viscous: Each[NonNegative] = (0.0,)
    link_coulomb: Each[NonNegative] = (0.0,)
    link_viscous: Each[NonNegative] = (0.0,)
    motor_load: Each[Share] = (0.0,)  # further Coulomb friction, per Nm that the joint carries
    link_load: Each[Share] = (0.0,)
    viscous_exponent: Each[Annotated[float, Field(strict=True, ge=0.3, le=2)]] = (1.0,)  # of the speed
    stiction: Each[Annotated[float, Field(strict=True, ge=1, le=5)]] = (1.0,)  # breakaway over Coulomb
    stribeck_speed: Each[Positive] = (0.01,)
    presliding: Each[Positive] = (3e-4,)  # rad of elastic motion at the Coulomb torque


class Servo(Section):
    """The joint PID that follows position commands: τ = kp·e + ki·∫e + kd·e'.

    A `compensated` servo adds the nominal model's Coriolis, gravity and friction torques.
    """

    kp: Each[Positive]
    ki: Each[NonNegative]
    kd: Each[Positive]
    compensated: StrictBool = False


# The inner loop that Roveda et al. run on a Panda.
SERVOS = {
    "roveda": Servo(
        kp=(1000, 1500, 1500, 1500, 400, 200, 150),
        ki=(15, 15, 20, 40, 40, 30, 40),
        kd=(32, 40, 30, 45, 20, 20, 10),
        compensated=True,
    )
}


class Robot(Document):
    """A serial arm. `Robot.load` takes `ur5`, `ur5e`, `panda`, `lwr`, `planar2r` or the path of a robot file."""

    KIND: ClassVar[str] = "robot"

    name: str
    rate: Annotated[float, Field(strict=True, ge=MIN_RATE, le=MAX_RATE)]
    rated_payload: Positive
    home: tuple[Number, ...]
    gravity: Triple = (0.0, 0.0, -9.81)
    geometry: Geometry
    links: Links
    limits: Limits
    drives: Drives
    friction: Friction = Friction()
    servo: Servo
    realism: ModelErrors = ModelErrors()
    shapes: tuple[Shape, ...] = Field(default=(), repr=False)
    meshes: tuple[Mesh, ...] = Field(default=(), repr=False)
    checks: tuple[CommissioningRecord, ...] = ()

    @property
    def joint_count(self) -> int:
        return self.geometry.joint_count

    @property
    def family(self) -> str:
        """The model of arm: the name of the shipped robot that has this geometry, or else this robot's own name.

        It selects the tuned gains, the shipped policy and the emulator, so a renamed or identified UR5 is still a UR5.
        """
        geometry = _without_sources(self.geometry)
        relatives = [name for name, shipped in _shipped_geometries().items() if shipped == geometry]
        if relatives and self.name not in relatives:
            return relatives[0]
        return self.name

    def per_joint(self, values: tuple[float, ...]) -> Array:
        """One of this robot's per-joint figures as an array of shape (joints,)."""
        return broadcast_to_size("A per-joint figure", values[0] if len(values) == 1 else values, self.joint_count)

    def with_paths(self, change: Callable[[str], str]) -> Self:
        return self.model_copy(update={"meshes": tuple(mesh.replace(file=change(mesh.file)) for mesh in self.meshes)})

    @model_validator(mode="after")
    def _check(self) -> Self:
        n = self.joint_count
        exact = {f"links.{name}": getattr(self.links, name) for name in ("mass", "com", "inertia")}
        for name, values in (exact | {"home": self.home}).items():
            if len(values) != n:
                raise ValueError(f"{name} has {len(values)} entries, but the geometry has {n} joints")
        for table in ("limits", "drives", "friction", "servo", "realism"):
            for name, values in getattr(self, table):
                if isinstance(values, tuple) and not is_delay(name) and len(values) not in (1, n):
                    raise ValueError(f"{table}.{name} needs one value or {n} values, got {len(values)}")
        lower = self.per_joint(self.limits.lower)
        upper = self.per_joint(self.limits.upper)
        for j in np.flatnonzero(lower >= upper):
            raise ValueError(f"limits.lower is not below limits.upper at joint {j}")
        for j in np.flatnonzero((self.home < lower) | (self.home > upper)):
            raise ValueError(f"home is outside the limits at joint {j}")
        if self.drives.torque_source == "current" and self.drives.torque_constant is None:
            raise ValueError("drives.torque_constant is needed where the torque comes from the current")
        if any(len(check.torque_signs) != n for check in self.checks):
            raise ValueError(f"a check needs {n} torque_signs")
        for link in [shape.link for shape in self.shapes] + [mesh.link for mesh in self.meshes]:
            if link >= n:
                raise ValueError(f"a shape or mesh belongs to link {link}, but the last link is {n - 1}")
        return self


@functools.cache
def _shipped_geometries() -> dict[str, dict[str, Any]]:
    robots = map(Robot.load, Robot.shipped())
    return {robot.name: _without_sources(robot.geometry) for robot in robots}


def _without_sources(geometry: Geometry) -> dict[str, Any]:
    return geometry.model_dump(exclude={"source"})
