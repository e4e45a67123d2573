"""A table of numbers under Pliant's column names, whatever file it came from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.logs.columns import JOINT_GROUPS

MAX_LOG_BYTES = 4_000_000_000
MAX_NUMBERS = 120_000_000  # in the columns that are used: an hour at 1 kHz of 33 of them
AMPERES = ("a", "ma", "amp", "amps")
TO_SI = {
    **dict.fromkeys(("", "-", "s", "sec", "seconds", "m", "rad", "rad/s", "n", "nm", "n m", "n·m", "n*m", "n.m"), 1.0),
    **dict.fromkeys(("a", "amp", "amps"), 1.0),
    **dict.fromkeys(("ms", "mm", "ma"), 1e-3),
    **dict.fromkeys(("us", "µs", "μs"), 1e-6),
    "ns": 1e-9,
    **dict.fromkeys(("deg", "°", "degrees", "deg/s", "°/s"), math.pi / 180),
}


def check_size(path: Path, numbers: float) -> None:
    if numbers > MAX_NUMBERS:
        raise InputError(f"The log {path} has about {numbers:.2g} numbers; the limit is {MAX_NUMBERS:.2g}. Split it.")


@dataclass
class Table:
    """A cell that holds no number is NaN. `notes` are for the user."""

    path: Path
    cells: dict[str, Array]
    units: dict[str, str]
    notes: list[str] = field(default_factory=list)

    def has(self, names: Sequence[str]) -> bool:
        return any(name in self.cells for name in names)

    def rename(self, new_names: dict[str, str]) -> None:
        self.cells = {new_names.get(name, name): values for name, values in self.cells.items()}
        self.units = {new_names.get(name, name): unit for name, unit in self.units.items()}

    def count_joints_from_zero(self) -> None:
        numbered = {name: name.rpartition("_") for name in self.cells if name.rpartition("_")[0] in JOINT_GROUPS}
        if numbered and min(int(number) for _, _, number in numbered.values()) == 1:
            self.rename({name: f"{group}_{int(number) - 1}" for name, (group, _, number) in numbered.items()})

    def take(self, names: Sequence[str]) -> Array:
        """Remove the named columns, so that a long log is never held twice. Return them in SI units, (rows, names)."""
        self._require(names)
        values = np.empty((len(self.cells[names[0]]), len(names)))
        for k, name in enumerate(names):
            if self.units[name] not in TO_SI:
                raise InputError(f"The log {self.path} gives {name} in {self.units[name]!r}. Convert it to SI units.")
            np.multiply(self.cells.pop(name), TO_SI[self.units[name]], out=values[:, k])
        return values

    def keep_complete_rows(self, names: Sequence[str]) -> None:
        """Drop the rows that lack a finite number in any of these columns, and note that."""
        self._require(names)
        complete = np.ones(len(self.cells[names[0]]), dtype=bool)
        counts = {}
        for name in names:
            finite = np.isfinite(self.cells[name])
            complete = complete & finite
            counts[name] = finite.sum()
        if complete.sum() < max(2, len(complete) / 2):
            cause = f"; {min(names, key=counts.__getitem__)} most often holds no number" if not complete.all() else ""
            raise InputError(f"The log {self.path} has only {complete.sum()} usable rows of {len(complete)}{cause}.")
        if not complete.all():
            first = int(complete.argmin()) + 1
            self.notes.append(
                f"Left out {(~complete).sum()} rows without all their numbers, the first at data row {first}."
            )
            for name in self.cells:
                self.cells[name] = self.cells[name][complete]

    def take_times(self) -> Array:
        """The time column (s), which must never fall."""
        time = self.take(["time"])[:, 0]
        for row in np.flatnonzero(np.diff(time) < 0)[:1]:
            raise InputError(
                f"In the log {self.path}, time falls from {time[row]:g} to {time[row + 1]:g} s at data row {row + 2}. "
                "Sort the rows, or split the file."
            )
        return time

    def _require(self, names: Sequence[str]) -> None:
        if missing := [name for name in names if name not in self.cells]:
            raise InputError(f"The log {self.path} lacks the columns {', '.join(missing)}. --columns can name them.")


def merged(path: Path, tables: Sequence[Table]) -> Table:
    """Tables with their own clocks, brought to the times of the one with the joint positions where all overlap."""
    for table in tables:
        table.keep_complete_rows(list(dict.fromkeys(["time", *table.cells])))
    times = [table.take_times() for table in tables]
    leader = next((k for k, table in enumerate(tables) if table.has(["q_0", "q_1", "qw"])), 0)
    shared = (times[leader] >= max(time[0] for time in times)) & (times[leader] <= min(time[-1] for time in times))
    if shared.sum() < 2:
        raise InputError(f"The signals in {path} have no time in common. Were they stamped by the same clock?")
    whole = Table(path, {"time": times[leader][shared]}, {"time": "s"})
    for k, (table, time) in enumerate(zip(tables, times, strict=True)):
        whole.notes += [f"{table.path.name}: {note}" for note in table.notes]
        for name in list(table.cells):
            if name in whole.cells:
                raise InputError(
                    f"More than one signal in {path} has {name}. A folder holds the files of one recording."
                )
            values = table.cells.pop(name)
            whole.units[name] = table.units[name]
            whole.cells[name] = values[shared] if k == leader else np.interp(whole.cells["time"], time, values)
    if not shared.all():
        whole.notes.append(f"Left out {(~shared).sum()} samples at the ends, where not every signal was recorded.")
    return whole
