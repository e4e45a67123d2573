"""Something fixed in the scene that the arm can touch, and the ground truth of that contact."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import mujoco
import numpy as np
from mujoco.batch import Batch

from pliant.core.jit import bound, kernel
from pliant.core.signals import Signals
from pliant.core.spatial import ZERO, add, cross, dot, norm, put_vector, subtract, vector_at
from pliant.core.types import Array, Flags
from pliant.robots.arm import Arm
from pliant.robots.kinematics import column_of, joint_axes

_FIELDS = mujoco.mjtConDataField
_NET_FORCE = 3  # the contact sensor's reduction to one wrench
_FIRST, _WIDTH = 6, 9  # in `sensordata`: after the wrist sensor, force, moment and position per body


class Fixture(ABC):
    """Subclasses give the shapes. Each arm of a batch has its own copy, wherever `place` puts it."""

    @abstractmethod
    def _add_shapes(self, spec: mujoco.MjSpec, body: Any) -> None:
        """Add shapes to the fixture's body, and choose those of the arm that touch them."""

    def add_to(self, spec: mujoco.MjSpec, arm: Arm) -> None:
        self._add_shapes(spec, spec.worldbody.add_body(name="fixture", pos=(0, 0, -1), quat=(0, 1, 0, 0)))
        fields = (_FIELDS.mjCONDATA_FORCE, _FIELDS.mjCONDATA_TORQUE, _FIELDS.mjCONDATA_POS)
        for name in (*(f"link_{j}" for j in range(arm.joint_count)), "tool"):
            spec.add_sensor(
                type=mujoco.mjtSensor.mjSENS_CONTACT,
                objtype=mujoco.mjtObj.mjOBJ_BODY,
                objname="fixture",
                reftype=mujoco.mjtObj.mjOBJ_BODY,
                refname=name,
                intprm=(sum(1 << int(field) for field in fields), _NET_FORCE, 1),
            )

    def bind(self, batch: Batch, arm: Arm) -> None:
        self._batch, body = batch, batch.model.body("fixture").id
        self._positions, self._orientations = (batch.expand(field)[:, body] for field in ("body_pos", "body_quat"))

    def place(self, i: int, pose: Array) -> None:
        """Set where arm i's fixture stands from its next reset on."""
        self._positions[i], self._orientations[i] = pose[:3], pose[3:]

    def reset(self, arms: Flags) -> None:
        """Make these arms' fixtures ready for an episode, and derive the constants of their models."""
        self._batch.set_const(arms)

    @staticmethod
    def truth_shapes(arm: Arm) -> dict[str, tuple[int, ...]]:
        shapes = {"contact_wrench": (6,), "contact_tau": (arm.joint_count,)}
        return shapes | {"contact_force": (3,), "contact_point": (3,), "contact_link": ()}

    def truth_adder(self, arm: Arm, active: Flags, truth: Signals) -> Callable[[], None]:
        """A function that reports the contacts of the active arms, and adds them to `wrench` and `tau_ext`."""
        return bound(
            _add_contacts,
            arm.chain,
            np.zeros((6, arm.joint_count)),
            active,
            self._batch.bind("sensordata"),
            truth["true_q"],
            truth["wrench"],
            truth["tau_ext"],
            truth["contact_wrench"],
            truth["contact_tau"],
            truth["contact_force"],
            truth["contact_point"],
            truth["contact_link"],
        )


@kernel
def _add_contacts(
    chain: Array,
    axes: Array,
    active: Flags,
    sensed: Array,
    q: Array,
    wrench: Array,
    tau_ext: Array,
    on_tool: Array,
    torques: Array,
    total: Array,
    point: Array,
    link: Array,
) -> None:
    n = q.shape[1]
    for i in range(len(q)):
        if not active[i]:
            continue
        tool, summed, strongest = joint_axes(chain, q[i], axes)[0], ZERO, 0.0
        link[i] = -1
        put_vector(point[i], 0, ZERO)
        for j in range(n):
            torques[i, j] = 0.0
        for body in range(n + 1):
            start = _FIRST + _WIDTH * body
            force, moment = vector_at(sensed[i], start), vector_at(sensed[i], start + 3)
            position, summed = vector_at(sensed[i], start + 6), add(summed, force)
            for j in range(min(body + 1, n)):
                about_joint = add(moment, cross(subtract(position, column_of(axes, 0, j)), force))
                torques[i, j] += dot(column_of(axes, 3, j), about_joint)
            if norm(force) > strongest:
                strongest, link[i] = norm(force), min(body, n - 1)
                put_vector(point[i], 0, position)
            if body == n:
                put_vector(on_tool[i], 0, force)
                put_vector(on_tool[i], 3, add(moment, cross(subtract(position, tool), force)))
        put_vector(total[i], 0, summed)
        for axis in range(6):
            wrench[i, axis] += on_tool[i, axis]
        for j in range(n):
            tau_ext[i, j] += torques[i, j]
