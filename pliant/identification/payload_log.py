"""The log from which a payload is identified: the wrist sensor's readings, and where the sensor was.

Accepted:
    `ft`, and either joint positions with an arm, or the pose of the sensor's face.
    Static poses, one to a row: a log without a time, or a short one whose rows are over `MAX_TIME_STEP` or a large turn
    apart. A quaternion is enough for their pose.
    Motion: any other log. Its pose needs the position too, in metres.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.interface.measurement import MAX_TIME_STEP
from pliant.logs.columns import FT_COLUMNS, POSE_COLUMNS, POSITION_COLUMNS, QUATERNION_COLUMNS, joint_columns
from pliant.logs.plausibility import check_angles, check_joint_count, check_time_step
from pliant.logs.recording import Recording
from pliant.logs.table import Table
from pliant.logs.timing import median_step
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import tool_poses

_MAX_STATIC_POSES = 200  # with more rows than this, long steps suggest a time that is not in seconds
_MIN_POSE_TURN = 0.3  # rad from row to row, which no arm turns within a step
_QUATERNION_TOLERANCE = 0.02  # of its length
_MAX_COORDINATE = 20.0  # m; a larger one suggests other units
_CHUNK_ROWS = 20_000  # of forward kinematics at once


class PayloadLog(NamedTuple):
    """The wrist sensor's readings, and the pose of its face in the base frame."""

    time: Array | None  # (samples,) s; None for static poses
    positions: Array  # (samples, 3) m; zero where static poses give none
    quaternions: Array  # (samples, 4) w x y z
    readings: Array  # (samples, 6) N and Nm, in the sensor's axes
    notes: list[str]
    frame: str  # that the log names for its readings, or empty


def payload_log_of(table: Table, arm: Arm | None) -> PayloadLog:
    """Take a log from a table. Given an arm, its joint positions count for more than its pose."""
    if arm is not None and table.has_any(["q_0"]):
        return _from_joint_positions(table, arm)
    if table.has_any(QUATERNION_COLUMNS):
        return _from_poses(table)
    raise InputError(f"The log {table.path} needs the columns qw, qx, qy and qz, or joint positions and --robot.")


def payload_log_of_recording(recording: Recording, arm: Arm, frame: str) -> PayloadLog:
    """Take a log from a recording that has `ft`."""
    poses = _sensor_poses(arm, recording.signals["q"])
    time = _time_of_motion(recording.path, recording.time, poses[:, 3:])
    return PayloadLog(time, poses[:, :3], poses[:, 3:], recording.signals["ft"], recording.notes, frame)


def _from_joint_positions(table: Table, arm: Arm) -> PayloadLog:
    check_joint_count(table, arm)
    time, q = _take_time_and(table, joint_columns("q", arm.joint_count))
    check_angles(table.path, q, arm.robot)

    poses = _sensor_poses(arm, q)
    time = _time_of_motion(table.path, time, poses[:, 3:])
    return PayloadLog(time, poses[:, :3], poses[:, 3:], table.take(FT_COLUMNS), table.notes, table.wrench_frame)


def _sensor_poses(arm: Arm, q: Array) -> Array:
    chunks = np.array_split(q, 1 + len(q) // _CHUNK_ROWS)
    return np.vstack([tool_poses(arm.chain, chunk)[0] for chunk in chunks])


def _from_poses(table: Table) -> PayloadLog:
    has_positions = table.has_any(POSITION_COLUMNS)
    time, poses = _take_time_and(table, POSE_COLUMNS if has_positions else QUATERNION_COLUMNS)
    positions = poses[:, :3] if has_positions else np.zeros((len(poses), 3))
    quaternions = poses[:, -4:]

    if np.abs(np.linalg.norm(quaternions, axis=1) - 1).max() > _QUATERNION_TOLERANCE:
        raise InputError(f"In the log {table.path}, qw, qx, qy and qz are not a unit quaternion.")
    time = _time_of_motion(table.path, time, quaternions)
    if time is not None and (not has_positions or np.abs(positions).max() > _MAX_COORDINATE):
        raise InputError(f"A log in motion needs x, y and z in metres, which the log {table.path} lacks.")
    return PayloadLog(time, positions, quaternions, table.take(FT_COLUMNS), table.notes, table.wrench_frame)


def _take_time_and(table: Table, names: list[str]) -> tuple[Array | None, Array]:
    """Take the time, if there is one, and the named columns, in the rows that have a reading too."""
    if not table.has_any(["time"]):
        table.keep_complete_rows([*names, *FT_COLUMNS])
        return None, table.take(names)

    table.keep_complete_rows(["time", *names, *FT_COLUMNS])
    return table.take_times(), table.take(names)


def _time_of_motion(path: Path, time: Array | None, quaternions: Array) -> Array | None:
    """The time if the rows are samples of a motion, and None if they are static poses."""
    if time is None:
        return None
    dt = median_step(time)
    if len(time) > _MAX_STATIC_POSES:
        if not 0 < dt <= MAX_TIME_STEP:
            check_time_step(path, dt)
        return time

    rotations = Rotation.from_quat(quaternions, scalar_first=True)
    turn = np.median((rotations[1:] * rotations[:-1].inv()).magnitude())
    return time if 0 < dt <= MAX_TIME_STEP and turn < _MIN_POSE_TURN else None
