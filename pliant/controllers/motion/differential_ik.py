"""Inverse kinematics: joint commands that follow a moving tool pose within the robot's limits."""

import numpy as np

from pliant.controllers.motion.jerk_limiter import (
    limited_joints,
    max_stopping_speed,
    rest_arms_at,
    rest_at,
    step_velocity,
    velocity_range,
)
from pliant.controllers.motion.safety_limiter import SafetyLimiter
from pliant.core.types import Array, Flags, Pose, Records, Vector, any_of
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import cho_solve, cholesky_damped, copy_into
from pliant.numerics.se3 import add, clip_norm, displaced, displacement, norm, pose_of, put_pose, put_vector
from pliant.robots.dynamics.kinematics import forward_kinematics

LIMIT_SHARE, LIMIT_MARGIN = 0.95, 0.02  # of each rate; rad from the ends
CATCH_UP_TIME = 0.05  # s
CATCH_UP_LINEAR, CATCH_UP_ANGULAR = (0.25, 1.0), (1.0, 3.0)  # speed and braking
POSTURE_RATE = 2.0  # 1/s, toward the starting posture, in the null space
LEAST_CLEARANCE, CLEARANCE_TIME = 0.04, 0.15  # from a singularity (see `factorise_damped`); s


class DifferentialIK:
    """Follows poses with the commanded arm, not the measured one, so that no lag enters this loop.

    Each tick's step is solved by Newton's method with damped least squares. A limit or a singularity
    shortens the whole step, so the tool slows along its path and stops instead of veering.
    `reached` (arms, 7) is the pose of the last command.
    """

    def __init__(self, setup: Setup) -> None:
        count = setup.num_arms
        n = setup.arm.joint_count
        self._chain = setup.arm.chain
        self._dt = setup.dt
        self._takes_torque = setup.control == "torque"
        self._joints = limited_joints(setup.arm.robot, count, LIMIT_SHARE, LIMIT_MARGIN)
        self._postures, self._commands, self._wanted = np.zeros((3, count, n))
        self._bounds = setup.safety and SafetyLimiter(setup.arm, setup.safety, count, setup.dt, reserve=True)
        self._scratch = np.zeros((6, n)), np.zeros((6, 6)), np.zeros(6)
        self._is_steered = np.zeros(count, dtype=bool)
        self._velocities = np.zeros((count, n))
        self.reached = np.zeros((count, 7))

    def override_velocity(self, arms: Flags, velocities: Array | float) -> None:
        """Have these arms, and no others, ignore their targets and move at joint velocities (arms, joints)."""
        self._is_steered[:] = arms
        self._velocities[:] = velocities

    def rest_at(self, arms: Flags, q: Array) -> None:
        """Put the commands of these arms at rest at `q`, where something else has moved them."""
        if any_of(arms):
            self._commands[arms] = q[arms]
            rest_arms_at(self._joints, arms, q)

    def follow(self, measurement: Measurement, previous: Array, targets: Array) -> Array:
        """Commands (arms, joints) for targets (arms, 7) that were at `previous` a tick ago."""
        if self._takes_torque:  # while its joints were unknown, the arm was free to move
            self.rest_at(measurement.joints_recovered, measurement.q)
        _plan(
            self._chain,
            self._dt,
            self._joints,
            self._postures,
            measurement.episode_start,
            measurement.valid,
            self._is_steered,
            self._velocities,
            measurement.q_ref,
            previous,
            targets,
            self._commands,
            self._wanted,
            *self._scratch,
        )
        if self._bounds:
            self._bounds.centre_on(measurement.episode_start, self._commands)
            self._bounds.scale_velocity(self._commands, self._wanted)
        _advance(self._chain, self._dt, self._joints, self._wanted, self._commands, self.reached, self._scratch[0])
        return self._commands


