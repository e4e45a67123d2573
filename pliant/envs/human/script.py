"""Forces that do not react to the arm: written by hand, or recorded."""

import os
import warnings
from pathlib import Path
from typing import Self

import numpy as np

from pliant.core.types import Array, Flags, Records, Values
from pliant.core.validation import InputError, check_array
from pliant.numerics.jit import kernel

MAX_FORCE = 1e4  # N or Nm


class Script:
    """A wrench on the tool point, in base axes, linear between the given times and zero outside them.

    `time` (s) has shape (samples,) and never falls; a repeated time makes a step. `wrench` has shape
    (samples, 6), or (samples, 3) for a force alone. It is read once per tick.
    """

    def __init__(self, time: Values, wrench: Values) -> None:
        self.time = check_array("A script's time", time)
        given = check_array("A script's wrench", wrench)
        if self.time.ndim != 1 or len(self.time) < 2 or (np.diff(self.time) < 0).any():
            raise InputError("A script's time needs two or more values that never fall.")
        if given.shape not in ((len(self.time), 3), (len(self.time), 6)):
            raise InputError(f"A script's wrench needs shape ({len(self.time)}, 3 or 6), got {given.shape}.")
        if np.abs(given).max() > MAX_FORCE:
            raise InputError(f"A script's wrench must stay within ±{MAX_FORCE:g} N and Nm.")
        self.wrench = np.pad(given, ((0, 0), (0, 6 - given.shape[1])))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """The columns `time` and `ref_fx`, `ref_fy`, `ref_fz` of a log, starting at time zero."""
        from pliant.logs.columns import REFERENCE_COLUMNS
        from pliant.logs.reading import read_table

        table = read_table(Path(path))
        table.keep_complete_rows(["time", *REFERENCE_COLUMNS])
        for note in table.notes:
            warnings.warn(f"{path}: {note}", stacklevel=2)
        time = table.take_times()
        return cls(time - time[0], table.take(REFERENCE_COLUMNS))

    def play(self, arms: Flags, times: Array, intents: Records) -> None:
        """Set the wrench that the chosen arms will feel at the given times."""
        _play(self.time, self.wrench, arms, times, intents)


@kernel
def _play(knots: Array, wrenches: Array, arms: Flags, times: Array, intents: Records) -> None:
    for i in range(len(times)):
        if not arms[i]:
            continue
        low, high, time = 0, len(knots) - 1, times[i] + 1e-12  # so that rounding cannot delay a step
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if knots[middle] <= time else (low, middle)
        inside = knots[0] <= time and times[i] <= knots[-1] + 1e-12
        share = min((time - knots[low]) / (knots[high] - knots[low]), 1.0) if knots[high] > knots[low] else 1.0
        for axis in range(6):
            intents[i, 0].wrench[axis] = intents[i, 1].wrench[axis]
            between = wrenches[low, axis] + share * (wrenches[high, axis] - wrenches[low, axis])
            intents[i, 1].wrench[axis] = between if inside else 0.0
