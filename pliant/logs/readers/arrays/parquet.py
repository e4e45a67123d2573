"""Parquet files, through pyarrow. A column of lists is a matrix.

Limits:
    A column that is loaded unpacks to at most `MAX_UNPACKED_BYTES`. See `stored` for the rest.
"""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from pliant.core.optional_deps import require
from pliant.core.validation import InputError
from pliant.logs.naming import ColumnNaming
from pliant.logs.readers.arrays.stored import StoredArray, table_from_arrays
from pliant.logs.table import Table, check_unpacked_size

_BYTES_PER_CHARACTER = 4  # in NumPy


def read_parquet(path: Path, naming: ColumnNaming) -> Table:
    arrow = require("logs", "pyarrow")
    parquet = require("logs", "pyarrow.parquet")
    try:
        # As a dictionary, a string is held once, however many rows repeat it.
        texts = [leaf.path for leaf in parquet.read_metadata(path).schema if leaf.physical_type == "BYTE_ARRAY"]
        with parquet.ParquetFile(path, read_dictionary=texts) as file:
            arrays = [_stored(path, file, key) for key in file.schema_arrow.names]
            return table_from_arrays(path, arrays, naming)
    except InputError:
        raise
    except (arrow.ArrowException, ValueError, OSError) as error:
        raise InputError(f"The log {path} is not a readable Parquet file: {error}") from None


def _stored(path: Path, file: Any, key: str) -> StoredArray:
    """A column, with the size that the file's metadata give."""
    metadata = file.metadata
    leaves = [k for k, leaf in enumerate(file.schema) if leaf.path == key or leaf.path.startswith(f"{key}.")]
    chunks = [metadata.row_group(group).column(k) for group in range(metadata.num_row_groups) for k in leaves]
    width = -(-sum(chunk.num_values for chunk in chunks) // max(1, metadata.num_rows))  # rounded up
    shape = (metadata.num_rows,) if width <= 1 else (metadata.num_rows, width)
    byte_count = sum(chunk.total_uncompressed_size for chunk in chunks)
    for k in leaves:
        byte_count += metadata.num_rows * width * max(0, file.schema.column(k).length)  # of fixed-length strings
    return StoredArray((key,), shape, functools.partial(_load, path, file, key, byte_count))


def _load(path: Path, file: Any, key: str, byte_count: int) -> np.ndarray:
    types = require("logs", "pyarrow").types
    check_unpacked_size(path, byte_count)
    column = file.read([key])[0].combine_chunks()
    if types.is_struct(column.type):
        raise InputError(f"In the log {path}, {key} is not a column or a table of numbers.")
    is_matrix = types.is_nested(column.type)
    values = column.flatten() if is_matrix else column
    if is_matrix and len(column.value_lengths().unique()) > 1:
        raise InputError(f"In the log {path}, the lists in {key} differ in length. Keep only the arm's rows.")

    if types.is_dictionary(values.type):
        texts = values.dictionary.to_pylist()
        longest = max((len(str(text)) for text in texts), default=0)
        check_unpacked_size(path, _BYTES_PER_CHARACTER * longest * max(len(values), len(texts)))
        array = np.array(texts or [""])[values.indices.fill_null(0).to_numpy()]
    else:
        array = values.to_numpy(zero_copy_only=False)
    return array.reshape(len(column), -1) if is_matrix else array
