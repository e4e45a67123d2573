"""A recording of one robot: a log that has been checked against that robot, and brought into Pliant's conventions."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from pliant.core.files import replacing
from pliant.core.types import Array
from pliant.core.validation import InputError, one_of
from pliant.logs.columns import FT_COLUMNS, REFERENCE_COLUMNS, columns_of, joint_columns
from pliant.logs.plausibility import (
    check_angles,
    check_joint_count,
    check_time_step,
    check_torques,
    check_velocities,
    gravity_torques,
)
from pliant.logs.reading import read_table
from pliant.logs.table import CURRENT_UNITS, Table
from pliant.logs.timing import differentiate, median_step, timing_notes
from pliant.robots.arm import Arm

TORQUE_KINDS = ("nm", "a", "nm-without-gravity")

_COLUMN_HINTS = {"tau": "tau_0… or current_0…", "ft": "ft_fx … ft_mz", "q_ref": "q_ref_0…"}
_CHUNK_ROWS = 20_000  # handled at once, which bounds the memory that a long log needs


@dataclass(frozen=True)
class Recording:
    """The signals of a log, in SI units.

    Attributes:
        path: The log, for messages.
        time: The stamps (s), shape (samples,). They never fall, but may repeat and may have gaps.
        signals: Each of shape (samples, width). `q` (rad) and `dq` (rad/s) are always there. So are `tau` (Nm, with
            gravity), `q_ref` (rad) and `ft` (N and Nm), if the log gives them.
        reference_force: A force to score against (N, base axes), shape (samples, 3). No estimator is shown it.
        notes: Sentences that tell the user what was left out, derived or irregular.
        is_from_currents: Whether `tau` is a logged current times the robot's torque constant.
    """

    path: Path
    time: Array
    signals: dict[str, Array]
    reference_force: Array | None
    notes: list[str]
    is_from_currents: bool = False

    def require(self, *signals: str) -> None:
        """Raise an `InputError` unless the recording has these signals."""
        for signal in signals:
            if signal not in self.signals:
                raise InputError(f"This needs the columns {_COLUMN_HINTS[signal]}, which the log {self.path} lacks.")

    @cached_property
    def dt(self) -> float:
        """The median time between samples (s)."""
        return median_step(self.time)


def read_recording(
    path: Path,
    arm: Arm,
    columns: str | None = None,
    torque: str | None = None,
    *,
    rate: float | None = None,
    wrench: str | None = None,
    load_is_unknown: bool = False,
) -> Recording:
    """Read a log, and refuse it if it cannot be this arm's.

    Args:
        path: A file or a folder, as `read_table` takes it.
        arm: The robot, with what it carried.
        columns: The value of `--columns`, as `ColumnNaming.parse` takes it. By default the headings alone are used.
        torque: What the torque or current columns hold, whatever their headings say: one of `TORQUE_KINDS`, in any
            case. By default the headings decide, and the torques are checked against gravity.
    """
    declared_kind = None if torque is None else one_of("kind of torque", torque.lower(), TORQUE_KINDS)
    table = read_table(path, columns, arm.joint_count, rate)
    check_joint_count(table, arm)

    signal_columns = _signal_columns(table, arm.joint_count)
    used_columns = [name for names in signal_columns.values() for name in names]
    table.keep_complete_rows(["time", *used_columns])
    time = table.take_times()
    signals = {signal: table.take(names) for signal, names in signal_columns.items()}
    reference_force = signals.pop("ref", None)

    dt = median_step(time)
    q = signals["q"]
    check_time_step(path, dt)
    check_angles(path, q, arm.robot)

    if "dq" in signals:
        check_velocities(path, time, q, signals["dq"], dt)
    else:
        signals["dq"] = differentiate(q, time)
        table.notes.append("The log has no velocities, so they are derived from the positions.")

    is_from_currents = False
    if "tau" in signals:
        kind = declared_kind or _torque_kind_in_heading(table, signal_columns["tau"][0])
        is_from_currents = kind == "a"
        _convert_torques(path, arm, kind, q, signals["tau"])
        if declared_kind is None:
            check_torques(path, arm, q, signals["tau"])

    notes = table.notes + timing_notes(time, dt)
    return Recording(path, time, signals, reference_force, notes, is_from_currents)


def _signal_columns(table: Table, joint_count: int) -> dict[str, list[str]]:
    """The columns of `q`, and of each other signal that the table has a column of. Currents stand in for torques."""
    torque_columns = joint_columns("tau", joint_count)
    if not table.has_any(torque_columns):
        torque_columns = joint_columns("current", joint_count)
    optional = {
        "dq": joint_columns("dq", joint_count),
        "tau": torque_columns,
        "q_ref": joint_columns("q_ref", joint_count),
        "ft": FT_COLUMNS,
        "ref": REFERENCE_COLUMNS,
    }
    present = {signal: names for signal, names in optional.items() if table.has_any(names)}
    return {"q": joint_columns("q", joint_count)} | present


def _torque_kind_in_heading(table: Table, column: str) -> str:
    """Which of `TORQUE_KINDS` a torque or current column holds. Its unit counts for more than its name."""
    unit = table.units[column]
    if unit in CURRENT_UNITS:
        return "a"
    if unit.startswith("n"):  # any spelling of Nm
        return "nm"
    return "a" if column.startswith("current") else "nm"


def _convert_torques(path: Path, arm: Arm, kind: str, q: Array, tau: Array) -> None:
    """Convert `tau` (samples, joints) in place, from one of `TORQUE_KINDS` to Nm with gravity."""
    robot = arm.robot
    if kind == "a":
        if robot.drives.torque_constant is None:
            raise InputError(f"The log {path} has currents, but the {robot.name} has no drives.torque_constant.")
        tau *= robot.per_joint(robot.drives.torque_constant)
    elif kind == "nm-without-gravity":
        for start in range(0, len(q), _CHUNK_ROWS):
            rows = slice(start, start + _CHUNK_ROWS)
            tau[rows] += gravity_torques(arm, q[rows])


def write_table(path: Path, signals: Mapping[str, np.ndarray]) -> None:
    """Write signals as CSV, under Pliant's column names. Each is (rows,) or (rows, width), and one must be `time`."""
    columns: dict[str, np.ndarray] = {}
    for signal, values in signals.items():
        names = columns_of(signal, values.shape[1:])
        columns.update(zip(names, np.atleast_2d(values.T), strict=True))

    with replacing(path) as draft, draft.open("w", newline="") as file:
        for start in range(0, len(signals["time"]), _CHUNK_ROWS):
            chunk = {name: column[start : start + _CHUNK_ROWS] for name, column in columns.items()}
            pd.DataFrame(chunk).to_csv(file, header=start == 0, index=False)
