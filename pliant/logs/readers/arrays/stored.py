"""The table of a file of named arrays, whatever its format.

Accepted:
    A vector, which is one column. Its key is its heading.
    A matrix in either orientation. It gives the columns `KEY_0`, `KEY_1`, and so on.
    Integers and floats. Dates and durations become seconds since the first row.
    Arrays inside groups or structs. Each group may have its own time. `--columns group=NAME` chooses among several.
    A list of the joints' names, under a key such as `joint_names`.
    `--columns` as a list, if the file holds one matrix.
    An array whose key Pliant has no use for may hold anything.

Refused:
    Arrays of unequal length on one clock.
    An array that is called `pose`, since the order of its quaternion is unknown.

Limits:
    The useful arrays have at most `MAX_NUMBERS` numbers. Only the first `MAX_ARRAY_WIDTH` columns of each are read.
"""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pliant.core.validation import InputError
from pliant.logs.columns import CARTESIAN_SIGNALS, JOINT_SIGNALS, POSE_COLUMNS
from pliant.logs.header import is_known_heading, translate_header
from pliant.logs.headings import Heading, holds_joint_names, parse_heading, whole_signal
from pliant.logs.naming import ColumnNaming
from pliant.logs.rows.merging import merge_tables
from pliant.logs.rows.messages import Batch, join_batches
from pliant.logs.table import Table, check_size

MAX_ARRAY_WIDTH = 99

# Values of `numpy.dtype.kind`.
NUMBER_KINDS = "iuf"
_TIME_KINDS = "mM"
_TEXT_KINDS = "US"

_WRAPPERS = ("data", "value", "values", "signals")  # keys that leave the naming to their group, as in Simulink's logs
_MAX_KEYS_SHOWN = 12


class StoredArray(NamedTuple):
    """An array that is yet to be loaded."""

    keys: tuple[str, ...]  # of the groups that hold it, and its own
    shape: tuple[int, ...]
    load: Callable[[], np.ndarray]
    unit: str = ""  # if the file gives one apart from the key


class _Signal(NamedTuple):
    """A useful array."""

    array: StoredArray
    heading: Heading  # in the log's terms
    signal: str  # Pliant's name if the array is a whole signal or the time, and otherwise the log's
    group: tuple[str, ...]


def table_from_arrays(path: Path, arrays: Sequence[StoredArray], naming: ColumnNaming) -> Table:
    arrays = _in_chosen_group(path, arrays, naming)
    if naming.listed:
        return _table_from_matrix(path, arrays, naming)
    signals = [signal for array in arrays if (signal := _as_signal(array, naming))]
    signals = _without_rivals(path, signals, naming)
    if all(signal.signal == "time" for signal in signals):
        keys = ", ".join("/".join(array.keys) for array in arrays[:_MAX_KEYS_SHOWN])
        raise InputError(
            f"The log {path} has no arrays that Pliant knows, such as `time` and `q`. It has: {keys or 'none'}. "
            "Name them, as in --columns q=angles, or list the columns of its one matrix, as in --columns time,q,dq,tau."
        )
    check_size(path, sum(math.prod(signal.array.shape) for signal in signals))

    tables = [_table_of(path, each, naming) for each in _by_clock(signals)]
    table = tables[0] if len(tables) == 1 else merge_tables(path, tables)
    return _follow_joint_names(table, arrays, naming)


def _in_chosen_group(path: Path, arrays: Sequence[StoredArray], naming: ColumnNaming) -> Sequence[StoredArray]:
    """The arrays inside the chosen group, and those directly in the groups around it, such as a common time."""
    if "group" not in naming.choices:
        return arrays
    wanted = parse_heading(naming.choices["group"]).name
    groups = dict.fromkeys(array.keys[:depth] for array in arrays for depth in range(1, len(array.keys)))
    chosen = next((group for group in groups if parse_heading("/".join(group)).name == wanted), None)
    if chosen is None:
        raise naming.choice_needed(f"The log {path} has no group {wanted!r}.", "group", map("/".join, groups))
    inside = [array for array in arrays if _is_within(array.keys, chosen)]
    own_keys = {array.keys[-1] for array in inside}
    return inside + [each for each in arrays if _is_within(chosen, each.keys[:-1]) and each.keys[-1] not in own_keys]


