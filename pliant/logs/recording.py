"""A recording of one robot: a log that has been checked against that robot, and brought into Pliant's conventions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from pliant.core.files import replacing
from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.logs.columns import FT_COLUMNS, REFERENCE_COLUMNS, columns_of, joint_columns
from pliant.logs.diagnosis.angles import Extent
from pliant.logs.diagnosis.assumptions import Assumptions
from pliant.logs.diagnosis.constants import TorqueConstants, choose_constants
from pliant.logs.diagnosis.corrections import convert_torques, correct_positions, correct_velocities, unwrap_angles
from pliant.logs.diagnosis.declarations import ColumnsOption, TorqueKind
from pliant.logs.diagnosis.interpretations import Case
from pliant.logs.diagnosis.joints import fill_empty_columns, logged_joint_count, select_joints, take_targets
from pliant.logs.diagnosis.probes import Probes
from pliant.logs.diagnosis.verdict import judge
from pliant.logs.diagnosis.wrench import make_wrench_raw
from pliant.logs.plausibility import check_time_step
from pliant.logs.reading import read_table
from pliant.logs.table import CURRENT_UNITS, Table
from pliant.logs.timing import median_step, timing_notes
from pliant.robots.arm import Arm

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
        notes: Sentences that tell the user what was left out, derived, corrected, irregular or suspicious.
        is_from_currents: Whether `tau` is a logged current times a torque constant.
        assumptions: What the log was taken to be. None for a recording that was not read from a file.
    """

    path: Path
    time: Array
    signals: dict[str, Array]
    reference_force: Array | None
    notes: list[str]
    is_from_currents: bool = False
    assumptions: Assumptions | None = None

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
    """Read a log, and hold it against the arm's model. What is certain is corrected, and the rest is named.

    Args:
        path: A file or a folder, as `read_table` takes it.
        arm: The robot, with what it carried.
        columns: The value of `--columns`, as `ColumnsOption.parse` takes it. By default the headings alone are used.
        torque: What the torque or current columns hold, whatever their headings say, as `TorqueKind.parse` takes it.
            Torques that disagree with the model then draw a warning, and are never refused. By default the headings
            decide.
        rate: The sampling rate (Hz) of a log without a time column.
        wrench: What the wrist readings are, as `WrenchKind.parse` takes it. By default the log itself is asked.
        load_is_unknown: Whether the arm is expected to carry an undeclared load, which then draws no warning.
    """
    declared_kind = None if torque is None else TorqueKind.parse(torque)
    option = ColumnsOption.parse(columns, arm.joint_count)
    table = read_table(path, option.naming, arm.joint_count, rate)
    if option.joints is not None:
        select_joints(table, option.joints)

    signal_columns = _keep_usable_rows(table, arm)
    time = table.take_times()
    signals = {signal: table.take(names) for signal, names in signal_columns.items()}
    reference_force = signals.pop("ref", None)
    dt = median_step(time)
    check_time_step(path, dt)
    notes = table.notes + unwrap_angles(signals)

    kind = None
    if "tau" in signals:
        kind = declared_kind or _torque_kind_in_heading(table, signal_columns["tau"][0])
    q = signals["q"]
    constants = _torque_constants(table, arm, kind, signals)
    case = Case(
        arm=arm,
        probes=Probes.of(time, q, signals.get("tau"), dt),
        extent=Extent.of(q),
        kind=kind,
        torque_constants=None if constants is None else constants.values,
        order_is_known=table.joint_order_is_known and option.joints is None,
        load_is_unknown=load_is_unknown,
    )
    verdict = judge(case, path, option, may_refuse=declared_kind is None)

    notes += correct_positions(signals, arm.robot, verdict.angle_unit)
    notes += correct_velocities(path, time, signals, verdict.angle_unit)
    if kind is not None:
        convert_torques(signals, arm, kind, case.torque_constants)
    used_constants = constants if kind is not None and kind.is_current else None
    if used_constants is not None:
        notes += used_constants.notes
    if not load_is_unknown:
        notes += make_wrench_raw(path, arm, time, signals, wrench, table.wrench_frame)
    notes += timing_notes(time, dt) + verdict.warnings

    assumptions = Assumptions.of(case, option, used_constants, verdict.angle_unit, dt)
    return Recording(path, time, signals, reference_force, notes, used_constants is not None, assumptions)


def with_common_constants(recordings: Sequence[Recording], arm: Arm) -> Arm:
    """The arm with the torque constants that the recordings show, for a fit that scales the robot's constants.

    The first recording that shows any sets them. The torques of the others are rescaled to them, in place.
    """
    shown = [each.assumptions for each in recordings if each.assumptions is not None]
    constants = next((each.torque_constants for each in shown if each.torque_constants_source == "log"), None)
    if constants is None:
        return arm
    for recording in recordings:
        if recording.assumptions is not None and recording.assumptions.torque_constants is not None:
            recording.signals["tau"] *= np.divide(constants, recording.assumptions.torque_constants)
    return replace(arm, robot=arm.robot.replace(drives={"torque_constant": constants}))


def _keep_usable_rows(table: Table, arm: Arm) -> dict[str, list[str]]:
    """Drop the rows that lack a number, and return the columns of each signal, for all the joints in the log."""
    joint_count = logged_joint_count(table) or arm.joint_count
    signal_columns = _signal_columns(table, joint_count)
    used_columns = [name for names in signal_columns.values() for name in names]
    if joint_count != arm.joint_count:  # the diagnosis will refuse the log, but should find the cause first
        fill_empty_columns(table, [name for name in used_columns if name[-1].isdigit()])
    table.keep_complete_rows(["time", *used_columns])
    return signal_columns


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


def _torque_kind_in_heading(table: Table, column: str) -> TorqueKind:
    """What a torque or current column holds. Its unit counts for more than its name."""
    unit = table.units[column]
    if unit.startswith("n"):  # any spelling of Nm
        return TorqueKind()
    return TorqueKind(is_current=unit in CURRENT_UNITS or column.startswith("current"))


def _torque_constants(
    table: Table, arm: Arm, kind: TorqueKind | None, signals: dict[str, Array]
) -> TorqueConstants | None:
    """The constants by which the log's currents are to be multiplied, or would be if its torques proved to be such."""
    robot = arm.robot
    has_the_arms_joints = signals["q"].shape[1] == robot.joint_count
    targets = take_targets(table, robot.joint_count) if has_the_arms_joints else None
    constants = choose_constants(robot, targets, signals.get("dq"))
    if constants is None and kind is not None and kind.is_current:
        raise InputError(
            f"The log {table.path} has currents, but the {robot.name} has no drives.torque_constant. Is it of another "
            "robot? If they are torques, give --torque Nm."
        )
    return constants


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
