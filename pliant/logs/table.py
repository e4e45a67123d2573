"""A table of numbers under Pliant's column names, whatever file it came from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pliant.core.types import Array, Flags
from pliant.core.validation import InputError, OptionNeededError
from pliant.logs.timing import estimate_rate, format_time

MAX_LOG_BYTES = 4_000_000_000  # of one file
MAX_NUMBERS = 120_000_000  # in the columns that are used: 33 columns for an hour at 1 kHz
MAX_UNPACKED_BYTES = 1_000_000_000  # of what is loaded from a compressed file: that many numbers, of 8 bytes each
MAX_COLUMNS = 1000  # of a text file or a sheet

_MIN_STRETCH_ROWS = 20  # complete rows in a row, on average, by which a silence differs from scattered faults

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


def check_unpacked_size(path: Path, byte_count: float, limit: int = MAX_UNPACKED_BYTES) -> None:
    """Refuse a file that unpacks to more than `limit` bytes. A reader calls this before it unpacks them."""
    if byte_count > limit:
        raise InputError(
            f"The log {path} unpacks to {byte_count / 1e6:.0f} MB or more; the limit is {limit / 1e6:g} MB. "
            "Split it, or save it as CSV."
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
        time_origin: Whole seconds that were taken off the stamps, so that a float holds them to the nanosecond.
    """

    path: Path
    cells: dict[str, Array]
    units: dict[str, str]
    notes: list[str] = field(default_factory=list)
    joint_order_is_known: bool = False
    wrench_frame: str = ""
    time_origin: int = 0

    @property
    def row_count(self) -> int:
        return len(next(iter(self.cells.values()), ()))

    def has_any(self, names: Sequence[str]) -> bool:
        return any(name in self.cells for name in names)

    def keep_rows(self, is_kept: Flags) -> None:
        """Drop the other rows. `is_kept` has the shape (rows,)."""
        for name in self.cells:
            self.cells[name] = self.cells[name][is_kept]

    def in_si(self, name: str) -> Array:
        """A copy of one column in SI units, shape (rows,)."""
        return self.cells[name] * self._factor_to_si(name)

    def take(self, names: Sequence[str]) -> Array:
        """The named columns in SI units, shape (rows, names). They are removed, so that no log is held twice."""
        self._require(names)
        row_count = len(self.cells[names[0]])
        values = np.empty((row_count, len(names)))
        for k, name in enumerate(names):
            np.multiply(self.cells.pop(name), self._factor_to_si(name), out=values[:, k])
        return values

    def take_times(self) -> Array:
        """Take the time column (s), shape (rows,). A time may repeat, but must never fall."""
        time = self.take(["time"])[:, 0]
        falls = np.diff(time) < 0
        if falls.any():
            row = falls.argmax()
            raise InputError(
                f"In the log {self.path}, time falls from {format_time(time[row])} to {format_time(time[row + 1])} s "
                f"at data row {row + 2}. Sort the rows, or split the file."
            )
        return time

    def keep_complete_rows(self, names: Sequence[str]) -> None:
        """Drop the rows that lack a finite number in any of these columns, with a note.

        At least two rows must remain. So must half of all rows, unless those that remain lie in long stretches.
        """
        if "time" in names and "q_0" in names:
            self._require_time_or_rate()
        self._require(names)
        row_count = len(self.cells[names[0]])
        is_complete = np.ones(row_count, dtype=bool)
        for name in names:
            is_complete &= np.isfinite(self.cells[name])
        complete_count = is_complete.sum()
        stretch_count = np.count_nonzero(np.diff(is_complete.view(np.int8), prepend=0) > 0)

        cause = ""
        if complete_count < row_count:
            emptiest = min(names, key=lambda name: np.isfinite(self.cells[name]).sum())
            cause = f"; {emptiest} most often holds no number"
        if complete_count < max(2, min(row_count / 2, _MIN_STRETCH_ROWS * stretch_count)):
            raise InputError(f"The log {self.path} has only {complete_count} usable rows of {row_count}{cause}.")

        if complete_count < row_count:
            self.notes.append(
                f"Left out {row_count - complete_count} rows without all their numbers, "
                f"the first at data row {is_complete.argmin() + 1}{cause}."
            )
            self.keep_rows(is_complete)

    def _factor_to_si(self, name: str) -> float:
        unit = self.units[name]
        if unit not in TO_SI:
            raise InputError(f"The log {self.path} gives {name} in {unit!r}. Convert it to SI units.")
        return TO_SI[unit]

    def _require(self, names: Sequence[str]) -> None:
        missing = [name for name in names if name not in self.cells]
        if missing:
            raise InputError(f"The log {self.path} lacks the columns {', '.join(missing)}. --columns can name them.")

    def _require_time_or_rate(self) -> None:
        """Refuse joint positions without a time. Offer the rate that the velocities show, if they show one."""
        if "time" in self.cells:
            return
        cause = (
            f"The log {self.path} lacks the columns time. Name its clock with --columns time=NAME, or give its fixed "
            "rate in Hz with --rate."
        )
        positions = [name for name in self.cells if f"d{name}" in self.cells]
        if positions:
            q = np.column_stack([self.in_si(name) for name in positions])
            dq = np.column_stack([self.in_si(f"d{name}") for name in positions])
            rate = estimate_rate(q, dq)
            if rate is not None:
                raise OptionNeededError(f"{cause} Its velocities suggest {rate:g} Hz.", {"--rate": f"{rate:g}"})
        raise InputError(cause)
