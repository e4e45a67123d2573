"""The true rigid bodies of each arm in a batch, and the physics step that they need."""

import math

import mujoco
import numpy as np
from mujoco.batch import Batch

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.robots.arm import Arm
from pliant.robots.dynamics.friction import joint_friction, viscous_shape
from pliant.robots.dynamics.mujoco_model import principal_form
from pliant.robots.rigid_body import Body
from pliant.sim.drives import BRISTLE_TIME, off_by

SHORTEST_STEP = 1e-5
_DRAWN = ("body_mass", "body_inertia", "body_ipos", "body_iquat", "dof_armature")


class TrueBodies:
    """Scaling a body's mass and inertia together, and moving its centre, always leave it physical."""

    def __init__(self, arm: Arm, batch: Batch) -> None:
        self._arm = arm
        self._model = batch.model
        self._links = [batch.model.body(f"link_{j}").id for j in range(arm.joint_count)]
        self._tool = batch.model.body("tool").id
        self._drawn = {field: batch.expand(field) for field in _DRAWN}
        self._mass, self._inertia, self._com, self._axes, self._armature = self._drawn.values()
        self.payloads = [arm.payload.body] * batch.nsim  # the nominal ones, about which `draw` draws
        self.widenings = np.ones(batch.nsim)  # of their shapes, in a picture

    def draw(self, i: int, rotor_inertia: Array, rng: np.random.Generator) -> Array:
        """Draw arm i's bodies. Return the payload's centre of mass from the tool point, in tool axes."""
        errors = self._arm.robot.realism
        n = self._arm.joint_count
        model = self._model
        links = self._links
        factors = off_by(errors.mass_error, n, rng)
        factor = off_by(errors.payload_error, 1, rng)[0]
        shifts = rng.uniform(-1, 1, (n + 1, 3))
        nominal = self.payloads[i]
        self._mass[i, links] = factors * model.body_mass[links]
        self._inertia[i, links] = factors[:, None] * model.body_inertia[links]
        self._com[i, links] = model.body_ipos[links] + errors.com_error * shifts[:n]
        self._armature[i, :n] = rotor_inertia
        com = nominal.com + errors.payload_error * np.linalg.norm(nominal.com) * shifts[n]
        return self.carry(i, Body(factor * nominal.mass, com, factor * nominal.inertia))

    def carry(self, i: int, payload: Body) -> Array:
        """Give arm i this true payload, and return what `draw` does."""
        tool = self._tool
        self._mass[i, tool], self._inertia[i, tool], self._axes[i, tool] = principal_form(payload)
        self._com[i, tool] = payload.com
        return np.asarray(payload.com - self._arm.payload.tool_point)

    def copy_to(self, i: int, model: mujoco.MjModel) -> mujoco.MjModel:
        """Give arm i's bodies to a model that has shapes, and move the payload's shapes to its centre of mass."""
        for field, values in self._drawn.items():
            getattr(model, field)[:] = values[i]
        shapes = model.geom_bodyid == self._tool
        model.geom_pos[shapes] += self.payloads[i].com - self._arm.payload.com
        model.geom_size[shapes, 0] *= self.widenings[i]
        mujoco.mj_setConst(model, mujoco.MjData(model))
        return model


def substeps_per_tick(arm: Arm, model: mujoco.MjModel, dt: float, longest_step: float) -> int:
    """The fewest equal physics steps per tick with which servo and friction integrate stably."""
    robot = arm.robot
    data = mujoco.MjData(model)
    n = arm.joint_count
    data.qpos[:n] = robot.home
    mujoco.mj_forward(model, data)
    inertia = np.zeros((model.nv, model.nv))
    mujoco.mj_fullM(model, data, inertia)
    friction = joint_friction(arm, felt_only=False)
    heaviest = robot.per_joint(robot.limits.torque) / 2
    bristles = (friction["coulomb"] + friction["load"] * heaviest) / friction["presliding"]
    viscous = friction["viscous"] * [viscous_shape(1e-6, exponent) / 1e-6 for exponent in friction["exponent"]]
    damping = robot.per_joint(robot.servo.kd) + viscous + BRISTLE_TIME * bristles
    stiffness = robot.per_joint(robot.servo.kp) + bristles
    decay, squared_frequency = (
        np.abs(np.linalg.eigvals(np.linalg.solve(inertia[:n, :n], np.diag(gain)))).max()
        for gain in (damping, stiffness)
    )
    step = min(longest_step, 0.7 / decay, 0.7 / math.sqrt(squared_frequency))  # a third of the stable bound
    if step < SHORTEST_STEP:
        raise InputError(
            f"The {robot.name}'s servo gains or friction are too stiff for its inertia: they need a physics step of "
            f"{step:.1e} s, and the limit is {SHORTEST_STEP:g} s. Check servo, friction and drives.rotor_inertia."
        )
    return math.ceil(dt / step - 1e-9)
