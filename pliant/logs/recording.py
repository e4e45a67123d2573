"""A recording of one robot, checked against that robot and brought into Pliant's conventions."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pliant.core.checks import InputError
from pliant.core.types import Array
from pliant.logs.table import Table, read_table
from pliant.robots.measurement import LONGEST_STEP
from pliant.robots.robot import Robot

FT_COLUMNS = [f"ft_{axis}" for axis in ("fx", "fy", "fz", "mx", "my", "mz")]
REFERENCE_COLUMNS = ["ref_fx", "ref_fy", "ref_fz"]
_LIMIT_SLACK = 0.5  # rad beyond a joint's range that still passes for radians


@dataclass(frozen=True)
class Recording:
    """`signals` has those of `q`, `dq`, `tau`, `q_ref` and `ft` that the log gives, each (samples, width).

    `reference_force` (samples, 3) is for scoring, and is never shown to an estimator.
    """

    path: Path
    time: Array
    signals: dict[str, Array]
    reference_force: Array | None
    notes: list[str]

    @property
    def dt(self) -> float:
        """The usual time between samples (s)."""
        return _usual_step(self.time)


def read_recording(path: Path, robot: Robot) -> Recording:
    table, n = read_table(path), robot.joint_count
    if table.has([f"q_{n}"]) or (table.has(["q_0"]) and not table.has([f"q_{n - 1}"])):
        found = [name for name in table.cells if name.removeprefix("q_").isdigit()]
        raise InputError(
            f"The {robot.name} has {n} joints, q_0 to q_{n - 1}, but the log {path} has {', '.join(found)}."
        )
    groups = {name: [f"{name}_{j}" for j in range(n)] for name in ("q", "dq", "tau", "current", "q_ref")}
    groups |= {"ft": FT_COLUMNS, "reference": REFERENCE_COLUMNS}
    if table.has(groups["tau"]):
        del groups["current"]
    groups = {name: columns for name, columns in groups.items() if name == "q" or table.has(columns)}
    table.keep_complete_rows(["time", *(column for columns in groups.values() for column in columns)])
    time, signals = table.times(), {name: table.columns(columns) for name, columns in groups.items()}
    _check_time(table, time)
    _check_angles(path, signals["q"], robot)

    if "current" in signals:
        if robot.drives.torque_constant is None:
            raise InputError(f"The log {path} has currents, but the {robot.name} has no drives.torque_constant.")
        signals["tau"] = signals.pop("current") * robot.per_joint(robot.drives.torque_constant)
    if "dq" not in signals:
        signals["dq"] = rate_of(signals["q"], time)
        table.notes.append("The log has no velocities, so they are derived from the positions.")
    reference_force = signals.pop("reference", None)
    return Recording(path, time, signals, reference_force, table.notes)


def rate_of(values: Array, time: Array) -> Array:
    """Central differences of (samples, width) values, over uneven and repeated times."""
    distinct, first, back = np.unique(time, return_index=True, return_inverse=True)
    return np.asarray(np.gradient(values[first], distinct, axis=0)[back])


def _usual_step(time: Array) -> float:
    steps = np.diff(time)
    return float(np.median(steps[steps > 0])) if steps.any() else 0.0


def _check_time(table: Table, time: Array) -> None:
    step = _usual_step(time)
    if not 1e-6 <= step <= 1.01 * LONGEST_STEP:
        raise InputError(
            f"The samples of the log {table.path} are {step:g} s apart; they must be 1 µs to {LONGEST_STEP:g} s apart. "
            "If time is not in seconds, put its unit in the header, as in `time (ms)`."
        )
    if repeats := np.count_nonzero(np.diff(time) == 0):
        table.notes.append(f"{repeats} samples repeat the time before them.")


def _check_angles(path: Path, q: Array, robot: Robot) -> None:
    lower, upper = robot.per_joint(robot.limits.lower), robot.per_joint(robot.limits.upper)
    for row, j in np.argwhere((q < lower - _LIMIT_SLACK) | (q > upper + _LIMIT_SLACK))[:1]:
        raise InputError(
            f"In the log {path}, q_{j} reaches {q[row, j]:g}, far outside the {robot.name}'s {lower[j]:.2f} to "
            f"{upper[j]:.2f} rad. Is it the right robot? If it is in degrees, say so in the header, as in `q_0 (deg)`."
        )
