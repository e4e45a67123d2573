"""Files of named arrays: NumPy's npz, and Parquet. An array of shape (rows, n) is n columns."""

import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from pliant.core.optional_deps import require
from pliant.core.validation import InputError
from pliant.logs.columns import GROUP_OF, POSE_COLUMNS, Naming, split_heading
from pliant.logs.table import Table, check_size


def read_npz(path: Path, naming: Naming) -> Table:
    try:
        with np.load(path, allow_pickle=False) as archive:
            useful = _useful(archive.files, naming)
            sizes = {entry.filename.removesuffix(".npy"): entry.file_size for entry in archive.zip.infolist()}
            check_size(path, sum(sizes[key] for key in useful) / 8)
            return _table(path, useful, archive.__getitem__, naming)
    except InputError:
        raise
    except (ValueError, OSError, EOFError, MemoryError, zipfile.BadZipFile) as error:
        cause = "it holds Python objects, which are never unpickled" if "pickle" in str(error) else error
        raise InputError(f"The log {path} is not a readable npz file: {cause}.") from None


def read_parquet(path: Path, naming: Naming) -> Table:
    pa = require("logs", "pyarrow")
    parquet = require("logs", "pyarrow.parquet")

    def column(key: str) -> Any:
        values = file.read([key])[0].combine_chunks()
        if pa.types.is_nested(values.type):
            return values.flatten().to_numpy(zero_copy_only=False).reshape(len(values), -1)
        return values.to_numpy(zero_copy_only=False)

    try:
        with parquet.ParquetFile(path) as file:
            useful = _useful(file.schema_arrow.names, naming)
            check_size(
                path,
                file.metadata.num_rows
                * sum(7 if pa.types.is_nested(file.schema_arrow.field(k).type) else 1 for k in useful),
            )
            return _table(path, useful, column, naming)
    except InputError:
        raise
    except (pa.ArrowException, ValueError, OSError) as error:
        raise InputError(f"The log {path} is not a readable Parquet file: {error}") from None


def _useful(keys: Iterable[str], naming: Naming) -> list[str]:
    if naming.listed:
        raise InputError("The columns of this file have names, so --columns takes pairs, as in --columns q=angles.")
    renamed = dict(naming.renamed)
    return [key for key in keys if naming.name_of(key) or split_heading(key)[0] in {*GROUP_OF, *renamed}]


def _table(path: Path, keys: list[str], read: Callable[[str], Any], naming: Naming) -> Table:
    headings = []
    columns = []
    for key in keys:
        values = np.asarray(read(key))
        (name, unit) = split_heading(key)
        if values.dtype.kind in "mM":
            values = (values - values[:1]) / np.timedelta64(1, "s")
            unit = "s"
        if values.dtype.kind not in "iuf" or values.ndim not in (1, 2):
            raise InputError(f"In the log {path}, {key} is not a column or a table of numbers.")
        if GROUP_OF.get(name) == "pose" and name not in dict(naming.renamed):
            raise InputError(f"The order in {key} of the log {path} is unknown. Save it as {', '.join(POSE_COLUMNS)}.")
        is_single = values.ndim == 1 or values.shape[1] == 1
        headings += (
            [f"{name} ({unit})"] if is_single else [f"{name}_{j} ({unit})" for j in range(min(values.shape[1], 99))]
        )
        columns += [values.ravel()] if is_single else list(values.T[:99])
    named = naming.names_of(headings, path)
    if len({len(columns[k]) for k in named}) > 1:
        raise InputError(f"The arrays of the log {path} differ in length. Each needs a row per sample.")
    return Table(
        path, {name: np.asarray(columns[k], dtype=float) for k, (name, _) in named.items()}, dict(named.values())
    )
