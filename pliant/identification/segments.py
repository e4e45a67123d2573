"""Recordings made ready for a fit: cut at their gaps, resampled evenly, filtered without lag, and decimated."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import signal

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.logs.recording import Recording
from pliant.logs.timing import longest_step

CUTOFF = 4.0  # Hz; rigid-body torques lie below it, and gear ripple mostly above
_MAX_CUTOFF_FRACTION = 0.3  # of the sampling rate, which lowers the cut-off for a slow log
_FILTER_ORDER = 2  # of a Butterworth filter that runs forwards and then backwards
_TRANSIENT = 0.3  # s at each end of a segment that the filter spoils

_MIN_STEP = 0.004  # s between the samples that are filtered
_DECIMATED_STEP = 0.04  # s between the samples that are fitted
_MAX_DECIMATED_SAMPLES = 20_000  # in all the recordings; longer ones are decimated further

# A segment must be longer than this time and this many steps together.
_MIN_SEGMENT_TIME = 3 * _TRANSIENT  # s
_MIN_SEGMENT_STEPS = 20


@dataclass(frozen=True)
class Segment:
    """A piece of a recording that has no gap, resampled at an even step.

    Attributes:
        signals: Each of shape (samples, width), and not yet filtered.
        dt: The step (s).
        stride: Decimation keeps one sample in this many.
    """

    signals: dict[str, Array]
    dt: float
    stride: int

    @property
    def decimated_dt(self) -> float:
        """The step after decimation (s)."""
        return self.dt * self.stride

    def low_pass(self, values: Array) -> Array:
        """Filter along the first axis, with zero phase."""
        return np.asarray(signal.sosfiltfilt(self._filter_sections, values, axis=0))

    def differentiate(self, values: Array) -> Array:
        """The time derivative along the first axis, by central differences."""
        return np.asarray(np.gradient(values, self.dt, axis=0))

    def decimate(self, values: Array) -> Array:
        """Drop the filter's transients at both ends, and keep one sample in `stride`."""
        transient = math.ceil(_TRANSIENT / self.dt)
        return values[transient : -transient : self.stride]

    @cached_property
    def _filter_sections(self) -> Array:
        cutoff = min(CUTOFF, _MAX_CUTOFF_FRACTION / self.dt)
        return np.asarray(signal.butter(_FILTER_ORDER, cutoff, fs=1 / self.dt, output="sos"))


def split_into_segments(recordings: Sequence[Recording], signal_names: Sequence[str]) -> list[Segment]:
    """The named signals, cut at every gap. A piece that is too short to filter is left out."""
    total_time = sum(float(np.ptp(recording.time)) for recording in recordings)
    decimated_dt = max(_DECIMATED_STEP, total_time / _MAX_DECIMATED_SAMPLES)

    segments = []
    for recording in recordings:
        dt = max(recording.dt, _MIN_STEP)
        stride = max(1, round(decimated_dt / dt))
        # Where the log is much finer than dt, interpolation would alias its noise.
        resample = _interpolate if recording.dt > dt / 2 else _average
        for rows in _rows_between_gaps(recording):
            time = recording.time[rows]
            if time[-1] - time[0] > _MIN_SEGMENT_TIME + _MIN_SEGMENT_STEPS * dt:
                signals = {name: resample(time, recording.signals[name][rows], dt) for name in signal_names}
                segments.append(Segment(signals, dt, stride))

    if not segments:
        raise InputError("The logs have no stretch of a second or two without a gap, which is the least for a fit.")
    return segments


def _rows_between_gaps(recording: Recording) -> list[slice]:
    time = recording.time
    rows_after_gaps = np.flatnonzero(np.diff(time) > longest_step(recording.dt)) + 1
    return [slice(start, stop) for start, stop in itertools.pairwise([0, *rows_after_gaps, len(time)])]


def _interpolate(time: Array, values: Array, dt: float) -> Array:
    """Resample `values` (samples, width) at the step `dt`, linearly."""
    grid = np.arange(time[0], time[-1], dt)
    return np.transpose([np.interp(grid, time, column) for column in values.T])


def _average(time: Array, values: Array, dt: float) -> Array:
    """Resample `values` (samples, width) at the step `dt`. Each new sample is the mean over the step around it."""
    grid = np.arange(time[0], time[-1], dt)
    edges = np.clip(np.append(grid, grid[-1] + dt) - dt / 2, time[0], time[-1])
    means = []
    for column in values.T:
        trapezoids = np.diff(time) * (column[1:] + column[:-1]) / 2
        integral = np.append(0, np.cumsum(trapezoids))
        means.append(np.diff(np.interp(edges, time, integral)) / np.diff(edges))
    return np.transpose(means)
