"""Recordings made ready for a fit: evenly spaced, smoothed without lag, and thinned."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import signal

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.interface.measurement import MAX_TIME_STEP
from pliant.logs.recording import Recording

CUTOFF = 4.0  # Hz; rigid-body torques lie below it, and gear ripple mostly above
EDGE = 0.3  # s at each end of a stretch that the filter spoils
FINEST_STEP, SPACING = 0.004, 0.04  # s between the samples that are filtered, and those that are kept
MAX_SAMPLES = 20_000  # that are kept; beyond it they are spaced more widely


@dataclass(frozen=True)
class Stretch:
    """Signals (samples, width) of a recording without a gap, at an even step `dt`. Every `stride`-th is kept."""

    signals: dict[str, Array]
    dt: float
    stride: int

    @classmethod
    def all_of(cls, recordings: Sequence[Recording], keys: Sequence[str]) -> list[Self]:
        spacing = max(SPACING, sum(float(np.ptp(each.time)) for each in recordings) / MAX_SAMPLES)
        stretches = []
        for recording in recordings:
            dt = max(recording.dt, FINEST_STEP)
            gaps = np.flatnonzero(np.diff(recording.time) > MAX_TIME_STEP) + 1
            for start, stop in zip([0, *gaps], [*gaps, len(recording.time)], strict=True):
                time = recording.time[start:stop]
                if time[-1] - time[0] > 3 * EDGE + 20 * dt:
                    even = {key: _resampled(time, recording.signals[key][start:stop], dt, recording.dt) for key in keys}
                    stretches.append(cls(even, dt, max(1, round(spacing / dt))))
        if not stretches:
            raise InputError("The logs have no stretch of a second or two without a gap, which is the least for a fit.")
        return stretches

    @cached_property
    def _low_pass(self) -> Array:
        return np.asarray(signal.butter(2, min(CUTOFF, 0.3 / self.dt), fs=1 / self.dt, output="sos"))

    def smoothed(self, values: Array) -> Array:
        return np.asarray(signal.sosfiltfilt(self._low_pass, values, axis=0))

    def rate(self, values: Array) -> Array:
        return np.asarray(np.gradient(values, self.dt, axis=0))

    def kept(self, values: Array) -> Array:
        edge = math.ceil(EDGE / self.dt)
        return values[edge : -edge : self.stride]


def _resampled(time: Array, values: Array, dt: float, own_dt: float) -> Array:
    """Where the log is finer than `dt`, each new sample is the mean around it, so that no noise folds down."""
    grid = np.arange(time[0], time[-1], dt)
    if own_dt > dt / 2:
        return np.transpose([np.interp(grid, time, column) for column in values.T])
    edges = np.clip(np.append(grid, grid[-1] + dt) - dt / 2, time[0], time[-1])
    integrals = (np.append(0, np.cumsum(np.diff(time) * (column[1:] + column[:-1]) / 2)) for column in values.T)
    return np.transpose([np.diff(np.interp(edges, time, integral)) / np.diff(edges) for integral in integrals])
