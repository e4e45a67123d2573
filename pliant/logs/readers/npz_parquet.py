"""Files of named arrays: NumPy's npz, and Parquet.

Accepted:
    An array of shape (rows,) or (rows, 1), which is one column. Its key is its heading.
    An array of shape (rows, n), or a Parquet column of lists. It gives the columns `KEY_0`, `KEY_1`, and so on.
    Integers and floats. Dates and durations become seconds since the first row.
    An array whose key Pliant has no use for may hold anything, since it is never loaded.

Refused:
    Python objects, which are never unpickled. Arrays of unequal length. `--columns` as a list.
    An array that is called `pose`, since the order of its quaternion is unknown.

Limits:
    The useful arrays have at most `MAX_NUMBERS` numbers. Only the first `_MAX_ARRAY_WIDTH` columns of each are read.
"""

import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from pliant.core.optional_deps import require
from pliant.core.validation import InputError
from pliant.logs.columns import POSE_COLUMNS
from pliant.logs.headings import SIGNAL_OF_ALIAS, ColumnNaming, Heading, parse_heading
from pliant.logs.table import Table, check_size

_MAX_ARRAY_WIDTH = 99
# These two serve to estimate the size of a log before it is loaded.
_BYTES_PER_NUMBER = 8
_ASSUMED_LIST_LENGTH = 7

# Values of `numpy.dtype.kind`.
_TIME_KINDS = "mM"
_NUMBER_KINDS = "iuf"


def read_npz(path: Path, naming: ColumnNaming) -> Table:
    try:
        with np.load(path, allow_pickle=False) as archive:
            keys = _useful_keys(archive.files, naming)
            byte_counts = {entry.filename.removesuffix(".npy"): entry.file_size for entry in archive.zip.infolist()}
            check_size(path, sum(byte_counts[key] for key in keys) / _BYTES_PER_NUMBER)
            return _table_from_arrays(path, keys, lambda key: archive[key], naming)
    except InputError:
        raise
    except (ValueError, OSError, EOFError, MemoryError, zipfile.BadZipFile) as error:
        cause = "it holds Python objects, which are never unpickled" if "pickle" in str(error) else error
        raise InputError(f"The log {path} is not a readable npz file: {cause}.") from None


def read_parquet(path: Path, naming: ColumnNaming) -> Table:
    arrow = require("logs", "pyarrow")
    parquet = require("logs", "pyarrow.parquet")

    def estimated_width(key: str) -> int:
        holds_lists = arrow.types.is_nested(file.schema_arrow.field(key).type)
        return _ASSUMED_LIST_LENGTH if holds_lists else 1

    def load(key: str) -> Any:
        values = file.read([key])[0].combine_chunks()
        if arrow.types.is_nested(values.type):
            return values.flatten().to_numpy(zero_copy_only=False).reshape(len(values), -1)
        return values.to_numpy(zero_copy_only=False)

    try:
        with parquet.ParquetFile(path) as file:
            keys = _useful_keys(file.schema_arrow.names, naming)
            check_size(path, file.metadata.num_rows * sum(estimated_width(key) for key in keys))
            return _table_from_arrays(path, keys, load, naming)
    except InputError:
        raise
    except (arrow.ArrowException, ValueError, OSError) as error:
        raise InputError(f"The log {path} is not a readable Parquet file: {error}") from None


def _useful_keys(keys: Iterable[str], naming: ColumnNaming) -> list[str]:
    """The keys that name a column or a whole signal."""
    if naming.listed:
        raise InputError("The columns of this file have names, so --columns takes pairs, as in --columns q=angles.")
    signal_names = set(SIGNAL_OF_ALIAS) | {theirs for theirs, _ in naming.renamed}
    return [key for key in keys if naming.translate(key) or parse_heading(key).name in signal_names]


def _table_from_arrays(path: Path, keys: list[str], load: Callable[[str], Any], naming: ColumnNaming) -> Table:
    header = []
    columns = []
    for key in keys:
        for heading, column in _split_into_columns(path, key, np.asarray(load(key)), naming):
            header.append(str(heading))
            columns.append(column)

    headings = naming.translate_header(header, path)
    if len({len(columns[index]) for index in headings}) > 1:
        raise InputError(f"The arrays of the log {path} differ in length. Each needs a row per sample.")
    cells = {heading.name: np.asarray(columns[index], dtype=float) for index, heading in headings.items()}
    return Table(path, cells, units=dict(headings.values()))


def _split_into_columns(
    path: Path, key: str, values: np.ndarray, naming: ColumnNaming
) -> list[tuple[Heading, np.ndarray]]:
    """The columns of one array, each with a heading that is still in the log's terms."""
    name, unit = parse_heading(key)
    if values.dtype.kind in _TIME_KINDS:
        values = (values - values[:1]) / np.timedelta64(1, "s")
        unit = "s"
    if values.dtype.kind not in _NUMBER_KINDS or values.ndim not in (1, 2):
        raise InputError(f"In the log {path}, {key} is not a column or a table of numbers.")
    if SIGNAL_OF_ALIAS.get(name) == "pose" and name not in dict(naming.renamed):
        raise InputError(f"The order in {key} of the log {path} is unknown. Save it as {', '.join(POSE_COLUMNS)}.")

    if values.ndim == 1 or values.shape[1] == 1:
        return [(Heading(name, unit), values.ravel())]
    return [(Heading(f"{name}_{j}", unit), column) for j, column in enumerate(values.T[:_MAX_ARRAY_WIDTH])]
