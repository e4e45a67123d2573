"""Checks that a log's numbers mean what its headings say. What is ambiguous is refused, and never guessed."""

from pathlib import Path

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.interface.measurement import MAX_TIME_STEP
from pliant.logs.table import Table
from pliant.robots.arm import Arm
from pliant.robots.dynamics.model_terms import ModelTerms
from pliant.robots.robot import Robot

_MIN_TIME_STEP = 1e-6  # s
_TIME_STEP_SLACK = 1.01  # times MAX_TIME_STEP is still accepted
_JOINT_RANGE_SLACK = 0.5  # rad beyond a joint's range that still passes for radians

_PROBE_COUNT = 500  # evenly spaced samples, on which a signal is compared with what it should be
_MAX_SCALE_ERROR = 2.0  # the factor by which the signal may then be too large or too small
_HALF_WINDOW = 0.05  # s before and after a probe, between which positions are differenced
_MIN_RMS_SPEED = 0.02  # rad/s; the velocities of a slower log are not checked
_MIN_GRAVITY_FRACTION = 0.05  # of the largest torque limit; with less gravity, friction could pass for anything


def check_joint_count(table: Table, arm: Arm) -> None:
    """Refuse a table whose joint positions are those of a longer or a shorter arm."""
    n = arm.joint_count
    positions = [name for name in table.cells if name.removeprefix("q_").isdigit()]
    has_too_many = f"q_{n}" in positions
    has_too_few = bool(positions) and f"q_{n - 1}" not in positions
    if has_too_many or has_too_few:
        raise InputError(f"The {arm.robot.name} has {n} joints, but the log {table.path} has {len(positions)}.")


def check_time_step(path: Path, dt: float) -> None:
    """Refuse a median step that suggests a time in other units than seconds."""
    if not _MIN_TIME_STEP <= dt <= _TIME_STEP_SLACK * MAX_TIME_STEP:
        raise InputError(
            f"The samples of the log {path} are {dt:g} s apart; they must be 1 µs to {MAX_TIME_STEP:g} s apart. "
            "If time is not in seconds, give its unit in the header, or as in --columns 'time (ms)=time'."
        )


def check_angles(path: Path, q: Array, robot: Robot) -> None:
    """Refuse joint positions (samples, joints) that lie far outside the robot's range."""
    lower = robot.per_joint(robot.limits.lower)
    upper = robot.per_joint(robot.limits.upper)
    for extreme in (q.min(axis=0), q.max(axis=0)):
        is_outside = (extreme < lower - _JOINT_RANGE_SLACK) | (extreme > upper + _JOINT_RANGE_SLACK)
        if is_outside.any():
            j = is_outside.argmax()
            raise InputError(
                f"In the log {path}, q_{j} reaches {extreme[j]:g}, far outside the {robot.name}'s {lower[j]:.2f} to "
                f"{upper[j]:.2f} rad. Is it the right robot? Degrees must be marked, as in `q_0 (deg)`."
            )


def check_velocities(path: Path, time: Array, q: Array, dq: Array, dt: float) -> None:
    """Refuse velocities that disagree with the change of the positions. `dt` is the median step (s)."""
    half_window = max(1, round(_HALF_WINDOW / dt))  # samples
    if len(time) <= 2 * half_window:
        return
    probes = np.linspace(half_window, len(time) - 1 - half_window, _PROBE_COUNT).astype(int)
    durations = time[probes + half_window] - time[probes - half_window]

    # A window that lasts twice as long as it should has a gap in it.
    is_usable = (durations > 0) & (durations < 4 * half_window * dt)
    if not is_usable.any():
        return
    probes = probes[is_usable]
    differenced_dq = (q[probes + half_window] - q[probes - half_window]) / durations[is_usable, None]
    if np.sqrt(np.mean(differenced_dq**2)) <= _MIN_RMS_SPEED:
        return

    scale = _least_squares_scale(dq[probes], differenced_dq)
    if not _is_near_one(scale):
        raise InputError(
            f"In the log {path}, the velocities are {scale:.3g} times the rate at which the positions change. "
            "One of time, q and dq is in other units; give them in the header, as in `dq_0 (deg/s)`."
        )


def check_torques(path: Path, arm: Arm, q: Array, tau: Array) -> None:
    """Refuse torques that do not follow the model's gravity torque, as amperes and torques without gravity do not."""
    probes = np.linspace(0, len(q) - 1, _PROBE_COUNT).astype(int)
    gravity = gravity_torques(arm, q[probes])
    rms_gravity = np.sqrt(np.mean(np.sum(gravity**2, axis=1)))
    if rms_gravity <= _MIN_GRAVITY_FRACTION * max(arm.robot.limits.torque):
        return

    scale = _least_squares_scale(tau[probes], gravity)
    if not _is_near_one(scale):
        raise InputError(
            f"The torques of the log {path} are {scale:.2g} times what gravity needs on the {arm.robot.name}. Say "
            "what they are with --torque: A, Nm, or Nm-without-gravity. Or is it another robot, or in degrees?"
        )


def gravity_torques(arm: Arm, q: Array) -> Array:
    """g(q) in Nm. Both `q` and the result have the shape (samples, joints)."""
    return ModelTerms(arm, np.ascontiguousarray(q), np.zeros_like(q)).gravity


def _least_squares_scale(logged: Array, expected: Array) -> float:
    """The factor s that minimises |logged - s·expected|²."""
    return float(np.vdot(expected, logged) / np.vdot(expected, expected))


def _is_near_one(scale: float) -> bool:
    return 1 / _MAX_SCALE_ERROR < scale < _MAX_SCALE_ERROR
