"""Rows that hold numbers, but not measurements, as a logger writes when it reads a packet out of step."""

import numpy as np
from scipy.ndimage import median_filter

from pliant.core.types import Array, Flags
from pliant.logs.columns import joint_signal_of
from pliant.logs.table import TO_SI, Table
from pliant.logs.timing import median_step

_HUGE_VALUE = 1e5  # in SI units; no arm reports as much
_HUGE_RATIO = 1e3  # to a column's median size, which tells a huge value from a column in a small unit
_WINDOW_ROWS = 7  # of the running median, which so passes over up to three wild rows in a row
_WILD_STEPS = 5.0  # median steps between a time and the running median; a wild row's neighbours are within three
_WILD_SPANS = 1e3  # lengths of the log, by which a first or last time must be off, if it is in order
_MIN_JUMP = 0.5  # rad from the running median, which most joints cannot go and return within the window
_LONE_JUMP = 400.0  # rad that suffice on one joint: more than a wrapped angle jumps, even in unmarked degrees
_JUMP_RATIO = 50.0  # of a jump to the joint's usual change per row, which is large in a list of static poses
_USUAL_PERCENTILE = 75
_MAX_GARBAGE_FRACTION = 0.2  # of the rows; any more are a fault of the whole log, which is not mended here


def drop_garbage(table: Table) -> None:
    """Drop the rows with a huge value, a wild time or wild joint positions, with a note.

    A time is wild if the clock returns to its course within three rows. So a gap or a reset of the clock stays.
    """
    is_garbage = _has_huge_value(table) | _has_wild_positions(table)
    if "time" in table.cells:
        time = table.cells["time"]
        is_timed = np.isfinite(time) & ~is_garbage
        has_joints = np.isfinite(table.cells.get("q_0", time))
        for rows in (is_timed & has_joints, is_timed & ~has_joints):  # another topic's rows may lag behind the arm's
            is_garbage[rows] = _is_wild_time(time[rows])

    if 0 < is_garbage.sum() <= _MAX_GARBAGE_FRACTION * table.row_count:
        table.notes.append(
            f"Left out {is_garbage.sum()} rows of garbage, with huge values or far off their neighbours, "
            f"the first at data row {is_garbage.argmax() + 1}."
        )
        table.keep_rows(~is_garbage)


def _has_huge_value(table: Table) -> Flags:
    is_huge = np.zeros(table.row_count, dtype=bool)
    for name, values in table.cells.items():
        if name == "time":
            continue
        sizes = np.abs(values) * TO_SI.get(table.units[name], 1.0)
        is_large = np.isfinite(sizes) & (sizes > _HUGE_VALUE)
        if is_large.any():
            is_huge |= is_large & (sizes / _HUGE_RATIO > np.nanmedian(sizes))
    return is_huge


def _has_wild_positions(table: Table) -> Flags:
    positions = [name for name in table.cells if joint_signal_of(name) == "q"]
    jump_counts = np.zeros(table.row_count, dtype=int)
    is_wild = np.zeros(table.row_count, dtype=bool)
    for name in positions:
        rows = np.flatnonzero(np.abs(table.cells[name]) < _HUGE_VALUE)
        q = table.cells[name][rows] * TO_SI.get(table.units[name], 1.0)
        changes = np.abs(np.diff(q))
        if len(q) < _WINDOW_ROWS or changes.max() < _MIN_JUMP:
            continue
        offsets = np.abs(q - median_filter(q, _WINDOW_ROWS, mode="nearest"))
        is_jump = offsets > max(_MIN_JUMP, _JUMP_RATIO * np.percentile(changes, _USUAL_PERCENTILE))
        jump_counts[rows] += is_jump
        is_wild[rows] |= is_jump & (offsets > _LONE_JUMP)
    return is_wild | (jump_counts >= max(2, len(positions) / 2))


def _is_wild_time(time: Array) -> Flags:
    if len(time) < _WINDOW_ROWS:
        return np.zeros(len(time), dtype=bool)
    course = median_filter(time, _WINDOW_ROWS, mode="mirror")
    if not (np.diff(course) > 0).any():
        return np.zeros(len(time), dtype=bool)
    offsets = np.abs(time - course)
    is_early = time < np.maximum.accumulate(time)
    is_late = time > np.minimum.accumulate(time[::-1])[::-1]
    is_off_course = (is_early | is_late) & (offsets > _WILD_STEPS * median_step(course))
    return is_off_course | (offsets > _WILD_SPANS * np.ptp(course))
