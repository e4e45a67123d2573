"""Setting MuJoCo up for a simulation: the models, the physics step, and the layout of the state."""

import math
from typing import NamedTuple

import mujoco
import numpy as np
from mujoco.batch import Batch

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.robots.arm import Arm
from pliant.robots.dynamics.friction import joint_friction, viscous_shape
from pliant.robots.dynamics.mujoco_model import add_meshes, build_spec
from pliant.sim.drives import BRISTLE_TIME
from pliant.sim.fixtures.base import Fixture
from pliant.sim.realism import MIN_PHYSICS_STEP
from pliant.sim.rendering.backdrop import add_backdrop
from pliant.sim.substep import StateOffsets

# Euler's method is stable while the step times the fastest rate is below 2. This is a third of that.
_MAX_STEP_TIMES_RATE = 0.7
_CREEP_SPEED = 1e-6  # rad/s, at which the slope of viscous friction is taken


class Models(NamedTuple):
    """Two MuJoCo models of the same bodies. With a fixture, they are one object."""

    full: mujoco.MjModel  # with all shapes and the backdrop
    stepped: mujoco.MjModel  # without shapes where nothing can touch, which saves a tenth of a step's time


def compile_models(arm: Arm, fixture: Fixture | None, has_meshes: bool) -> Models:
    spec = build_spec(arm)
    # Euler is the one integrator whose acceleration, torque and wrist wrench all match the motion.
    spec.option.integrator = mujoco.mjtIntegrator.mjINT_EULER
    if fixture:
        fixture.add_to(spec, arm)
        shapeless = None
    else:
        spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
        shapeless = _without_shapes(spec).compile()

    if has_meshes:
        add_meshes(spec, arm)
    add_backdrop(spec)
    full = spec.compile()
    return Models(full=full, stepped=shapeless or full)


def _without_shapes(original: mujoco.MjSpec) -> mujoco.MjSpec:
    spec = original.copy()
    for geom in list(spec.geoms):
        spec.delete(geom)
    return spec


def substeps_per_tick(arm: Arm, model: mujoco.MjModel, dt: float, max_step: float) -> int:
    """The fewest equal physics steps, of at most `max_step` seconds, with which a tick of `dt` integrates stably.

    The servo and the friction are linearised at rest in the home posture, as M·q'' + D·q' + K·q = 0. The fastest rates
    of that system are the largest eigenvalue of M⁻¹·D, and the root of the largest eigenvalue of M⁻¹·K.
    """
    robot = arm.robot
    friction = joint_friction(arm, measured_only=False)
    load = robot.per_joint(robot.limits.torque) / 2  # a heavy load, which stiffens the bristles
    bristle_stiffness = (friction["coulomb"] + friction["load"] * load) / friction["presliding"]
    viscous_slopes = [viscous_shape(_CREEP_SPEED, exponent) / _CREEP_SPEED for exponent in friction["exponent"]]

    M = _inertia_at_home(arm, model)
    D = robot.per_joint(robot.servo.kd) + friction["viscous"] * viscous_slopes + BRISTLE_TIME * bristle_stiffness
    K = robot.per_joint(robot.servo.kp) + bristle_stiffness
    decay_rate = _largest_eigenvalue(M, D)
    frequency = math.sqrt(_largest_eigenvalue(M, K))

    step = min(max_step, _MAX_STEP_TIMES_RATE / decay_rate, _MAX_STEP_TIMES_RATE / frequency)
    if step < MIN_PHYSICS_STEP:
        raise InputError(
            f"The {robot.name}'s servo gains or friction are too stiff for its inertia: they need a physics step of "
            f"{step:.1e} s, and the limit is {MIN_PHYSICS_STEP:g} s. Check servo, friction and drives.rotor_inertia."
        )
    return math.ceil(dt / step - 1e-9)  # so that rounding adds no step


def _inertia_at_home(arm: Arm, model: mujoco.MjModel) -> Array:
    n = arm.joint_count
    data = mujoco.MjData(model)
    data.qpos[:n] = arm.robot.home
    mujoco.mj_forward(model, data)
    inertia = np.zeros((model.nv, model.nv))
    mujoco.mj_fullM(model, data, inertia)
    return inertia[:n, :n]  # a fixture's joints come after the arm's


def _largest_eigenvalue(M: Array, gains: Array) -> float:
    """The spectral radius of M⁻¹·diag(gains)."""
    return float(np.abs(np.linalg.eigvals(np.linalg.solve(M, np.diag(gains)))).max())


def state_offsets(batch: Batch) -> StateOffsets:
    """Where the fields that the kernels use lie in a row of the batch's state."""
    tool = batch.model.body("tool").id
    return StateOffsets(
        q=field_offset(batch, "qpos"),
        dq=field_offset(batch, "qvel"),
        joint_torque=field_offset(batch, "qfrc_applied"),
        tool_wrench=field_offset(batch, "xfrc_applied") + 6 * tool,
    )


def field_offset(batch: Batch, field: str) -> int:
    """Where a field begins in a row of the batch's state.

    MuJoCo documents that a field of the state is a view into it, but not where. So the addresses are subtracted.
    """
    view = batch.bind(field)
    assert np.shares_memory(view[0], batch.state[0]), f"MuJoCo's {field} is no view into the batch's state."
    return int((view.ctypes.data - batch.state.ctypes.data) // batch.state.itemsize)
