"""Checks of a log's time, positions and velocities, which need no dynamics. `diagnosis` checks the torques."""

from pathlib import Path

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.interface.measurement import MAX_TIME_STEP
from pliant.logs.diagnosis.angles import DEGREE, RANGE_SLACK, Extent
from pliant.logs.diagnosis.joints import logged_joint_count
from pliant.logs.table import Table
from pliant.robots.arm import Arm
from pliant.robots.dynamics.model_terms import ModelTerms
from pliant.robots.robot import Robot

_MIN_TIME_STEP = 1e-6  # s
_TIME_STEP_SLACK = 1.01  # times MAX_TIME_STEP is still accepted

_PROBE_COUNT = 500  # evenly spaced samples, on which a signal is compared with what it should be
_MAX_SCALE_ERROR = 2.0  # the factor by which the signal may then be too large or too small
_HALF_WINDOW = 0.05  # s before and after a probe, between which positions are differenced
_MIN_RMS_SPEED = 0.02  # rad/s; the velocities of a slower log are not checked
_DEGREES_TOLERANCE = 0.15  # relative; velocities this close to 57.3 times the positions' rate are in degrees


def check_joint_count(table: Table, arm: Arm) -> None:
    """Refuse a table whose joint positions are those of a longer or a shorter arm."""
    count = logged_joint_count(table)
    if count not in (0, arm.joint_count):
        raise InputError(describe_joint_count(table.path, count, arm.robot))


def describe_joint_count(path: Path, count: int, robot: Robot) -> str:
    return f"The {robot.name} has {robot.joint_count} joints, but the log {path} has {count}."


def check_time_step(path: Path, dt: float) -> None:
    """Refuse a median step that suggests a time in other units than seconds."""
    if not _MIN_TIME_STEP <= dt <= _TIME_STEP_SLACK * MAX_TIME_STEP:
        raise InputError(
            f"The samples of the log {path} are {dt:g} s apart; they must be 1 µs to {MAX_TIME_STEP:g} s apart. "
            "If time is not in seconds, give its unit in the header, or as in --columns 'time (ms)=time'."
        )


def check_angles(path: Path, q: Array, robot: Robot) -> None:
    """Refuse joint positions (samples, joints) that the robot cannot reach. One endless joint may have run on."""
    extent = Extent.of(q)
    if extent.is_impossible(robot).any() or extent.exceeds_a_turn.sum() > 1:
        raise InputError(
            f"{describe_angles(path, extent, robot)} Is it the right robot? Degrees must be marked, as in `q_0 (deg)`."
        )


def describe_angles(path: Path, extent: Extent, robot: Robot) -> str:
    """A sentence on the first joint that cannot be the robot's, or else on the first that is outside its range."""
    is_impossible = extent.is_impossible(robot)
    j = (is_impossible if is_impossible.any() else extent.is_outside(robot)).argmax()
    lower = robot.per_joint(robot.limits.lower)[j]
    upper = robot.per_joint(robot.limits.upper)[j]
    extreme = extent.lowest[j] if extent.lowest[j] < lower - RANGE_SLACK else extent.highest[j]
    return (
        f"In the log {path}, q_{j} reaches {extreme:g}, far outside the {robot.name}'s {lower:.2f} to {upper:.2f} rad."
    )


def velocity_unit(path: Path, time: Array, q: Array, dq: Array, dt: float) -> float | None:
    """The unit of the velocities in rad/s, going by the change of the positions, which are in rad.

    It is 1 or `DEGREE`, or None if the arm moves too little to tell. Any other is refused. `dt` is the median step (s).
    """
    half_window = max(1, round(_HALF_WINDOW / dt))  # samples
    if len(time) <= 2 * half_window:
        return None
    probes = np.linspace(half_window, len(time) - 1 - half_window, _PROBE_COUNT).astype(int)
    durations = time[probes + half_window] - time[probes - half_window]

    # A window that lasts twice as long as it should has a gap in it.
    is_usable = (durations > 0) & (durations < 4 * half_window * dt)
    if not is_usable.any():
        return None
    probes = probes[is_usable]
    differenced_dq = (q[probes + half_window] - q[probes - half_window]) / durations[is_usable, None]
    if np.sqrt(np.mean(differenced_dq**2)) <= _MIN_RMS_SPEED:
        return None

    scale = _least_squares_scale(dq[probes], differenced_dq)
    if 1 / _MAX_SCALE_ERROR < scale < _MAX_SCALE_ERROR:
        return 1.0
    if abs(scale * DEGREE - 1) < _DEGREES_TOLERANCE:
        return DEGREE
    raise InputError(
        f"In the log {path}, the velocities are {scale:.3g} times the rate at which the positions change. "
        "One of time, q and dq is in other units; give them in the header, as in `dq_0 (deg/s)`."
    )


def gravity_torques(arm: Arm, q: Array) -> Array:
    """g(q) in Nm. Both `q` and the result have the shape (samples, joints)."""
    return ModelTerms(arm, np.ascontiguousarray(q), np.zeros_like(q)).gravity


def _least_squares_scale(logged: Array, expected: Array) -> float:
    """The factor s that minimises |logged - s·expected|²."""
    return float(np.vdot(expected, logged) / np.vdot(expected, expected))
