"""A bearing with teeth, and the chamfered bore that it fits. All lengths are in m.

The bore's frame is at the centre of its rim, with z pointing down into it. When the tool has the same
orientation, the teeth mesh.
"""

import math
from typing import Any

import mujoco
import numpy as np
from mujoco.batch import Batch

from pliant.core.types import Array, Flags
from pliant.robots.arm import Arm
from pliant.robots.frames import transform
from pliant.robots.geometry import Shape
from pliant.robots.mujoco_model import add_shape
from pliant.robots.payload import Payload
from pliant.sim.fixture import Fixture

RADIUS, HEIGHT = 0.04, 0.024  # of a steel disc that weighs 9.2 N; the bore is as deep
CLEARANCE, CHAMFER, WALL = 0.0004, 0.003, 0.015
TEETH, TOOTH_CIRCLE, TOOTH_RADIUS, TOOTH_LENGTH, BACKLASH = 6, 0.026, 0.003, 0.008, 0.001
FRICTION = 0.3
_MASS, _GRIPPER_LENGTH, _SIDES = 9.2 / 9.81, 0.06, 12
_MOUNT_MASS, _MOUNT_DAMPING_RATIO = 2.0, 0.3
_STEEL, _BRASS, _DARK = (0.72, 0.74, 0.78), (0.8, 0.62, 0.25), (0.2, 0.21, 0.23)
_DISC, _TOOTH = 1, 2  # bits that say which part of the bearing a shape touches


def _on_circle(radius: float, angle: float, z: float) -> tuple[float, float, float]:
    return radius * math.cos(angle), radius * math.sin(angle), z


def _bearing() -> Payload:
    bottom, centre = _GRIPPER_LENGTH + HEIGHT, (0.0, 0.0, _GRIPPER_LENGTH + HEIGHT / 2)
    disc = Shape(start=(0, 0, _GRIPPER_LENGTH), end=(0, 0, bottom), radius=RADIUS, colour=_STEEL)
    teeth = [
        Shape(
            kind="capsule",
            start=_on_circle(TOOTH_CIRCLE, angle, bottom),
            end=_on_circle(TOOTH_CIRCLE, angle, bottom + TOOTH_LENGTH - TOOTH_RADIUS),
            radius=TOOTH_RADIUS,
            colour=_BRASS,
        )
        for angle in np.linspace(0, 2 * np.pi, TEETH // 2, endpoint=False)
    ]
    across = _MASS * (3 * RADIUS**2 + HEIGHT**2) / 12
    inertia = across, across, _MASS * RADIUS**2 / 2
    return Payload(name="bearing", mass=_MASS, com=centre, inertia=inertia, tool_point=centre, shapes=(disc, *teeth))


BEARING = _bearing()


class Bore(Fixture):
    """For an arm whose payload is `BEARING`. The gripper is drawn, but weighs nothing and touches nothing.

    The bore's mount gives way to a force with `stiffness` (N/m), which may be infinite.
    """

    def __init__(self, stiffness: float) -> None:
        self.stiffness = stiffness

    def _add_shapes(self, spec: mujoco.MjSpec, body: Any) -> None:
        spec.option.cone = mujoco.mjtCone.mjCONE_ELLIPTIC
        body.explicitinertial, body.mass, body.inertia, body.gravcomp = True, _MOUNT_MASS, (0.002,) * 3, 1
        body.ipos = (0, 0, HEIGHT)
        for axis in np.eye(3) if math.isfinite(self.stiffness) else ():
            damping = 2 * _MOUNT_DAMPING_RATIO * math.sqrt(self.stiffness * _MOUNT_MASS)
            body.add_joint(type=mujoco.mjtJoint.mjJNT_SLIDE, axis=axis, stiffness=self.stiffness, damping=damping)
        tool = spec.body("tool")
        for k, (geom, shape) in enumerate(zip(tool.geoms, BEARING.shapes, strict=True)):
            geom.name, geom.conaffinity = f"held_{k}", _TOOTH if k else _DISC
            add_shape(body, shape, transform((0, 0, -_GRIPPER_LENGTH))).name = f"seated_{k}"
        add_shape(tool, Shape(start=(0, 0, 0), end=(0, 0, _GRIPPER_LENGTH), radius=0.018, colour=_DARK), np.eye(4))

        def add_solid(touches: int, colour: tuple[float, ...], **shape: Any) -> None:
            contact = {"friction": (FRICTION, 0, 0), "solref": (0.005, 1), "priority": 1}
            body.add_geom(contype=touches, conaffinity=0, rgba=(*colour, 1), **contact, **shape)

        inner, half_side = RADIUS + CLEARANCE, math.tan(math.pi / _SIDES)
        section = (inner, HEIGHT), (inner, CHAMFER), (inner + CHAMFER, 0), (inner + WALL, 0), (inner + WALL, HEIGHT)
        spec.add_mesh(name="wall", uservert=np.ravel([(r, s * r * half_side, z) for r, z in section for s in (-1, 1)]))
        for angle in np.linspace(0, 2 * np.pi, _SIDES, endpoint=False):
            add_solid(
                _DISC | _TOOTH, (0.3, 0.42, 0.6), type=mujoco.mjtGeom.mjGEOM_MESH, meshname="wall", euler=(0, 0, angle)
            )
        half_pitch = math.pi / TEETH
        half_width = TOOTH_CIRCLE * math.sin(half_pitch) - (TOOTH_RADIUS + BACKLASH / 2) / math.cos(half_pitch)
        for angle in half_pitch * np.arange(1, 2 * TEETH, 2):
            place = {
                "pos": _on_circle(TOOTH_CIRCLE * math.cos(half_pitch), angle, HEIGHT + 0.01),
                "euler": (0, 0, angle),
            }
            add_solid(_TOOTH, _BRASS, type=mujoco.mjtGeom.mjGEOM_BOX, size=(0.008, half_width, 0.01), **place)
        for angle in np.linspace(0, 2 * np.pi, 3, endpoint=False):  # the seat
            add_solid(_DISC, _DARK, pos=_on_circle(0.012, angle, HEIGHT + 0.005), size=(0.005, 0, 0))
        add_shape(body, Shape(start=(0, 0, HEIGHT + 1e-4), end=(0, 0, 1), radius=0.065, colour=_DARK), np.eye(4))

    def bind(self, batch: Batch, arm: Arm) -> None:
        super().bind(batch, arm)
        self._held, self._seated = (
            [batch.model.geom(f"{state}_{k}").id for k in range(len(BEARING.shapes))] for state in ("held", "seated")
        )
        self._touches, self._opacity = batch.expand("geom_conaffinity"), batch.expand("geom_rgba")[..., 3]
        self._mounts = batch.qpos[:, arm.joint_count :]
        self._touches_when_held = batch.model.geom_conaffinity[self._held].copy()

    def reset(self, arms: Flags) -> None:
        for i in np.flatnonzero(arms).tolist():
            self.set_held(i, True)
        super().reset(arms)

    def sinking(self) -> Array:
        """How far each bore has been pressed down (m)."""
        return np.asarray(self._mounts[:, 2:].sum(axis=1))  # a rigid mount has no joints

    def set_held(self, i: int, is_held: bool) -> None:
        """Have the bearing on the tool, or leave it in the bore."""
        self._touches[i, self._held] = is_held * self._touches_when_held
        self._opacity[i, self._held], self._opacity[i, self._seated] = is_held, not is_held
