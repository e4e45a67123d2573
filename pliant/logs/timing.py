"""The time stamps of a log, which may be uneven, may repeat, and may have gaps."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pliant.core.types import Array
from pliant.interface.measurement import MAX_SILENT_TICKS, MAX_TIME_STEP

_STEP_TOLERANCE = 0.25  # of the median step; a step that differs by more is uneven
_MAX_UNEVEN_FRACTION = 0.01  # of the steps may be uneven without a note
_USUAL_RATES = (10, 20, 25, 30, 40, 50, 60, 100, 125, 200, 250, 500, 1000, 2000)  # Hz
_RATE_SPAN = 25  # rows over which positions are differenced, so that their noise counts little
_RATE_TOLERANCE = 0.05  # of an estimated rate, within which a usual rate is taken in its place
_MIN_RATE_CORRELATION = 0.9  # between velocities and changes of position, for these to show a rate


def median_step(time: Array) -> float:
    """The median time (s) between distinct stamps, or zero if all stamps are equal."""
    steps = np.diff(time)
    if not steps.any():
        return 0.0
    return float(np.median(steps[steps > 0]))


def longest_step(dt: float) -> float:
    """The longest step (s) that is no gap, in a log whose median step is `dt` (s). `Measurement` has the same rule."""
    return max(MAX_TIME_STEP, MAX_SILENT_TICKS * dt)


def format_time(seconds: float) -> str:
    """A stamp to the microsecond, which stays legible if it counts from 1970."""
    return f"{round(float(seconds), 6):.16g}"


def estimate_rate(q: Array, dq: Array) -> float | None:
    """The rate f (Hz) at which f·Δq best matches dq, or None if the motion does not show it.

    Both `q` (rad) and `dq` (rad/s) have the shape (samples, joints).
    """
    span = min(_RATE_SPAN, len(q) // 2)
    if span < 1:
        return None
    changes = q[span:] - q[:-span]
    step_velocities = (dq[1:] + dq[:-1]) / 2
    velocities = sliding_window_view(step_velocities, span, axis=0).sum(axis=-1)
    is_known = np.isfinite(changes) & np.isfinite(velocities)
    changes = changes[is_known]
    velocities = velocities[is_known]
    agreement = changes @ velocities
    if agreement <= _MIN_RATE_CORRELATION * np.linalg.norm(changes) * np.linalg.norm(velocities):
        return None
    rate = velocities @ velocities / agreement
    usual_rate = min(_USUAL_RATES, key=lambda usual: abs(usual - rate))
    return float(usual_rate if abs(usual_rate / rate - 1) < _RATE_TOLERANCE else f"{rate:.3g}")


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
    is_gap = steps > longest_step(dt)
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
        first_gap = format_time(time[is_gap.argmax()])
        notes.append(f"{is_gap.sum()} gaps are over {longest_step(dt):.3g} s, the first at {first_gap} s.")
    return notes
