"""The time stamps of a log, which may be uneven, may repeat, and may have gaps."""

import numpy as np

from pliant.core.types import Array
from pliant.interface.measurement import MAX_TIME_STEP

_STEP_TOLERANCE = 0.25  # of the median step; a step that differs by more is uneven
_MAX_UNEVEN_FRACTION = 0.01  # of the steps may be uneven without a note


def median_step(time: Array) -> float:
    """The median time (s) between distinct stamps, or zero if all stamps are equal."""
    steps = np.diff(time)
    if not steps.any():
        return 0.0
    return float(np.median(steps[steps > 0]))


def differentiate(values: Array, time: Array) -> Array:
    """The time derivative of `values` (samples, width), by central differences.

    Of the samples with the same stamp, only the first is used. All of them get its derivative.
    """
    distinct_times, first_rows, distinct_index = np.unique(time, return_index=True, return_inverse=True)
    derivative = np.empty_like(values)
    for column in range(values.shape[1]):
        derivative[:, column] = np.gradient(values[first_rows, column], distinct_times)[distinct_index]
    return derivative


def timing_notes(time: Array, dt: float) -> list[str]:
    """Sentences for the user on repeated stamps, uneven steps and gaps. `dt` is the median step (s)."""
    steps = np.diff(time)
    is_repeat = steps == 0
    is_gap = steps > MAX_TIME_STEP
    ordinary_steps = steps[~is_repeat & ~is_gap]
    is_uneven = np.abs(ordinary_steps / dt - 1) > _STEP_TOLERANCE

    notes = []
    if is_repeat.any():
        notes.append(f"{is_repeat.sum()} samples repeat the time before them.")
    if is_uneven.mean() > _MAX_UNEVEN_FRACTION:
        shortest_ms = 1e3 * ordinary_steps.min()
        longest_ms = 1e3 * ordinary_steps.max()
        notes.append(f"The steps are uneven, from {shortest_ms:.3g} to {longest_ms:.3g} ms.")
    if is_gap.any():
        notes.append(f"{is_gap.sum()} gaps are over {MAX_TIME_STEP:g} s, the first at {time[is_gap.argmax()]:g} s.")
    return notes