@kernel
def _plan(
    chain: Array,
    dt: float,
    all_joints: Records,
    postures: Array,
    restart: Flags,
    valid: Flags,
    is_steered: Flags,
    velocities: Array,
    set_points: Array,
    previous: Array,
    targets: Array,
    commands: Array,
    wanted: Array,
    jacobian: Array,
    factor: Array,
    error: Array,
) -> None:
    """Write the joint velocities that are wanted for this tick."""
    for i in range(len(commands)):
        joints = all_joints[i]
        q = commands[i]
        trial = wanted[i]
        if restart[i]:
            for j in range(len(q)):
                q[j] = postures[i, j] = set_points[i, j]
                rest_at(joints[j], q[j])
        share = 0.0
        if valid[i] and not is_steered[i]:
            goal = _next_goal(forward_kinematics(chain, q, jacobian), pose_of(previous[i]), pose_of(targets[i]), dt)
            share = _solve_step(chain, q, postures[i], goal, dt, jacobian, factor, error, trial)
        for j in range(len(q)):
            trial[j] = (
                share * (trial[j] - q[j]) / dt if share > 0.0 else (valid[i] and is_steered[i]) * velocities[i, j]
            )


@kernel
def _advance(
    chain: Array, dt: float, joints: Records, wanted: Array, commands: Array, reached: Array, jacobian: Array
) -> None:
    for i in range(len(commands)):
        _move(joints[i], wanted[i], dt)
        for j in range(commands.shape[1]):
            commands[i, j] = joints[i, j].position
        put_pose(reached[i], forward_kinematics(chain, commands[i], jacobian))


@kernel
def _next_goal(pose: Pose, previous: Pose, target: Pose, dt: float) -> Pose:
    """The target's own motion, plus as much of the distance left behind as can be made up gently."""
    shift, turn = displacement(previous, target)
    shift_behind, turn_behind = displacement(pose, previous)
    shift = add(clip_norm(shift, 10.0 * dt), _catch_up(shift_behind, CATCH_UP_LINEAR, dt))
    turn = add(clip_norm(turn, 20.0 * dt), _catch_up(turn_behind, CATCH_UP_ANGULAR, dt))
    return displaced(pose, shift, turn)


@kernel
def _catch_up(behind: Vector, limits: tuple[float, float], dt: float) -> Vector:
    return clip_norm(behind, dt * min(limits[0], max_stopping_speed(norm(behind), limits[1], CATCH_UP_TIME + dt)))


@kernel
def _solve_step(
    chain: Array,
    q: Array,
    posture: Array,
    goal: Pose,
    dt: float,
    jacobian: Array,
    factor: Array,
    error: Array,
    trial: Array,
) -> float:
    """Set `trial` to the joint positions at `goal`. Return the share of that step which is safe to take."""
    n = len(q)
    copy_into(trial, q)
    if n > 6:  # the iterations below take back whatever of this moves the tool
        for j in range(n):
            trial[j] += dt * POSTURE_RATE * (posture[j] - q[j])
    before = after = cholesky_damped(jacobian, LEAST_CLEARANCE, factor)
    for iteration in range(3):
        shift, turn = displacement(forward_kinematics(chain, trial, jacobian), goal)
        if norm(shift) + norm(turn) < 1e-10:
            break
        if iteration == 1:
            after = cholesky_damped(jacobian, LEAST_CLEARANCE, factor)
        put_vector(error, 0, shift)
        put_vector(error, 3, turn)
        cho_solve(factor, error)
        for j in range(n):
            for axis in range(6):
                trial[j] += jacobian[axis, j] * error[axis]
    allowed = max(before - LEAST_CLEARANCE, 0.0) * dt / (CLEARANCE_TIME + dt)
    return allowed / (before - after) if n >= 6 and before - after > allowed + 1e-9 else 1.0


@kernel
def _move(joints: Records, velocities: Array, dt: float) -> None:
    """Advance all joints, scaling the velocities together and then their changes together."""
    speed_share = change_share = 1.0
    for j in range(len(joints)):
        low, high = velocity_range(joints[j], dt)
        if not low <= velocities[j] <= high:
            speed_share = min(speed_share, (high if velocities[j] > 0.0 else low) / velocities[j])
    for j in range(len(joints)):
        velocities[j] = speed_share * velocities[j] - joints[j].velocity
        most = min(joints[j].max_acceleration, joints[j].max_jerk * dt + abs(joints[j].acceleration)) * dt
        if abs(velocities[j]) > most:
            change_share = min(change_share, most / abs(velocities[j]))
    for j in range(len(joints)):
        step_velocity(joints[j], joints[j].velocity + change_share * velocities[j], dt)
