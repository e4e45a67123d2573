"""Opening a log of any format. Each module in `readers` says which forms it accepts, and which limits it enforces."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from pliant.core.files import check_readable
from pliant.core.validation import InputError, OptionNeededError, check_float
from pliant.logs.naming import ColumnNaming
from pliant.logs.readers.arrays.hdf5 import read_hdf5
from pliant.logs.readers.arrays.matlab import read_matlab
from pliant.logs.readers.arrays.npz import read_npz
from pliant.logs.readers.arrays.parquet import read_parquet
from pliant.logs.readers.delimited import read_delimited
from pliant.logs.readers.folder import read_folder
from pliant.logs.readers.formats import Format, format_of, refuse_unknown_format
from pliant.logs.readers.layout import NoTableError
from pliant.logs.readers.rosbag import read_bag
from pliant.logs.readers.xlsx import read_xlsx
from pliant.logs.rows.garbage import drop_garbage
from pliant.logs.rows.merging import align_interleaved
from pliant.logs.table import MAX_LOG_BYTES, Table

DEFAULT_JOINT_COUNT = 6

_MIN_RATE = 1e-3  # Hz
_MAX_RATE = 1e6  # Hz
_READERS: dict[Format, Callable[[Path, ColumnNaming], Table]] = {
    Format.TEXT: read_delimited,
    Format.FOLDER: read_folder,
    Format.BAG: read_bag,
    Format.XLSX: read_xlsx,
    Format.NPZ: read_npz,
    Format.PARQUET: read_parquet,
    Format.MATLAB: read_matlab,
    Format.HDF5: read_hdf5,
}
_FORMATS_WITH_PART = {"sheet": (Format.XLSX,), "group": (Format.MATLAB, Format.HDF5)}


def read_table(
    path: Path, columns: str | None = None, joint_count: int = DEFAULT_JOINT_COUNT, rate: float | None = None
) -> Table:
    """Read the columns of a log that Pliant has a use for, without its rows of garbage.

    Args:
        path: A file of at most `MAX_LOG_BYTES`, whose first bytes tell its format. Or a folder, which is either a
            ROS 2 bag or holds one text file per signal.
        columns: The value of `--columns`, as `ColumnNaming.parse` takes it. By default the headings alone are used.
        joint_count: How many joints the arm has, which tells its joints from others in the log. Default 6.
        rate: The rows per second (Hz) of a log without a time. It is refused for a log that has one.
    """
    naming = ColumnNaming.parse(columns, joint_count)
    if rate is not None:
        rate = check_float("--rate (Hz)", rate, low=_MIN_RATE, high=_MAX_RATE)
    table = _read(path, naming)
    if "joints" in naming.choices and not table.joint_order_is_known:
        raise InputError(f"--columns has joints={naming.choices['joints']}, but the log {path} names no such joints.")
    for entry in naming.unmatched_pairs(table.cells):
        table.notes.append(f"--columns has {entry}, but the log has nothing of that name.")

    if rate is not None:
        _add_time(table, rate)
    drop_garbage(table)
    align_interleaved(table)
    if table.time_origin:
        table.notes.append(f"Times are counted from the stamp {table.time_origin} s.")
    return table


def _read(path: Path, naming: ColumnNaming) -> Table:
    if not path.is_dir():
        check_readable(path, "log", MAX_LOG_BYTES)
    log_format = format_of(path)
    for part, formats in _FORMATS_WITH_PART.items():
        if part in naming.choices and log_format not in formats:
            raise InputError(f"--columns chooses a {part}, but the log {path} has none.")
    try:
        return _READERS[log_format](path, naming)
    except NoTableError:
        if log_format == Format.TEXT:
            refuse_unknown_format(path)
        raise


def _add_time(table: Table, rate: float) -> None:
    if "time" in table.cells:
        raise OptionNeededError(
            f"The log {table.path} has its own time, and --rate is only for a log without one.", {"--rate": None}
        )
    table.cells["time"] = np.arange(table.row_count) / rate
    table.units["time"] = "s"
