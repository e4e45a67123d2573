"""A recording of one robot, checked against that robot and brought into Pliant's conventions."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from pliant.core.files import replacing
from pliant.core.types import Array
from pliant.core.validation import InputError, one_of
from pliant.interface.measurement import MAX_TIME_STEP
from pliant.logs import plausibility
from pliant.logs.columns import FT_COLUMNS, JOINT_GROUPS, REFERENCE_COLUMNS, columns_of
from pliant.logs.reading import read_table
from pliant.logs.table import AMPERES, Table
from pliant.robots.arm import Arm

TORQUE_KINDS = ("nm", "a", "nm-without-gravity")
_COLUMNS_FOR = {"tau": "tau_0… or current_0…", "ft": "ft_fx … ft_mz", "q_ref": "q_ref_0…"}
_CHUNK = 20_000  # rows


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
    is_from_currents: bool = False

    def require(self, *keys: str) -> None:
        for key in keys:
            if key not in self.signals:
                raise InputError(f"This needs the columns {_COLUMNS_FOR[key]}, which the log {self.path} lacks.")

    @cached_property
    def dt(self) -> float:
        """The usual time between samples (s)."""
        return typical_step(self.time)


def read_recording(path: Path, arm: Arm, columns: str | None = None, torque: str | None = None) -> Recording:
    """`columns` is as `Naming.parse` takes it. `torque` declares one of TORQUE_KINDS, whatever the columns' names."""
    robot = arm.robot
    n = arm.joint_count
    kind = None if torque is None else one_of("kind of torque", torque.lower(), TORQUE_KINDS)
    table = read_table(path, columns, n)
    check_joint_count(table, arm)
    groups = {name: [f"{name}_{j}" for j in range(n)] for name in JOINT_GROUPS}
    groups |= {"ft": FT_COLUMNS, "reference": REFERENCE_COLUMNS}
    currents = groups.pop("current")
    groups["tau"] = groups["tau"] if table.has(groups["tau"]) else currents
    groups = {name: names for name, names in groups.items() if name == "q" or table.has(names)}
    table.keep_complete_rows(["time", *(name for names in groups.values() for name in names)])
    unit = table.units[groups["tau"][0]] if "tau" in groups else ""
    is_named_current = groups.get("tau") == currents and not unit.startswith("n")
    is_from_currents = "tau" in groups and (kind == "a" if kind else unit in AMPERES or is_named_current)
    time = table.take_times()
    signals = {name: table.take(names) for name, names in groups.items()}
    step = typical_step(time)
    q = signals["q"]
    plausibility.check_step(path, step)
    plausibility.check_angles(path, q, robot)

    if "dq" in signals:
        plausibility.check_velocities(path, time, q, signals["dq"], step)
    else:
        signals["dq"] = rate_of(q, time)
        table.notes.append("The log has no velocities, so they are derived from the positions.")
    if is_from_currents:
        if robot.drives.torque_constant is None:
            raise InputError(f"The log {path} has currents, but the {robot.name} has no drives.torque_constant.")
        signals["tau"] *= robot.per_joint(robot.drives.torque_constant)
    if "tau" in signals and kind is None:
        plausibility.check_torques(path, arm, q, signals["tau"])
    for start in range(0, len(q), _CHUNK) if "tau" in signals and kind == "nm-without-gravity" else ():
        signals["tau"][start : start + _CHUNK] += plausibility.gravity_at(arm, q[start : start + _CHUNK])
    reference_force = signals.pop("reference", None)
    return Recording(path, time, signals, reference_force, table.notes + _timing_notes(time, step), is_from_currents)


def check_joint_count(table: Table, arm: Arm) -> None:
    n = arm.joint_count
    found = [name for name in table.cells if name.removeprefix("q_").isdigit()]
    if table.has([f"q_{n}"]) or (found and not table.has([f"q_{n - 1}"])):
        raise InputError(f"The {arm.robot.name} has {n} joints, but the log {table.path} has {len(found)}.")


def write_table(path: Path, groups: Mapping[str, Array]) -> None:
    """Write arrays (rows,) and (rows, width) as CSV, in pieces."""
    names = [name for group, values in groups.items() for name in columns_of(group, values.shape[1:])]
    with replacing(path) as draft, draft.open("w", newline="") as file:
        for start in range(0, len(groups["time"]), _CHUNK):
            parts = [np.atleast_2d(values[start : start + _CHUNK].T) for values in groups.values()]
            columns = dict(zip(names, (column for part in parts for column in part), strict=True))
            pd.DataFrame(columns).to_csv(file, header=start == 0, index=False)


def rate_of(values: Array, time: Array) -> Array:
    """Central differences of (samples, width) values, over uneven and repeated times."""
    distinct, first, back = np.unique(time, return_index=True, return_inverse=True)
    rates = np.empty_like(values)
    for k in range(values.shape[1]):
        rates[:, k] = np.gradient(values[first, k], distinct)[back]
    return rates


def typical_step(time: Array) -> float:
    steps = np.diff(time)
    return float(np.median(steps[steps > 0])) if steps.any() else 0.0


def _timing_notes(time: Array, step: float) -> list[str]:
    steps = np.diff(time)
    notes = []
    if repeats := np.count_nonzero(steps == 0):
        notes.append(f"{repeats} samples repeat the time before them.")
    uneven = steps[(steps > 0) & (steps <= MAX_TIME_STEP)]
    if np.mean(np.abs(uneven / step - 1) > 0.25) > 0.01:
        notes.append(f"The steps are uneven, from {1e3 * uneven.min():.3g} to {1e3 * uneven.max():.3g} ms.")
    if gaps := np.count_nonzero(steps > MAX_TIME_STEP):
        notes.append(
            f"{gaps} gaps are over {MAX_TIME_STEP:g} s, the first at {time[np.argmax(steps > MAX_TIME_STEP)]:g} s."
        )
    return notes
