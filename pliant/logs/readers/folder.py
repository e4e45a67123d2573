"""A folder with one text file per signal.

Accepted:
    Files that end in .csv, .tsv, .txt or .dat, and are not hidden. Each is read as delimited text, and needs a time.
    A file without a header must be named after its signal, as `q.csv` and `log_i_actual.csv` are, or be named by
    `--columns q=STEM`. Its columns are then the time and that signal. A pose is not recognised by its file's name.
    Any other file is passed over with a note. The files may be sampled at different times: see `merge_tables`.

Limits:
    `_MAX_FILES` files, each of at most `MAX_LOG_BYTES`, and `MAX_NUMBERS` numbers in all of them together.
"""

import re
from pathlib import Path

from pliant.core.files import check_readable
from pliant.core.validation import InputError
from pliant.logs.headings import SIGNAL_OF_ALIAS, ColumnNaming
from pliant.logs.readers.delimited import read_delimited
from pliant.logs.table import MAX_LOG_BYTES, Table, check_size, merge_tables

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
_MAX_FILES = 32


def read_folder(folder: Path, naming: ColumnNaming, joint_count: int) -> Table:
    tables = []
    notes = []
    number_count = 0
    for path in _text_files(folder):
        check_readable(path, "log", MAX_LOG_BYTES)
        try:
            table = read_delimited(path, naming)
        except InputError as error:
            signal = _signal_in_file_name(path, naming)
            if signal is None:
                notes.append(f"Passed over {path.name}: {error}")
                continue
            table = read_delimited(path, ColumnNaming.parse(f"time,{signal}", joint_count))
        table.number_joints_from_zero()
        tables.append(table)

        number_count += sum(values.size for values in table.cells.values())
        check_size(folder, number_count)

    if not tables:
        raise InputError(
            f"No file in {folder} has a header, or the name of a signal such as q.csv. Try --columns q=STEM."
        )
    merged = merge_tables(folder, tables)
    merged.notes += notes
    return merged


def _text_files(folder: Path) -> list[Path]:
    visible = [path for path in folder.iterdir() if not path.name.startswith(".")]
    files = sorted(path for path in visible if path.suffix.lower() in _TEXT_SUFFIXES)
    if not 1 <= len(files) <= _MAX_FILES:
        raise InputError(
            f"The folder {folder} has {len(files)} text files; a log is 1 to {_MAX_FILES}, one per signal."
        )
    return files


def _signal_in_file_name(path: Path, naming: ColumnNaming) -> str | None:
    """The signal that a file is named after, as an entry of `--columns`."""
    stem = re.sub(r"[\s.-]+", "_", path.stem.lower())
    stem = stem.removeprefix("log_").removesuffix("_log")
    renamed = dict(naming.renamed)
    if stem in renamed:
        return renamed[stem]
    if stem in SIGNAL_OF_ALIAS and SIGNAL_OF_ALIAS[stem] not in ("time", "pose"):
        return stem
    return None
