"""Differential inverse kinematics: joint commands that follow a moving tool pose within the robot's limits.

It works on the commanded joint positions q, not the measured ones, so that no lag enters this loop. At each tick:

1. The *goal* is the tool pose at q, moved by the target's motion in this tick and by some of any lag behind the target.
2. Newton's method with damped least squares finds the joint positions at the goal. With the pose error e, it repeats
   q_goal ← q_goal + Jᵀ·(J·Jᵀ + λ²·I)⁻¹·e. λ is zero except near a singularity.
3. The desired velocity (q_goal - q)/dt is scaled down near a singularity, then by the `SafetyLimiter` if there is one,
   and then by the joints' limits.
4. The jerk limiter moves q by one tick.

Each scaling applies to all joints alike, so the tool slows along its path and stops, instead of veering.
"""

from typing import NamedTuple

import numpy as np

from pliant.controllers.motion.jerk_limiter import (
    limited_joints,
    max_stopping_speed,
    rest_arms_at,
    step_velocity,
    velocity_range,
)
from pliant.controllers.motion.safety_limiter import SafetyLimiter
from pliant.core.types import Array, Flags, Pose, Records, Vector, any_of
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import bind, kernel
from pliant.numerics.linalg import cho_solve, cholesky_damped, copy_into
from pliant.numerics.se3 import add, clip_norm, displaced, displacement, norm, pose_of, put_pose, put_vector
from pliant.robots.dynamics.kinematics import forward_kinematics

LIMIT_FRACTION = 0.95  # of the joints' limits of speed, acceleration and jerk
LIMIT_MARGIN = 0.02  # rad from the ends of the joints' ranges

MAX_TARGET_SPEED = 10.0  # m/s; the rest of a faster motion of the target becomes lag
MAX_TARGET_ANGULAR_SPEED = 20.0  # rad/s
CATCH_UP_SPEED = 0.25  # m/s, at which lag is made up
CATCH_UP_ANGULAR_SPEED = 1.0  # rad/s
CATCH_UP_DECELERATION = 1.0  # m/s²
CATCH_UP_ANGULAR_DECELERATION = 3.0  # rad/s²
CATCH_UP_REACTION_TIME = 0.05  # s

NEWTON_ITERATIONS = 3
POSE_TOLERANCE = 1e-10  # m plus rad
POSTURE_RATE = 2.0  # 1/s, at which a redundant arm returns to its starting posture in the null space

# The clearance from a singularity is about the smallest singular value of J: see `cholesky_damped`.
MIN_CLEARANCE = 0.04
CLEARANCE_TIME = 0.15  # s: the time constant with which the clearance may fall to MIN_CLEARANCE


class Commands(NamedTuple):
    """The commanded arms, with n joints each."""

    q: Array  # (arms, n) rad
    posture: Array  # (arms, n) rad: q at the start of the episode
    dq_desired: Array  # (arms, n) rad/s for this tick, before the joints' limits


class Override(NamedTuple):
    """Joint velocities that take the place of the targets."""

    is_active: Flags  # (arms,)
    dq: Array  # (arms, n) rad/s


class Work(NamedTuple):
    """Scratch for Newton's method."""

    q_goal: Array  # (n,)
    jacobian: Array  # (6, n)
    factor: Array  # (6, 6) the Cholesky factor of J·Jᵀ + λ²·I
    error: Array  # (6,)


