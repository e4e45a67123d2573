"""The robot file: everything that Pliant knows about an arm."""

import functools
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from pliant.core.defaults import GRAVITY
from pliant.core.documents import Document, Number, Positive, Triple
from pliant.core.types import Array
from pliant.core.validation import broadcast_to_size
from pliant.robots.commissioning_record import CommissioningRecord
from pliant.robots.geometry import Geometry, Mesh, Shape
from pliant.robots.model_errors import ModelErrors, is_delay
from pliant.robots.sections import Drives, Friction, Limits, Links, Servo

MIN_RATE = 10.0  # Hz
MAX_RATE = 4000.0  # Hz

# Servos that can replace a robot's, by name. `roveda` is the inner loop that Roveda et al. run on a Panda.
SERVOS = {
    "roveda": Servo(
        kp=(1000, 1500, 1500, 1500, 400, 200, 150),
        ki=(15, 15, 20, 40, 40, 30, 40),
        kd=(32, 40, 30, 45, 20, 20, 10),
        compensated=True,
    )
}


class Robot(Document):
    """A serial arm, as a robot file describes it. Units are SI, at the joint side of the gear.

    `Robot.load` takes `ur5`, `ur3e`, `ur5e`, `ur10e`, `panda`, `lwr`, `planar2r` or the path of a robot file. A robot
    is immutable, and `replace` gives a changed copy: `robot.replace(friction={"stiction": 1.5})`.

    Each section is an object or a dict. Its class documents its keys: see `help(robot.friction)`, for example.

    Attributes:
        name: What messages and results call the robot. See also `family`.
        rate: Ticks per second of its control interface, in Hz, from 10 to 4000.
        rated_payload: The heaviest payload that it may carry, in kg.
        home: The posture about which episodes start, in rad. Shape (joints,).
        gravity: The acceleration of gravity in the base frame, in m/s². Shape (3,). Default (0, 0, -9.81).
        geometry: Where the joints and the flange are.
        links: The mass, centre of mass and inertia of each link.
        limits: The limits on each joint's position, speed, acceleration, jerk, torque and torque rate.
        drives: The motors and gears, and how torque and velocity are measured.
        friction: The friction in each joint. Default none.
        servo: The gains of the joint PID that follows position commands.
        realism: The model errors, noise and delays at `nominal` realism. Default none.
        shapes: Cylinders, capsules and boxes, for display, contact and clearance. Default none.
        meshes: Mesh files that are shown in place of a link's shapes. Default none.
        checks: What `pliant check` has verified, one record per real arm. Default none.
        source: Where the top-level values come from, by field name or for `all`. Default empty.
    """

    KIND: ClassVar[str] = "robot"

    name: str
    rate: Annotated[float, Field(strict=True, ge=MIN_RATE, le=MAX_RATE)]
    rated_payload: Positive
    home: tuple[Number, ...]
    gravity: Triple = (0.0, 0.0, -GRAVITY)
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
        """The model of arm: the name of the shipped robot that has this `geometry`, or else this robot's `name`.

        The family selects the tuned gains, the shipped policy and the emulator, so a renamed or identified UR5 is still
        a UR5. Geometries must be equal value for value, in the same convention. An imported UR5 therefore joins the
        family only by being named `UR5`.
        """
        geometry = _without_sources(self.geometry)
        relatives = [name for name, shipped in _shipped_geometries().items() if shipped == geometry]
        if relatives and self.name not in relatives:
            return relatives[0]
        return self.name

    def per_joint(self, values: tuple[float, ...]) -> Array:
        """A parameter that is one value, or one per joint, as a new array (joints,)."""
        return broadcast_to_size("A per-joint parameter", values[0] if len(values) == 1 else values, self.joint_count)

    def with_paths(self, change: Callable[[str], str]) -> Self:
        meshes = tuple(mesh.replace(file=change(mesh.file)) for mesh in self.meshes)
        return self.model_copy(update={"meshes": meshes})

    @model_validator(mode="after")
    def _check(self) -> Self:
        n = self.joint_count
        self._check_lengths()
        self._check_position_limits()
        if self.drives.torque_source == "current" and self.drives.torque_constant is None:
            raise ValueError("drives.torque_constant is needed where the torque comes from the current")
        if any(len(check.torque_signs) != n for check in self.checks):
            raise ValueError(f"a check needs {n} torque_signs")
        for link in [shape.link for shape in self.shapes] + [mesh.link for mesh in self.meshes]:
            if link >= n:
                raise ValueError(f"a shape or mesh belongs to link {link}, but the last link is {n - 1}")
        return self

    def _check_lengths(self) -> None:
        n = self.joint_count
        one_per_joint = {
            "links.mass": self.links.mass,
            "links.com": self.links.com,
            "links.inertia": self.links.inertia,
            "home": self.home,
        }
        for name, entries in one_per_joint.items():
            if len(entries) != n:
                raise ValueError(f"{name} has {len(entries)} entries, but the geometry has {n} joints")

        for section in ("limits", "drives", "friction", "servo", "realism"):
            for name, values in getattr(self, section):
                is_per_joint = isinstance(values, tuple) and not is_delay(name)
                if is_per_joint and len(values) not in (1, n):
                    raise ValueError(f"{section}.{name} needs one value or {n} values, got {len(values)}")

    def _check_position_limits(self) -> None:
        lower = self.per_joint(self.limits.lower)
        upper = self.per_joint(self.limits.upper)
        is_reversed = lower >= upper
        if is_reversed.any():
            raise ValueError(f"limits.lower is not below limits.upper at joint {is_reversed.argmax()}")
        is_outside = (self.home < lower) | (self.home > upper)
        if is_outside.any():
            raise ValueError(f"home is outside the limits at joint {is_outside.argmax()}")


@functools.cache
def _shipped_geometries() -> dict[str, dict[str, Any]]:
    robots = map(Robot.load, Robot.shipped())
    return {robot.name: _without_sources(robot.geometry) for robot in robots}


def _without_sources(geometry: Geometry) -> dict[str, Any]:
    return geometry.model_dump(exclude={"source"})