def _is_within(keys: tuple[str, ...], group: tuple[str, ...]) -> bool:
    return keys[: len(group)] == group


def _as_signal(array: StoredArray, naming: ColumnNaming) -> _Signal | None:
    """What an array holds, by its whole path if `--columns` names that, and otherwise by its own key."""
    keys = array.keys
    while len(keys) > 1 and keys[-1].lower() in _WRAPPERS:
        keys = keys[:-1]
    if math.prod(array.shape) == 1 and len(array.shape) != 1:  # a setting, such as a workspace's `T`
        return None
    for text in ("/".join(array.keys), "/".join(keys), keys[-1], "/".join(keys[-2:])):
        name, unit = parse_heading(text)
        heading = Heading(name, unit or array.unit)
        renamed = naming.rename(heading)
        signal = whole_signal((renamed or heading).name)
        if signal is not None and renamed is None and naming.sources_of(signal):
            continue
        if signal is not None or ((renamed or text == keys[-1]) and is_known_heading(text, naming)):
            return _Signal(array, heading, signal or name, array.keys[:-1])
    return None


def _without_rivals(path: Path, signals: list[_Signal], naming: ColumnNaming) -> list[_Signal]:
    """Of the groups that have the same joint signal, keep the one whose array has as many joints as the arm."""
    rivals_by_signal: dict[str, list[_Signal]] = {}
    for signal in signals:
        rivals_by_signal.setdefault(signal.signal, []).append(signal)

    kept = []
    for name, rivals in rivals_by_signal.items():
        if name == "time" or len({rival.group for rival in rivals}) == 1:
            kept += rivals
            continue
        fitting = [rival for rival in rivals if name in JOINT_SIGNALS and naming.joint_count in rival.array.shape]
        if len(fitting) != 1:
            groups = ["/".join(rival.group) for rival in fitting or rivals if rival.group]
            cause = f"The log {path} has {name} in more than one group: {', '.join(groups[:_MAX_KEYS_SHOWN])}."
            raise naming.choice_needed(cause, "group", groups)
        kept += fitting
    return kept


def _by_clock(signals: list[_Signal]) -> list[list[_Signal]]:
    """The signals in sets that share a time, which is the one in the nearest group around each."""
    times = [signal for signal in signals if signal.signal == "time"]
    clocks = list(dict.fromkeys(time.group for time in times))
    if len(clocks) <= 1:
        return [signals]
    sets: dict[tuple[str, ...] | None, list[_Signal]] = {}
    for signal in signals:
        if signal.signal != "time":
            clock = max((group for group in clocks if _is_within(signal.group, group)), key=len, default=None)
            sets.setdefault(clock, [time for time in times if time.group == clock]).append(signal)
    return list(sets.values())


def _table_of(path: Path, signals: list[_Signal], naming: ColumnNaming) -> Table:
    row_count = next((math.prod(each.array.shape) for each in signals if each.signal == "time"), None)
    texts = []
    columns = []
    for signal in signals:
        for heading, column in _split_into_columns(path, signal, row_count, naming):
            texts.append(str(heading))
            columns.append(column)

    header = translate_header(path, texts, naming)
    if len({len(columns[index]) for index in header.headings}) > 1:
        shapes = ", ".join(f"{each.heading.name} {each.array.shape}" for each in signals[:_MAX_KEYS_SHOWN])
        raise InputError(f"The arrays of the log {path} differ in length: {shapes}. Each needs a row per sample.")
    cells = {heading.name: np.asarray(columns[index], dtype=float) for index, heading in header.headings.items()}
    return header.table(path, cells)


