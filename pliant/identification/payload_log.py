"""The log from which a payload is identified: the wrist sensor's readings, and where the sensor was.

Accepted:
    `ft`, and either joint positions with an arm, or the pose of the sensor's face.
    Static poses, one to a row: a log without a time, or with samples over `MAX_TIME_STEP` apart. A quaternion is
    enough for their pose.
    Motion: any other log. Its pose needs the position too, in metres.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.interface.measurement import MAX_TIME_STEP
from pliant.logs.columns import FT_COLUMNS, POSE_COLUMNS, POSITION_COLUMNS, QUATERNION_COLUMNS, joint_columns
from pliant.logs.plausibility import check_angles, check_joint_count, check_time_step
from pliant.logs.reading import DEFAULT_JOINT_COUNT, read_table
from pliant.logs.table import Table
from pliant.logs.timing import median_step
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import tool_poses

_MAX_STATIC_POSES = 200  # with more rows than this, long steps suggest a time that is not in seconds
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


def read_payload_log(path: Path, arm: Arm | None, columns: str | None) -> PayloadLog:
    """Read a log. If it has both joint positions and a pose, then the joint positions are used, given an arm."""
    table = read_table(path, columns, arm.joint_count if arm else DEFAULT_JOINT_COUNT)
    if arm is not None and table.has_any(["q_0"]):
        return _from_joint_positions(table, arm)
    if table.has_any(QUATERNION_COLUMNS):
        return _from_poses(table)
    raise InputError(f"The log {path} needs the columns qw, qx, qy and qz, or joint positions and --robot.")


def _from_joint_positions(table: Table, arm: Arm) -> PayloadLog:
    check_joint_count(table, arm)
    time, q = _take_time_and(table, joint_columns("q", arm.joint_count))
    check_angles(table.path, q, arm.robot)

    chunks = np.array_split(q, 1 + len(q) // _CHUNK_ROWS)
    poses = np.vstack([tool_poses(arm.chain, chunk)[0] for chunk in chunks])
    return PayloadLog(time, poses[:, :3], poses[:, 3:], table.take(FT_COLUMNS), table.notes)


def _from_poses(table: Table) -> PayloadLog:
    has_positions = table.has_any(POSITION_COLUMNS)
    time, poses = _take_time_and(table, POSE_COLUMNS if has_positions else QUATERNION_COLUMNS)
    positions = poses[:, :3] if has_positions else np.zeros((len(poses), 3))
    quaternions = poses[:, -4:]

    if np.abs(np.linalg.norm(quaternions, axis=1) - 1).max() > _QUATERNION_TOLERANCE:
        raise InputError(f"In the log {table.path}, qw, qx, qy and qz are not a unit quaternion.")
    if time is not None and (not has_positions or np.abs(positions).max() > _MAX_COORDINATE):
        raise InputError(f"A log in motion needs x, y and z in metres, which the log {table.path} lacks.")
    return PayloadLog(time, positions, quaternions, table.take(FT_COLUMNS), table.notes)


def _take_time_and(table: Table, names: list[str]) -> tuple[Array | None, Array]:
    """Take the time and the named columns, in the rows that have a reading too. Static poses have no time."""
    if not table.has_any(["time"]):
        table.keep_complete_rows([*names, *FT_COLUMNS])
        return None, table.take(names)

    table.keep_complete_rows(["time", *names, *FT_COLUMNS])
    time = table.take_times()
    values = table.take(names)
    dt = median_step(time)
    if 0 < dt <= MAX_TIME_STEP:
        return time, values
    if len(time) > _MAX_STATIC_POSES:
        check_time_step(table.path, dt)
    return None, values