class DifferentialIK:
    """Follows tool poses with a batch of arms.

    Attributes:
        reached: The tool poses (arms, 7) of the last commands.
    """

    def __init__(self, setup: Setup) -> None:
        n = setup.arm.joint_count
        shape = (setup.num_arms, n)
        self.reached = np.zeros((setup.num_arms, 7))
        self._takes_torque = setup.control == "torque"
        self._joints = limited_joints(setup.arm.robot, setup.num_arms, LIMIT_FRACTION, LIMIT_MARGIN)
        self._commands = Commands(q=np.zeros(shape), posture=np.zeros(shape), dq_desired=np.zeros(shape))
        self._override = Override(is_active=np.zeros(setup.num_arms, dtype=bool), dq=np.zeros(shape))

        self._safety_limiter: SafetyLimiter | None = None
        if setup.safety:
            self._safety_limiter = SafetyLimiter(setup.arm, setup.safety, setup.num_arms, setup.dt, reserve=True)

        chain = setup.arm.chain
        work = Work(q_goal=np.zeros(n), jacobian=np.zeros((6, n)), factor=np.zeros((6, 6)), error=np.zeros(6))
        self._plan_velocities = bind(plan_velocities, chain, setup.dt, self._commands, self._override, work)
        self._move_joints = bind(
            move_joints, chain, setup.dt, self._commands, self._joints, self.reached, work.jacobian
        )

    def override_velocity(self, arms: Flags, dq: Array | float) -> None:
        """Have these arms, and no others, ignore their targets and move at `dq` (arms, joints), in rad/s."""
        self._override.is_active[:] = arms
        self._override.dq[:] = dq

    def rest_at(self, arms: Flags, q: Array) -> None:
        """Put the commands of these arms at rest, at their rows of `q` (arms, joints)."""
        if any_of(arms):
            self._commands.q[arms] = q[arms]
            rest_arms_at(self._joints, arms, q)

    def follow(self, measurement: Measurement, previous: Array, targets: Array) -> Array:
        """The commands (arms, joints) for target poses (arms, 7) that were at `previous` a tick ago."""
        commands = self._commands
        episode_start = measurement.episode_start
        if self._takes_torque:  # while its joints were unknown, the arm was free to move
            self.rest_at(measurement.joints_recovered, measurement.q)
        if any_of(episode_start):
            self._reset(episode_start, measurement.q_ref)

        self._plan_velocities(measurement.valid, previous, targets)
        if self._safety_limiter:
            self._safety_limiter.scale_velocity(commands.q, commands.dq_desired)
        self._move_joints()
        return commands.q

    def _reset(self, arms: Flags, q: Array) -> None:
        self.rest_at(arms, q)
        self._commands.posture[arms] = q[arms]
        if self._safety_limiter:
            self._safety_limiter.centre_on(arms, q)


@kernel
def plan_velocities(
    chain: Array,
    dt: float,
    commands: Commands,
    override: Override,
    work: Work,
    valid: Flags,
    previous: Array,
    targets: Array,
) -> None:
    """Write `dq_desired`: steps 1 and 2, and the scaling near a singularity. An arm that is not `valid` brakes."""
    for i in range(len(valid)):
        q = commands.q[i]
        dq_desired = commands.dq_desired[i]
        for j in range(len(q)):
            dq_desired[j] = 0.0
        if not valid[i]:
            continue
        if override.is_active[i]:
            copy_into(dq_desired, override.dq[i])
            continue

        pose = forward_kinematics(chain, q, work.jacobian)
        goal = _next_goal(pose, pose_of(previous[i]), pose_of(targets[i]), dt)
        fraction = _solve_for_goal(chain, q, commands.posture[i], goal, dt, work)
        if fraction > 0.0:
            for j in range(len(q)):
                dq_desired[j] = fraction * (work.q_goal[j] - q[j]) / dt


@kernel
def _next_goal(pose: Pose, previous: Pose, target: Pose, dt: float) -> Pose:
    """Step 1: `pose`, moved as the target has moved since `previous`, and toward `previous` if it lags behind."""
    translation, rotvec = displacement(previous, target)
    translation = clip_norm(translation, MAX_TARGET_SPEED * dt)
    rotvec = clip_norm(rotvec, MAX_TARGET_ANGULAR_SPEED * dt)

    linear_lag, angular_lag = displacement(pose, previous)
    translation = add(translation, _catch_up(linear_lag, CATCH_UP_SPEED, CATCH_UP_DECELERATION, dt))
    rotvec = add(rotvec, _catch_up(angular_lag, CATCH_UP_ANGULAR_SPEED, CATCH_UP_ANGULAR_DECELERATION, dt))
    return displaced(pose, translation, rotvec)


