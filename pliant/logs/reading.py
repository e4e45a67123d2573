"""Opening a log of any format. Each module in `readers` says which forms it accepts, and which limits it enforces."""

from collections.abc import Callable
from pathlib import Path

from pliant.core.files import check_readable
from pliant.core.validation import InputError
from pliant.logs.headings import ColumnNaming
from pliant.logs.readers.delimited import read_delimited
from pliant.logs.readers.folder import read_folder
from pliant.logs.readers.npz_parquet import read_npz, read_parquet
from pliant.logs.readers.rosbag import read_bag
from pliant.logs.table import MAX_LOG_BYTES, Table

DEFAULT_JOINT_COUNT = 6

_SIGNATURE_BYTES = 8
_READERS_BY_SIGNATURE = {
    b"PK\x03\x04": read_npz,  # a zip archive
    b"PAR1": read_parquet,
    b"#ROSBAG": read_bag,  # ROS 1
    b"\x89MCAP": read_bag,  # ROS 2
    b"SQLite": read_bag,  # ROS 2
}
_PICKLE_SIGNATURE = b"\x80"
_NPY_SIGNATURE = b"\x93NUMPY"


def read_table(
    path: Path, columns: str | None = None, joint_count: int = DEFAULT_JOINT_COUNT, rate: float | None = None
) -> Table:
    """Read the columns of a log that Pliant has a use for.

    Args:
        path: A file of at most `MAX_LOG_BYTES`, whose first bytes tell its format. Or a folder, which is either a
            ROS 2 bag or holds one text file per signal.
        columns: The value of `--columns`, as `ColumnNaming.parse` takes it. By default the headings alone are used.
        joint_count: How many columns a joint signal stands for, where columns are named by their order. Default 6.
    """
    naming = ColumnNaming.parse(columns, joint_count)
    if not path.is_dir():
        check_readable(path, "log", MAX_LOG_BYTES)
        read = _reader_for(path)
        table = read(path, naming)
    elif (path / "metadata.yaml").exists():
        table = read_bag(path, naming)
    else:
        table = read_folder(path, naming, joint_count)
    table.number_joints_from_zero()
    return table


def _reader_for(path: Path) -> Callable[[Path, ColumnNaming], Table]:
    """The reader for a file. One without a known signature is taken for text."""
    with path.open("rb") as file:
        start = file.read(_SIGNATURE_BYTES)
    if start.startswith((_PICKLE_SIGNATURE, _NPY_SIGNATURE)):
        raise InputError(f"The log {path} is a pickle or a bare array. Save it as npz, with a name for each signal.")
    for signature, reader in _READERS_BY_SIGNATURE.items():
        if start.startswith(signature):
            return reader
    return read_delimited
