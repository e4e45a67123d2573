"""Forces that do not react to the arm: written by hand, or recorded."""

import os
import warnings
from pathlib import Path
from typing import Self

import numpy as np

from pliant.core.types import Array, Flags, Records, Values
from pliant.core.validation import InputError, check_array
from pliant.numerics.jit import kernel

MAX_WRENCH = 1e4  # N or Nm, along any axis
_TIME_TOLERANCE = 1e-12  # s, so that rounding cannot delay a step in the wrench by a tick


class Script:
    """A wrench that is a function of time alone, for the option `person`.

    It acts on the robot at the tool point, in base axes. It is linear between the given times, and zero outside
    them. It is read once per tick.

    Args:
        time: In s since the episode began; shape (samples,). It never falls. A repeated time makes a step.
        wrench: Force in N, then moment in Nm; shape (samples, 6). With shape (samples, 3), it is a force alone.
    """

    def __init__(self, time: Values, wrench: Values) -> None:
        self.time = check_array("A script's time", time)
        given = check_array("A script's wrench", wrench)
        if self.time.ndim != 1 or len(self.time) < 2 or (np.diff(self.time) < 0).any():
            raise InputError("A script's time needs two or more values that never fall.")

        num_samples = len(self.time)
        if given.shape not in ((num_samples, 3), (num_samples, 6)):
            raise InputError(f"A script's wrench needs shape ({num_samples}, 3 or 6), got {given.shape}.")
        if np.abs(given).max() > MAX_WRENCH:
            raise InputError(f"A script's wrench must stay within ±{MAX_WRENCH:g} N and Nm.")
        self.wrench = np.zeros((num_samples, 6))
        self.wrench[:, : given.shape[1]] = given

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """The force that was recorded in a log, shifted to start at time zero.

        Args:
            path: A log with the columns `time` (s) and `ref_fx`, `ref_fy`, `ref_fz` (N).
        """
        # Imported here, so that an environment without a recorded script does not load the readers of logs.
        from pliant.logs.columns import REFERENCE_COLUMNS
        from pliant.logs.reading import read_table

        table = read_table(Path(path))
        table.keep_complete_rows(["time", *REFERENCE_COLUMNS])
        for note in table.notes:
            warnings.warn(f"{path}: {note}", stacklevel=2)
        time = table.take_times()
        return cls(time - time[0], table.take(REFERENCE_COLUMNS))

    def play(self, arms: Flags, times: Array, intents: Records) -> None:
        """Set the wrench for the coming tick. The environment calls this.

        Args:
            arms: Which arms to set it for; shape (arms,).
            times: Each arm's time at the end of the tick, in s; shape (arms,).
            intents: The simulation's intents, at the start of the tick and at its end; shape (arms, 2).
        """
        _play(self.time, self.wrench, arms, times, intents)


@kernel
def _play(sample_times: Array, wrenches: Array, arms: Flags, times: Array, intents: Records) -> None:
    for i in range(len(times)):
        if not arms[i]:
            continue
        previous = intents[i, 0]
        intent = intents[i, 1]
        for axis in range(6):
            previous.wrench[axis] = intent.wrench[axis]
            intent.wrench[axis] = 0.0

        time = times[i] + _TIME_TOLERANCE
        if time < sample_times[0] or times[i] > sample_times[-1] + _TIME_TOLERANCE:
            continue
        k = _interval_at(sample_times, time)
        length = sample_times[k + 1] - sample_times[k]
        fraction = min((time - sample_times[k]) / length, 1.0) if length > 0.0 else 1.0
        for axis in range(6):
            intent.wrench[axis] = wrenches[k, axis] + fraction * (wrenches[k + 1, axis] - wrenches[k, axis])


@kernel
def _interval_at(sample_times: Array, time: float) -> int:
    """The index k of the last interval [k, k + 1] that begins at or before `time`, by bisection."""
    low = 0
    high = len(sample_times) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if sample_times[middle] <= time:
            low = middle
        else:
            high = middle
    return low
