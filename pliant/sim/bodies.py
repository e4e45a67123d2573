"""The true rigid bodies of each arm in a batch, and the physics step that they need."""

import math

import mujoco
import numpy as np
from mujoco.batch import Batch

from pliant.core.checks import InputError
from pliant.core.types import Array
from pliant.robots.arm import Arm
from pliant.sim.drives import BRISTLE_TIME, off_by

SHORTEST_STEP = 1e-5


class TrueBodies:
    """Scaling a body's mass and inertia together, and moving its centre, always leave it physical."""

    def __init__(self, arm: Arm, batch: Batch) -> None:
        self._arm, self._model = arm, batch.model
        self._links = [batch.model.body(f"link_{j}").id for j in range(arm.joint_count)]
        self._tool = batch.model.body("tool").id
        self._mass, self._inertia, self._com, self._armature = (
            batch.expand(field) for field in ("body_mass", "body_inertia", "body_ipos", "dof_armature")
        )

    def draw(self, i: int, rotor_inertia: Array, rng: np.random.Generator) -> Array:
        """Draw arm i's bodies. Return the payload's centre of mass from the tool point, in tool axes."""
        errors, n, model = self._arm.robot.realism, self._arm.joint_count, self._model
        bodies = [*self._links, self._tool]
        factors = np.concatenate([off_by(errors.mass_error, n, rng), off_by(errors.payload_error, 1, rng)])
        reach = [errors.com_error] * n + [errors.payload_error * float(np.linalg.norm(self._arm.payload.com))]
        self._mass[i, bodies] = factors * model.body_mass[bodies]
        self._inertia[i, bodies] = factors[:, None] * model.body_inertia[bodies]
        self._com[i, bodies] = model.body_ipos[bodies] + np.array(reach)[:, None] * rng.uniform(-1, 1, (n + 1, 3))
        self._armature[i, :n] = rotor_inertia
        return np.asarray(self._com[i, self._tool] - self._arm.payload.tool_point)


def substeps_per_tick(arm: Arm, model: mujoco.MjModel, dt: float, longest_step: float) -> int:
    """The fewest equal physics steps per tick with which servo and friction integrate stably."""
    robot, data, n = arm.robot, mujoco.MjData(model), arm.joint_count
    data.qpos[:n] = robot.home
    mujoco.mj_forward(model, data)
    inertia = np.zeros((model.nv, model.nv))
    mujoco.mj_fullM(model, data, inertia)
    friction = robot.friction
    bristles = (robot.per_joint(friction.motor_coulomb) + robot.per_joint(friction.link_coulomb)) / robot.per_joint(
        friction.presliding
    )
    viscous = robot.per_joint(friction.motor_viscous) + robot.per_joint(friction.link_viscous)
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
