"""NumPy's npz files. Python objects are never unpickled.

Limits:
    The arrays that are loaded unpack to at most `MAX_UNPACKED_BYTES`. See `stored` for the rest.
"""

import functools
import io
import math
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError

import numpy as np

from pliant.core.validation import InputError
from pliant.logs.headings import holds_joint_names, parse_heading
from pliant.logs.naming import ColumnNaming
from pliant.logs.readers.arrays.stored import StoredArray, table_from_arrays
from pliant.logs.table import Table, check_unpacked_size

_HEADER_BYTES = 20_000  # NumPy accepts no longer header
_ERRORS = (ValueError, OSError, EOFError, MemoryError, RuntimeError, TokenError, zipfile.BadZipFile, zlib.error)


def read_npz(path: Path, naming: ColumnNaming) -> Table:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            arrays = [array for member in members if (array := _stored(path, archive, member))]
            return table_from_arrays(path, arrays, naming)
    except InputError:
        raise
    except _ERRORS as error:
        cause = "it holds Python objects, which are never unpickled" if "pickle" in str(error) else error
        raise InputError(f"The log {path} is not a readable npz file: {cause}.") from None


def _stored(path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> StoredArray | None:
    key = member.filename.removesuffix(".npy")
    with archive.open(member) as file:
        start = io.BytesIO(file.read(_HEADER_BYTES))
    major_version, _ = np.lib.format.read_magic(start)
    read_header = np.lib.format.read_array_header_1_0 if major_version == 1 else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(start)
    if dtype.hasobject and holds_joint_names(parse_heading(key).name):
        return None
    byte_count = max(member.file_size, math.prod(shape) * dtype.itemsize)
    return StoredArray((key,), shape, functools.partial(_load, path, archive, member, byte_count))


def _load(path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo, byte_count: int) -> np.ndarray:
    check_unpacked_size(path, byte_count)
    with archive.open(member) as file:
        return np.lib.format.read_array(file, allow_pickle=False)
