"""A table of numbers under Pliant's column names, whatever file it came from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.logs.columns import JOINT_SIGNALS

MAX_LOG_BYTES = 4_000_000_000  # of one file
MAX_NUMBERS = 120_000_000  # in the columns that are used: 33 columns for an hour at 1 kHz

NO_UNIT = ("", "-")
CURRENT_UNITS = ("a", "ma", "amp", "amps")
# Every unit that a log may give, in lower case, and the factor that converts it.
TO_SI = {
    **dict.fromkeys(NO_UNIT, 1.0),
    **dict.fromkeys(("s", "sec", "seconds", "m", "rad", "rad/s", "a", "amp", "amps"), 1.0),
    **dict.fromkeys(("n", "nm", "n m", "n·m", "n*m", "n.m"), 1.0),
    **dict.fromkeys(("ms", "mm", "ma"), 1e-3),
    **dict.fromkeys(("us", "\N{MICRO SIGN}s", "\N{GREEK SMALL LETTER MU}s"), 1e-6),
    "ns": 1e-9,
    **dict.fromkeys(("deg", "°", "degrees", "deg/s", "°/s"), math.pi / 180),
}


def check_size(path: Path, number_count: float) -> None:
    """Refuse a log with too many numbers. A reader calls this with an estimate, before it fills the memory."""
    if number_count > MAX_NUMBERS:
        raise InputError(
            f"The log {path} has about {number_count:.2g} numbers; the limit is {MAX_NUMBERS:.2g}. Split it."
        )


@dataclass
class Table:
    """The useful columns of a log, in the log's units.

    Attributes:
        path: The log, for messages.
        cells: Each column by name, shape (rows,). A cell that holds no number is NaN.
        units: Each column's unit by name. It is empty if the log gives none, and then SI is assumed.
        notes: Sentences that tell the user what was left out.
        joint_order_is_known: Whether the joints were matched by their names. If not, their order is the log's own.
        wrench_frame: The frame that the log names for its wrist readings, as a ROS message does. It is empty if none.
    """

    path: Path
    cells: dict[str, Array]
    units: dict[str, str]
    notes: list[str] = field(default_factory=list)
    joint_order_is_known: bool = False
    wrench_frame: str = ""

    def has_any(self, names: Sequence[str]) -> bool:
        return any(name in self.cells for name in names)

    def number_joints_from_zero(self) -> None:
        """Renumber the joint columns, if the log counts its joints from one."""
        numbers = []
        new_names = {}
        for name in self.cells:
            signal, _, number = name.rpartition("_")
            if signal in JOINT_SIGNALS:
                numbers.append(int(number))
                new_names[name] = f"{signal}_{int(number) - 1}"

        if numbers and min(numbers) == 1:
            self.cells = {new_names.get(name, name): values for name, values in self.cells.items()}
            self.units = {new_names.get(name, name): unit for name, unit in self.units.items()}

    def take(self, names: Sequence[str]) -> Array:
        """The named columns in SI units, shape (rows, names). They are removed, so that no log is held twice."""
        self._require(names)
        row_count = len(self.cells[names[0]])
        values = np.empty((row_count, len(names)))
        for k, name in enumerate(names):
            unit = self.units[name]
            if unit not in TO_SI:
                raise InputError(f"The log {self.path} gives {name} in {unit!r}. Convert it to SI units.")
            np.multiply(self.cells.pop(name), TO_SI[unit], out=values[:, k])
        return values

    def take_times(self) -> Array:
        """Take the time column (s), shape (rows,). A time may repeat, but must never fall."""
        time = self.take(["time"])[:, 0]
        falls = np.diff(time) < 0
        if falls.any():
            row = falls.argmax()
            raise InputError(
                f"In the log {self.path}, time falls from {time[row]:g} to {time[row + 1]:g} s at data row {row + 2}. "
                "Sort the rows, or split the file."
            )
        return time

    def keep_complete_rows(self, names: Sequence[str]) -> None:
        """Drop the rows that lack a finite number in any of these columns, with a note.

        At least two rows must remain, and at least half of them.
        """
        self._require(names)
        row_count = len(self.cells[names[0]])
        is_complete = np.ones(row_count, dtype=bool)
        for name in names:
            is_complete &= np.isfinite(self.cells[name])
        complete_count = is_complete.sum()

        if complete_count < max(2, row_count / 2):
            cause = ""
            if complete_count < row_count:
                emptiest = min(names, key=lambda name: np.isfinite(self.cells[name]).sum())
                cause = f"; {emptiest} most often holds no number"
            raise InputError(f"The log {self.path} has only {complete_count} usable rows of {row_count}{cause}.")

        if complete_count < row_count:
            self.notes.append(
                f"Left out {row_count - complete_count} rows without all their numbers, "
                f"the first at data row {is_complete.argmin() + 1}."
            )
            for name in self.cells:
                self.cells[name] = self.cells[name][is_complete]

    def _require(self, names: Sequence[str]) -> None:
        missing = [name for name in names if name not in self.cells]
        if missing:
            raise InputError(f"The log {self.path} lacks the columns {', '.join(missing)}. --columns can name them.")


def merge_tables(path: Path, tables: Sequence[Table]) -> Table:
    """Join tables that were sampled at different times, over the period that all of them cover.

    The table with the joint positions or the pose sets the times, and the others are interpolated linearly. The given
    tables are emptied.
    """
    times = _take_all_times(tables)
    leader = _leading_table(tables)
    start = max(time[0] for time in times)
    end = min(time[-1] for time in times)
    in_overlap = (times[leader] >= start) & (times[leader] <= end)
    if in_overlap.sum() < 2:
        raise InputError(f"The signals in {path} have no time in common. Were they stamped by the same clock?")

    common_time = times[leader][in_overlap]
    merged = Table(path, cells={"time": common_time}, units={"time": "s"})
    for k, table in enumerate(tables):
        merged.notes += [f"{table.path.name}: {note}" for note in table.notes]
        for name in list(table.cells):
            if name in merged.cells:
                raise InputError(
                    f"More than one signal in {path} has {name}. A folder holds the files of one recording."
                )
            values = table.cells.pop(name)
            merged.units[name] = table.units[name]
            merged.cells[name] = values[in_overlap] if k == leader else np.interp(common_time, times[k], values)

    if not in_overlap.all():
        left_out = np.count_nonzero(~in_overlap)
        merged.notes.append(f"Left out {left_out} samples at the ends, where not every signal was recorded.")
    return merged


def _take_all_times(tables: Sequence[Table]) -> list[Array]:
    """Drop each table's incomplete rows, and take its time column."""
    for table in tables:
        other_columns = [name for name in table.cells if name != "time"]
        table.keep_complete_rows(["time", *other_columns])
    return [table.take_times() for table in tables]


def _leading_table(tables: Sequence[Table]) -> int:
    """The index of the first table with joint positions or a pose, or else zero."""
    for k, table in enumerate(tables):
        if table.has_any(["q_0", "q_1", "qw"]):
            return k
    return 0
