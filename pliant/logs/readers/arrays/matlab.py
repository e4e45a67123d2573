"""MATLAB files of versions 5 to 7, through SciPy. Those of version 7.3 are HDF5 files.

Accepted:
    Variables, and the fields of structs, as `stored` describes.
    A struct array with an element per sample, or with an element per run.

Refused:
    Objects, such as a `table` or a `timeseries`, whose layout is not public.

Limits:
    The whole file is within the limits of `check_matlab_size`.
"""

import functools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pliant.core.validation import InputError
from pliant.logs.naming import ColumnNaming
from pliant.logs.readers.arrays.matlab_size import check_matlab_size
from pliant.logs.readers.arrays.stored import NUMBER_KINDS, StoredArray, table_from_arrays
from pliant.logs.table import Table

_OBJECT_DATA = "__function_workspace__"  # SciPy's key for the bytes that hold a file's objects


def read_matlab(path: Path, naming: ColumnNaming) -> Table:
    from scipy.io import loadmat

    try:
        check_matlab_size(path)
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the names of objects
            variables = loadmat(file, simplify_cells=True)
        arrays = list(_walk((), {key: value for key, value in variables.items() if not key.startswith("__")}))
    except InputError:
        raise
    except Exception as error:  # SciPy raises errors of many types on a damaged file
        raise InputError(f"The log {path} is not a readable MATLAB file: {error}") from None

    if not arrays and _OBJECT_DATA in variables:
        raise InputError(
            f"The log {path} holds only MATLAB objects, such as a table or a timeseries. Save plain arrays, or export "
            "a CSV file with writetable."
        )
    return table_from_arrays(path, arrays, naming)


def _walk(keys: tuple[str, ...], value: Any) -> Iterator[StoredArray]:
    """The arrays in a value, as `loadmat` simplifies it: a struct is a dict, and a struct array a list of them."""
    if isinstance(value, dict):
        for key, field in value.items():
            yield from _walk((*keys, key), field)
    elif isinstance(value, list) and all(isinstance(element, dict) for element in value):
        samples = _stacked(value)
        yield from _walk(keys, samples or {str(number): run for number, run in enumerate(value, 1)})
    elif isinstance(value, np.ndarray) and value.size and value.dtype.names is None:
        is_cell_of_texts = value.dtype.hasobject and all(isinstance(cell, str) for cell in value.flat)
        load = functools.partial(np.asarray, value, dtype=str if is_cell_of_texts else None)
        yield StoredArray(keys, value.shape, load)


def _stacked(elements: list[dict[str, Any]]) -> dict[str, np.ndarray]:
    """The numeric fields of a struct array, with a row per element. There are none if an element holds a matrix."""
    fields = {}
    for key in elements[0] if elements else ():
        values = [np.asarray(each.get(key)) for each in elements if not isinstance(each.get(key), dict | list)]
        if any(value.ndim > 1 for value in values):
            return {}
        is_numeric = len(values) == len(elements) and all(value.dtype.kind in NUMBER_KINDS for value in values)
        if is_numeric and len({value.shape for value in values}) == 1:
            fields[key] = np.stack(values)
    return fields
