"""Opening a log of any kind."""

import re
from pathlib import Path

from pliant.core.files import check_readable
from pliant.core.validation import InputError
from pliant.logs.columns import GROUP_OF, Naming
from pliant.logs.readers.delimited import read_text_table
from pliant.logs.readers.npz_parquet import read_npz, read_parquet
from pliant.logs.readers.rosbag import read_bag
from pliant.logs.table import MAX_LOG_BYTES, Table, check_size, merged

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
_MOST_FILES = 32
_READERS = {
    b"PK\x03\x04": read_npz,
    b"PAR1": read_parquet,
    b"#ROSBAG": read_bag,
    b"\x89MCAP": read_bag,
    b"SQLite": read_bag,
}


def read_table(path: Path, columns: str | None = None, joint_count: int = 6) -> Table:
    """A file's kind is told by its first bytes. A folder is a ROS 2 bag, or has one text file per signal."""
    naming = Naming.parse(columns, joint_count)
    if path.is_dir():
        table = read_bag(path, naming) if (path / "metadata.yaml").exists() else _read_folder(path, naming, joint_count)
    else:
        check_readable(path, "log", MAX_LOG_BYTES)
        with path.open("rb") as file:
            start = file.read(8)
        if start.startswith((b"\x80", b"\x93NUMPY")):
            raise InputError(
                f"The log {path} is a pickle or a bare array. Save it as npz, with a name for each signal."
            )
        table = next((read for mark, read in _READERS.items() if start.startswith(mark)), read_text_table)(path, naming)
    table.count_joints_from_zero()
    return table


def _read_folder(folder: Path, naming: Naming, joint_count: int) -> Table:
    """A file that is named after a signal has the time and then that signal. Any other needs a header."""
    files = sorted(path for path in folder.iterdir() if path.suffix.lower() in _TEXT_SUFFIXES and path.name[0] != ".")
    if not 1 <= len(files) <= _MOST_FILES:
        raise InputError(
            f"The folder {folder} has {len(files)} text files; a log is 1 to {_MOST_FILES}, one per signal."
        )
    tables = []
    notes = []
    for path in files:
        check_readable(path, "log", MAX_LOG_BYTES)
        stem = re.sub(r"[\s.-]+", "_", path.stem.lower()).removeprefix("log_").removesuffix("_log")
        signal = dict(naming.renamed).get(stem, stem if GROUP_OF.get(stem, "time") not in ("time", "pose") else None)
        try:
            tables.append(read_text_table(path, naming))
        except InputError as error:
            if signal is None:
                notes.append(f"Passed over {path.name}: {error}")
                continue
            tables.append(read_text_table(path, Naming.parse(f"time,{signal}", joint_count)))
        tables[-1].count_joints_from_zero()
        check_size(folder, sum(values.size for table in tables for values in table.cells.values()))
    if not tables:
        raise InputError(
            f"No file in {folder} has a header, or the name of a signal such as q.csv. Try --columns q=STEM."
        )
    table = merged(folder, tables)
    table.notes += notes
    return table
