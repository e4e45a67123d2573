"""Signals that were sampled apart, brought to the times of one of them.

The joint positions or the pose set the times, and the other signals are interpolated linearly. No line is drawn across
a silence, which is a step that `longest_step` counts as a gap at that signal's own rate.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pliant.core.types import Array, Flags
from pliant.core.validation import InputError
from pliant.interface.measurement import MAX_TIME_STEP
from pliant.logs.rows.garbage import drop_garbage
from pliant.logs.table import Table
from pliant.logs.timing import format_time, longest_step, median_step

_LEADING_COLUMNS = ("q_0", "q_1", "qw")
_MAX_SIGNAL_STEP = 1.0  # s; a signal with longer steps is not slow, but mostly silent
_SLOW_RATIO = 2.0  # of a signal's step to the log's and to `MAX_TIME_STEP`, from which the user is told


def merge_tables(path: Path, tables: Sequence[Table]) -> Table:
    """Join tables over the period that all of them cover. The given tables are emptied.

    If some have no time, then all must have the same number of rows, and are joined row by row.
    """
    if not all("time" in table.cells for table in tables):
        return _join_by_row(path, tables)

    origin = min(table.time_origin for table in tables)
    times = [_take_clean_times(table) + (table.time_origin - origin) for table in tables]
    leader = next((k for k, table in enumerate(tables) if table.has_any(_LEADING_COLUMNS)), 0)
    start = max(time[0] for time in times)
    end = min(time[-1] for time in times)
    in_overlap = (times[leader] >= start) & (times[leader] <= end)
    if in_overlap.sum() < 2:
        raise InputError(f"The signals in {path} have no time in common. Were they stamped by the same clock?")

    common_time = times[leader][in_overlap]
    merged = Table(path, cells={"time": common_time}, units={"time": "s"}, time_origin=origin)
    is_heard = np.ones(len(common_time), dtype=bool)
    for k, table in enumerate(tables):
        if k == leader:
            table.keep_rows(in_overlap)
        elif table.cells:
            name = next(iter(table.cells))
            is_silent = _is_silent(times[k], common_time)
            merged.notes += _sampling_notes(name, times[k], common_time, is_silent)
            is_heard &= ~is_silent
            for name, values in table.cells.items():
                table.cells[name] = np.interp(common_time, times[k], values)
        _move_columns(table, merged)

    merged.keep_rows(is_heard)
    if not in_overlap.all():
        left_out = np.count_nonzero(~in_overlap)
        merged.notes.append(f"Left out {left_out} samples at the ends, where not every signal was recorded.")
    return merged


def align_interleaved(table: Table) -> None:
    """Mend a table in which the signals have rows of their own, as in an export of several topics.

    The rows with the leading signal stay. A column that is empty in most of them is interpolated, but for its silences.
    """
    leader = next((name for name in _LEADING_COLUMNS if name in table.cells), None)
    if leader is None or "time" not in table.cells:
        return
    has_time = np.isfinite(table.cells["time"])
    is_leading = has_time & np.isfinite(table.cells[leader])
    half = is_leading.sum() / 2
    apart = [name for name, values in table.cells.items() if np.isfinite(values[is_leading]).sum() < half]
    if is_leading.sum() < 2 or not apart:
        return

    time = table.in_si("time")
    notes_by_signal = {}
    for name in apart:
        values = table.cells[name]
        is_known = has_time & np.isfinite(values)
        own_time = time[is_known]
        if len(own_time) < 2 or (np.diff(own_time) < 0).any():
            continue
        is_silent = _is_silent(own_time, time[is_leading])
        notes_by_signal[name.rpartition("_")[0]] = _sampling_notes(name, own_time, time[is_leading], is_silent)
        interpolated = np.interp(time[is_leading], own_time, values[is_known])
        table.cells[name] = np.full(len(values), np.nan)
        table.cells[name][is_leading] = np.where(is_silent, np.nan, interpolated)
    table.notes += [note for notes in notes_by_signal.values() for note in notes]
    if notes_by_signal:
        table.keep_rows(is_leading)


def _take_clean_times(table: Table) -> Array:
    """Drop a table's garbage and its incomplete rows, and take its time column."""
    drop_garbage(table)
    table.keep_complete_rows(list(table.cells))
    return table.take_times()


def _is_silent(own_time: Array, time: Array) -> Flags:
    """At which of `time` a signal is silent, whose samples are at `own_time`. Both are in s.

    That is inside a gap, or more than a gap's length before its first sample or after its last.
    """
    own_step = min(median_step(own_time), max(_MAX_SIGNAL_STEP, median_step(time)))
    limit = longest_step(own_step)
    last = len(own_time) - 1
    before = own_time[np.clip(np.searchsorted(own_time, time, side="right") - 1, 0, last)]
    after = own_time[np.clip(np.searchsorted(own_time, time, side="left"), 0, last)]
    return np.maximum(after, time) - np.minimum(before, time) > limit


def _sampling_notes(name: str, own_time: Array, time: Array, is_silent: Flags) -> list[str]:
    """Sentences on a signal that is slow or falls silent. `name` is one of its columns."""
    signal = name.rpartition("_")[0] or name
    notes = []
    own_step = median_step(own_time)
    if own_step > _SLOW_RATIO * max(MAX_TIME_STEP, median_step(time)):
        notes.append(f"The signal {signal} has a sample only every {own_step:.3g} s, and is interpolated between them.")
    if is_silent.any():
        start = format_time(time[is_silent.argmax()])
        notes.append(f"The signal {signal} is silent for {is_silent.sum()} samples, first at {start} s. That is a gap.")
    return notes


def _join_by_row(path: Path, tables: Sequence[Table]) -> Table:
    timed = [table for table in tables if "time" in table.cells]
    if len({table.row_count for table in tables}) > 1:
        counts = ", ".join(f"{table.path.name} has {table.row_count}" for table in tables)
        raise InputError(f"The signals in {path} need a time each, or else the same number of rows. But {counts}.")
    for table in timed[1:]:
        if not np.array_equal(table.cells.pop("time"), timed[0].cells["time"], equal_nan=True):
            raise InputError(f"Some signals in {path} have no time, and the others differ in theirs. Give each a time.")

    joined = Table(path, cells={}, units={}, time_origin=timed[0].time_origin if timed else 0)
    for table in tables:
        _move_columns(table, joined)
    if len(tables) > 1:
        joined.notes.append("Not every signal has a time of its own, so they are matched row by row.")
    return joined


def _move_columns(table: Table, merged: Table) -> None:
    merged.notes += [f"{table.path.name}: {note}" for note in table.notes]
    merged.joint_order_is_known |= table.joint_order_is_known
    merged.wrench_frame = merged.wrench_frame or table.wrench_frame
    for name in list(table.cells):
        if name in merged.cells:
            raise InputError(
                f"More than one signal in {merged.path} has {name}. A folder holds the files of one recording."
            )
        merged.cells[name] = table.cells.pop(name)
        merged.units[name] = table.units[name]