@kernel
def _catch_up(lag: Vector, max_speed: float, deceleration: float, dt: float) -> Vector:
    """As much of `lag` as one tick can make up gently, and without overshoot."""
    stopping_speed = max_stopping_speed(norm(lag), deceleration, CATCH_UP_REACTION_TIME + dt)
    return clip_norm(lag, dt * min(max_speed, stopping_speed))


@kernel
def _solve_for_goal(chain: Array, q: Array, posture: Array, goal: Pose, dt: float, work: Work) -> float:
    """Step 2: write `work.q_goal`, and return the fraction of the way there that keeps clear of singularities.

    `work.jacobian` must hold J at `q`.
    """
    n = len(q)
    q_goal = work.q_goal
    J = work.jacobian
    error = work.error

    copy_into(q_goal, q)
    if n > 6:  # the iterations below take back whatever of this moves the tool
        for j in range(n):
            q_goal[j] += dt * POSTURE_RATE * (posture[j] - q[j])

    clearance = cholesky_damped(J, MIN_CLEARANCE, work.factor)
    goal_clearance = clearance
    for iteration in range(NEWTON_ITERATIONS):
        translation, rotvec = displacement(forward_kinematics(chain, q_goal, J), goal)
        if norm(translation) + norm(rotvec) < POSE_TOLERANCE:
            break
        if iteration == 1:  # the first iteration makes nearly the whole move, so this factor serves from here on
            goal_clearance = cholesky_damped(J, MIN_CLEARANCE, work.factor)

        put_vector(error, 0, translation)
        put_vector(error, 3, rotvec)
        cho_solve(work.factor, error)
        for j in range(n):
            for axis in range(6):
                q_goal[j] += J[axis, j] * error[axis]

    if n < 6:  # J·Jᵀ is singular everywhere, so the clearance means nothing
        return 1.0
    loss = clearance - goal_clearance
    allowed_loss = max(clearance - MIN_CLEARANCE, 0.0) * dt / (CLEARANCE_TIME + dt)
    return allowed_loss / loss if loss > allowed_loss + 1e-9 else 1.0


@kernel
def move_joints(chain: Array, dt: float, commands: Commands, joints: Records, reached: Array, jacobian: Array) -> None:
    """Move q by one tick within the joints' limits, and write its tool poses to `reached`. `jacobian` is scratch."""
    for i in range(len(joints)):
        q = commands.q[i]
        _step_together(joints[i], commands.dq_desired[i], dt)
        for j in range(len(q)):
            q[j] = joints[i, j].position
        put_pose(reached[i], forward_kinematics(chain, q, jacobian))


@kernel
def _step_together(joints: Records, dq_desired: Array, dt: float) -> None:
    """Advance one arm's joints. One factor scales all their velocities, and another all their changes of velocity."""
    velocity_scale = 1.0
    for j in range(len(joints)):
        v_min, v_max = velocity_range(joints[j], dt)
        if not v_min <= dq_desired[j] <= v_max:
            bound = v_max if dq_desired[j] > 0.0 else v_min
            velocity_scale = min(velocity_scale, bound / dq_desired[j])

    change_scale = 1.0
    for j in range(len(joints)):
        joint = joints[j]
        change = velocity_scale * dq_desired[j] - joint.velocity
        max_change = min(joint.max_acceleration, joint.max_jerk * dt + abs(joint.acceleration)) * dt
        if abs(change) > max_change:
            change_scale = min(change_scale, max_change / abs(change))

    for j in range(len(joints)):
        joint = joints[j]
        change = velocity_scale * dq_desired[j] - joint.velocity
        step_velocity(joint, joint.velocity + change_scale * change, dt)
