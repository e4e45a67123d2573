"""HDF5 files, and MATLAB's of version 7.3, through h5py.

Accepted:
    Datasets in any groups, as `stored` describes. The fields of a compound dataset count as datasets.
    A unit in the attribute `unit` or `units`. The joints' names in a dataset or an attribute.

Refused:
    Whatever could lie in another file. Soft and external links are not followed. A useful dataset must not be virtual,
    nor have external storage.

Limits:
    `_MAX_ITEMS` groups and datasets. A dataset that is loaded, with its chunks, unpacks to `MAX_UNPACKED_BYTES`.
"""

import functools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pliant.core.optional_deps import require
from pliant.core.validation import InputError
from pliant.logs.headings import holds_joint_names, parse_heading
from pliant.logs.naming import ColumnNaming
from pliant.logs.readers.arrays.stored import MAX_ARRAY_WIDTH, StoredArray, table_from_arrays
from pliant.logs.table import Table, check_unpacked_size

_MAX_ITEMS = 10_000
_MAX_NAME_LENGTH = 200  # characters of a joint's name
_MATLAB_INTERNALS = ("#refs#", "#subsystem#")


def read_hdf5(path: Path, naming: ColumnNaming) -> Table:
    h5py = require("logs", "h5py")
    try:
        with h5py.File(path, "r", locking=False) as file:
            return table_from_arrays(path, list(_walk(path, file)), naming)
    except InputError:
        raise
    except (OSError, ValueError, TypeError, KeyError, RuntimeError, MemoryError) as error:
        raise InputError(f"The log {path} is not a readable HDF5 file: {error}") from None


def _walk(path: Path, file: Any) -> Iterator[StoredArray]:
    h5py = require("logs", "h5py")
    groups: list[tuple[tuple[str, ...], Any]] = [((), file)]
    seen = {file["/"].id}  # since hard links may form a cycle
    item_count = 0
    for keys, group in groups:
        yield from _names_in_attributes(keys, group)
        for key in group:
            item_count += 1
            if item_count > _MAX_ITEMS:
                raise InputError(f"The log {path} has too many groups and datasets; the limit is {_MAX_ITEMS}.")
            if key in _MATLAB_INTERNALS:
                continue
            if not isinstance(group.get(key, getlink=True), h5py.HardLink):
                yield StoredArray((*keys, key), (0,), functools.partial(_refuse_outside, path, key))
                continue
            item = group[key]
            if isinstance(item, h5py.Dataset):
                yield from _arrays_of(path, (*keys, key), item)
            elif isinstance(item, h5py.Group) and item.id not in seen:
                seen.add(item.id)
                groups.append(((*keys, key), item))


def _arrays_of(path: Path, keys: tuple[str, ...], dataset: Any) -> Iterator[StoredArray]:
    # To give the shape of a virtual dataset, the library may open its sources.
    if dataset.is_virtual or dataset.external:
        yield StoredArray(keys, (0,), functools.partial(_refuse_outside, path, keys[-1]))
        return
    if dataset.shape is None or "MATLAB_empty" in dataset.attrs:
        return
    yield from _names_in_attributes(keys[:-1], dataset)
    for field in dataset.dtype.names or ():
        shape = dataset.shape + dataset.dtype[field].shape
        yield StoredArray((*keys, field), shape, functools.partial(_load, path, dataset, field))
    if dataset.dtype.names is None:
        is_matlab = "MATLAB_class" in dataset.attrs
        shape = dataset.shape[::-1] if is_matlab else dataset.shape + dataset.dtype.shape
        yield StoredArray(keys, shape, functools.partial(_load, path, dataset, None), _unit_of(dataset))


def _names_in_attributes(keys: tuple[str, ...], item: Any) -> Iterator[StoredArray]:
    for key in item.attrs:
        if holds_joint_names(parse_heading(key).name):
            names = np.asarray(item.attrs[key])
            if names.ndim == 1 and len(names) <= MAX_ARRAY_WIDTH:
                yield StoredArray((*keys, key), names.shape, functools.partial(_as_texts, names))


def _unit_of(dataset: Any) -> str:
    unit = dataset.attrs.get("units", dataset.attrs.get("unit"))
    return _as_text(unit).strip().lower() if isinstance(unit, str | bytes) else ""


def _load(path: Path, dataset: Any, field: str | None) -> np.ndarray:
    """A dataset, or one field of it. MATLAB's are turned back, since it stores their transpose."""
    h5py = require("logs", "h5py")
    if dataset.is_virtual or dataset.external:
        _refuse_outside(path, dataset.name)
    check_unpacked_size(path, max(dataset.size, math.prod(dataset.chunks or ())) * dataset.dtype.itemsize)
    dtype = dataset.dtype if field is None else dataset.dtype[field]
    if dtype.hasobject and dataset.size > MAX_ARRAY_WIDTH:  # its size in memory is unknown
        return np.empty(0, dtype=object)

    values = np.asarray(dataset[()] if field is None else dataset.fields(field)[()])
    if h5py.check_ref_dtype(dtype):
        return np.array([_matlab_text(path, dataset.file[reference]) for reference in values.ravel()])
    if h5py.check_string_dtype(dtype) and dtype.hasobject:
        return _as_texts(values)
    return values.T if "MATLAB_class" in dataset.attrs else values


def _matlab_text(path: Path, item: Any) -> str:
    """The text in one cell of a cell array, or nothing if it holds something else."""
    if _as_text(item.attrs.get("MATLAB_class", "")) != "char" or item.dtype.kind != "u":
        return ""
    if item.is_virtual or item.size > _MAX_NAME_LENGTH:
        return ""
    return "".join(map(chr, _load(path, item, None).ravel()))


def _as_texts(values: np.ndarray) -> np.ndarray:
    return np.array([_as_text(value)[:_MAX_NAME_LENGTH] for value in values.ravel()]).reshape(values.shape)


def _as_text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _refuse_outside(path: Path, key: str) -> np.ndarray:
    raise InputError(
        f"In the log {path}, {key} is a link, or is stored in another file. Pliant reads only what the file itself "
        "holds, so copy the data into it."
    )
