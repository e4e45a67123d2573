"""A folder with one text file per signal.

Accepted:
    Files that end in .csv, .tsv, .txt or .dat, and are not hidden. Each is read as delimited text.
    A file without a header must be named after its signal, as `q.csv` and `log_i_actual.csv` are, or be named by
    `--columns q=STEM`. If it has more columns than that signal, then the first is the time.
    `--columns` as a list describes the files that have as many columns.
    Any other file is passed over with a note. The files may have different times, or none: see `merge_tables`.

Limits:
    `_MAX_FILES` files, each of at most `MAX_LOG_BYTES`, and `MAX_NUMBERS` numbers in all of them together.
"""

import dataclasses
import re
from pathlib import Path

from pliant.core.files import check_readable
from pliant.core.validation import InputError, OptionNeededError
from pliant.logs.columns import POSE_COLUMNS
from pliant.logs.headings import SIGNAL_OF_ALIAS, parse_heading
from pliant.logs.naming import ColumnNaming
from pliant.logs.readers.delimited import read_delimited
from pliant.logs.readers.layout import NoTableError, first_lines, usual_row_shape
from pliant.logs.rows.merging import merge_tables
from pliant.logs.table import MAX_LOG_BYTES, Table, check_size

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
_MAX_FILES = 32
_STEM_ALIASES = {"poses": "pose", "wrench": "ft", "wrenches": "ft"}
_ROS_POSE = "x,y,z,qx,qy,qz,qw"


def read_folder(folder: Path, naming: ColumnNaming) -> Table:
    tables: dict[Path, Table] = {}
    notes = []
    for path in _text_files(folder):
        check_readable(path, "log", MAX_LOG_BYTES)
        try:
            tables[path] = read_signal_file(path, naming, path.stem)
        except OptionNeededError:
            raise
        except InputError as error:
            if _signal_in_name(path.stem, naming) not in (None, "time", "pose"):
                raise
            notes.append(f"Passed over {path.name}: {error}")
        check_size(folder, sum(table.row_count * len(table.cells) for table in tables.values()))

    if not tables:
        raise InputError(
            f"No file in {folder} has a header, or the name of a signal such as q.csv. Try --columns q=STEM."
        )
    for path in _superfluous(tables, naming):
        notes.append(f"Passed over {path.name}, which the other files make needless.")
        del tables[path]
    merged = merge_tables(folder, list(tables.values()))
    merged.notes += notes
    return merged


def read_signal_file(path: Path, naming: ColumnNaming, stem: str, text_path: Path | None = None) -> Table:
    """Read one of several texts: by the list of `--columns` if that fits it, by its header, or by its name `stem`."""
    shape = usual_row_shape(first_lines(text_path or path))
    width = 0 if shape is None else shape.width
    signal = _signal_in_name(stem, naming)
    if naming.listed and width == len(naming.listed) and _list_may_describe(signal, naming):
        return read_delimited(path, naming, text_path)
    try:
        return read_delimited(path, dataclasses.replace(naming, listed=(), entries=naming.pairs), text_path)
    except NoTableError:
        if signal is None:
            raise

    # Only the user can say in which order a quaternion is.
    is_order_assumed = signal == "pose" and not naming.sources_of("pose")
    entries = _ROS_POSE if is_order_assumed else signal
    signal_width = len(ColumnNaming.parse(entries, naming.joint_count).listed)
    if width < signal_width or (is_order_assumed and width > signal_width + 1):
        raise InputError(f"The rows of {path} have {width} numbers, but {signal} needs {signal_width}.")
    time_entry = "time," if width > signal_width and parse_heading(signal).name != "time" else ""
    table = read_delimited(path, ColumnNaming.parse(time_entry + entries, naming.joint_count), text_path)
    if is_order_assumed:
        table.notes.append(
            f"It has no header, and is read as {time_entry}{_ROS_POSE}, in ROS's order. If w comes first, give "
            f"--columns {time_entry}{','.join(POSE_COLUMNS)}."
        )
    return table


def _text_files(folder: Path) -> list[Path]:
    visible = [path for path in folder.iterdir() if not path.name.startswith(".")]
    files = sorted(path for path in visible if path.suffix.lower() in _TEXT_SUFFIXES)
    if not 1 <= len(files) <= _MAX_FILES:
        raise InputError(
            f"The folder {folder} has {len(files)} text files; a log is 1 to {_MAX_FILES}, one per signal."
        )
    return files


def _signal_in_name(stem: str, naming: ColumnNaming) -> str | None:
    """The signal that a file is named after, as an entry of `--columns`."""
    name = re.sub(r"[\s.-]+", "_", stem.lower())
    name = name.removeprefix("log_").removesuffix("_log")
    renamed = dict(naming.renamed)
    if name in renamed:
        return renamed[name]
    return SIGNAL_OF_ALIAS.get(_STEM_ALIASES.get(name, name))


def _list_may_describe(signal: str | None, naming: ColumnNaming) -> bool:
    """Whether the list has a column of the signal that a file is named after, if it is named after one."""
    if signal is None:
        return True
    own_names = {parse_heading(text).name for text in ColumnNaming.parse(signal, naming.joint_count).listed}
    return any(parse_heading(text).name in own_names for text in naming.listed)


def _superfluous(tables: dict[Path, Table], naming: ColumnNaming) -> list[Path]:
    """The files that would only narrow the log.

    These are a file of times where all others have their own, and, unless the user names them, a pose beside the joint
    positions and a wrench that is not called `ft` beside one that is.
    """
    signals = {path: table for path, table in tables.items() if set(table.cells) - {"time"}}
    paths = []
    if signals and all("time" in table.cells for table in signals.values()):
        paths += [path for path in tables if path not in signals]
    if not naming.entries:
        has_joints = any("q_0" in table.cells for table in signals.values())
        wrench_count = sum("ft_fx" in table.cells for table in signals.values())
        for path, table in signals.items():
            name = parse_heading(path.stem).name
            is_spare_pose = has_joints and name.startswith("pose") and set(table.cells) <= {"time", *POSE_COLUMNS}
            if is_spare_pose or (wrench_count > 1 and name.startswith("wrench")):
                paths.append(path)
    return paths