def _split_into_columns(
    path: Path, signal: _Signal, row_count: int | None, naming: ColumnNaming
) -> list[tuple[Heading, np.ndarray]]:
    """The columns of one array, each with a heading that is still in the log's terms."""
    name, unit = signal.heading
    values = signal.array.load()
    if values.ndim > 2:
        values = values.squeeze()
    if values.dtype.kind in _TIME_KINDS:
        values = (values - values[:1]) / np.timedelta64(1, "s")
        unit = "s"
    if values.dtype.kind not in NUMBER_KINDS or values.ndim not in (1, 2):
        raise InputError(f"In the log {path}, {'/'.join(signal.array.keys)} is not a column or a table of numbers.")
    is_renamed = naming.rename(signal.heading) is not None
    if signal.signal == "pose" and not is_renamed:
        raise InputError(f"The order in {name} of the log {path} is unknown. Save it as {', '.join(POSE_COLUMNS)}.")
    if signal.signal == "time" and not is_renamed and not is_known_heading(name, naming):
        name = "time"

    if values.ndim == 2:
        width = len(CARTESIAN_SIGNALS.get(signal.signal, range(naming.joint_count)))
        values = _with_a_row_per_sample(values, row_count, width)
    if values.ndim == 1 or values.shape[1] == 1:
        return [(Heading(name, unit), values.ravel())]
    return [(Heading(f"{name}_{j}", unit), column) for j, column in enumerate(values.T[:MAX_ARRAY_WIDTH])]


def _with_a_row_per_sample(matrix: np.ndarray, row_count: int | None, width: int) -> np.ndarray:
    """A matrix or its transpose, going by the length of the time, the expected width, or else the longer side."""
    rows, columns = matrix.shape
    if row_count in matrix.shape:
        return matrix if rows == row_count else matrix.T
    return matrix if columns == width or (rows >= columns and rows != width) else matrix.T


def _table_from_matrix(path: Path, arrays: Sequence[StoredArray], naming: ColumnNaming) -> Table:
    listed_count = len(naming.listed)
    matrices = [
        each for each in arrays if len(each.shape) == 2 and min(each.shape) > 1 and max(each.shape) >= listed_count
    ]
    if len(matrices) != 1:
        raise InputError("The columns of this file have names, so --columns takes pairs, as in --columns q=angles.")
    check_size(path, math.prod(matrices[0].shape))
    matrix = _with_a_row_per_sample(matrices[0].load(), None, listed_count)
    width = matrix.shape[1]
    if matrix.dtype.kind not in NUMBER_KINDS or width < listed_count:
        raise InputError(f"{listed_count} columns are named, but the log {path} has no matrix of that many numbers.")

    header = translate_header(path, naming.listed, ColumnNaming(naming.joint_count))
    table = header.table(path, {name: matrix[:, index].astype(float) for index, (name, _) in header.headings.items()})
    if width > listed_count:
        table.notes.append(f"The matrix has {width} columns. Those after the first {listed_count} are left out.")
    return table


def _follow_joint_names(table: Table, arrays: Sequence[StoredArray], naming: ColumnNaming) -> Table:
    """The table with its joints in the order of their names, if the file has a name for each."""
    position_count = sum(name.removeprefix("q_").isdigit() for name in table.cells)
    for array in arrays:
        if naming.places_joints or table.joint_order_is_known or position_count not in array.shape:
            continue
        if holds_joint_names(parse_heading(array.keys[-1]).name) and len(array.shape) <= 2:
            check_size(table.path, math.prod(array.shape))
            names = array.load()
            if names.dtype.kind in _TEXT_KINDS and names.size in (position_count, position_count * table.row_count):
                return _reordered(table, names.reshape(-1, position_count), naming)
    return table


def _reordered(table: Table, names: np.ndarray, naming: ColumnNaming) -> Table:
    """`names` has the shape (1, joints), or (rows, joints) if each row has its own."""
    name_lists, list_of_row = np.unique(names, axis=0, return_inverse=True)
    list_of_row = np.broadcast_to(list_of_row.ravel(), table.row_count)
    batches = []
    for k, name_list in enumerate(name_lists[:MAX_ARRAY_WIDTH]):
        rows = np.flatnonzero(list_of_row == k)
        texts = tuple(_as_text(name) for name in name_list)
        batches.append(Batch(texts, rows, {name: values[rows] for name, values in table.cells.items()}))
    ordered = join_batches(table.path, batches, naming) if len(name_lists) <= MAX_ARRAY_WIDTH else None
    if ordered is None:
        return table
    ordered.units = {name: table.units.get(name, "") for name in ordered.cells}
    ordered.notes += table.notes
    return ordered


def _as_text(name: str | bytes) -> str:
    return (name.decode(errors="replace") if isinstance(name, bytes) else str(name)).strip()
