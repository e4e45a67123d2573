"""Delimited text, as people and programs save it: CSV, TSV, and the exports of RTDE, ROS, libfranka and mc_rtc.

Accepted:
    UTF-8, UTF-16 and UTF-32.
    A tab, a semicolon, a bar, a comma or spaces between the fields.
    A decimal point or a decimal comma, but not both in one column.
    Any lines above the header, and a row of units below it.
    No header at all, if `--columns` lists the columns. Unnamed columns at the end are left out.
    Rows that name their joints: see `joint_rows`.

A field that is not a number becomes NaN, and `Table.keep_complete_rows` later drops its row. The same happens to a row
with a field too many, and to a last line that was cut off inside a number. Still longer rows are dropped at once.

Limits:
    The header lies in the first `SEARCHED_LINES` lines, and has at least two headings that Pliant knows.
    A row has at most `MAX_COLUMNS` fields. The useful columns have at most `MAX_NUMBERS` numbers.
"""

import warnings
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from pliant.core.files import encoding_of
from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.logs.joint_names import NO_NAMES_NOTE
from pliant.logs.naming import ColumnNaming
from pliant.logs.readers.clocks import NANOSECONDS, SECONDS, WHOLE_NANOSECONDS, set_clock, split_stamp, stamp_columns
from pliant.logs.readers.fields import ends_inside_number, parse_column, refuse_formatted_numbers
from pliant.logs.readers.joint_rows import names_its_joints, read_joint_rows
from pliant.logs.readers.layout import Layout, find_layout, first_lines, split_fields
from pliant.logs.table import Table, check_size

_SIZE_ESTIMATE_FACTOR = 0.9  # keeps the estimate low, so that it refuses only what is clearly too large
_CHUNK_CELLS = 4_000_000  # parsed at once
_PLOTJUGGLER_TIME = "__time"


def read_delimited(path: Path, naming: ColumnNaming, text_path: Path | None = None) -> Table:
    """Read a text file. If the log at `path` has been converted to text, then `text_path` is that text."""
    text_path = text_path or path
    encoding = encoding_of(text_path)
    lines = first_lines(text_path)
    layout = find_layout(path, lines, naming)

    data_lines = lines[layout.first_data_line :]
    row_bytes = max((len(line.encode(encoding, "replace")) for line in data_lines), default=1)
    estimated_rows = _SIZE_ESTIMATE_FACTOR * text_path.stat().st_size / row_bytes
    check_size(path, estimated_rows * len(layout.header.headings))
    refuse_formatted_numbers(path, layout, data_lines)

    is_cut_off = ends_inside_number(text_path)
    with text_path.open(encoding=encoding, errors="replace") as file:
        for _ in range(layout.first_data_line):
            file.readline()
        if names_its_joints(layout, data_lines, naming):
            table = read_joint_rows(path, file, layout, naming, is_cut_off=is_cut_off)
        else:
            table = _read_table(path, file, layout, naming, is_cut_off=is_cut_off)
            if _is_joint_state_export(layout) and not (table.joint_order_is_known or naming.places_joints):
                table.notes.append(NO_NAMES_NOTE)

    table.wrench_frame = _wrench_frame(layout, data_lines)
    if _PLOTJUGGLER_TIME in (text.strip().lower() for text in layout.texts):
        _drop_other_topics(table)
    set_clock(table, layout)
    return table


def _read_table(path: Path, file: TextIO, layout: Layout, naming: ColumnNaming, *, is_cut_off: bool) -> Table:
    columns = {index: heading.name for index, heading in layout.header.headings.items()}
    # Only through its warnings does pandas tell of the rows that it drops.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cells = _read_columns(path, file, layout, columns | stamp_columns(layout, naming))
    dropped_count = sum(str(warning.message).count("Skipping line") for warning in caught)

    table = layout.header.table(path, cells)
    if dropped_count:
        table.notes.append(f"Left out {dropped_count} rows with too many fields.")
    if is_cut_off and table.row_count:
        for values in cells.values():
            values[-1] = np.nan
    return table


def _read_columns(path: Path, file: TextIO, layout: Layout, columns: dict[int, str]) -> dict[str, Array]:
    """The given columns by name. The file is read in chunks, so the other columns are never held whole."""
    pieces: dict[str, list[Array]] = {name: [np.zeros(0)] for name in columns.values() if name != WHOLE_NANOSECONDS}
    extra_column = layout.width  # only a row that is too long has a value there
    row_count = 0
    too_long_count = 0
    try:
        chunks = pd.read_csv(
            file,
            sep=r"\s+" if layout.separator == " " else layout.separator,
            names=range(extra_column + 1),
            dtype={index: str for index, name in columns.items() if name == WHOLE_NANOSECONDS},
            index_col=False,
            skipinitialspace=True,
            on_bad_lines="warn",
            chunksize=_CHUNK_CELLS // layout.width,
        )
        for chunk in chunks:
            rows = chunk.dropna(how="all")
            is_too_long = rows[extra_column].notna().to_numpy()
            row_count += len(rows)
            too_long_count += is_too_long.sum()
            check_size(path, row_count * len(pieces))
            for index, name in columns.items():
                for part, numbers in _parse_parts(path, name, rows[index]).items():
                    pieces.setdefault(part, []).append(np.where(is_too_long, np.nan, numbers))
    except (pd.errors.ParserError, pd.errors.EmptyDataError, OverflowError) as error:
        raise InputError(f"The log {path} is not a readable table: {error}") from None

    if too_long_count > row_count / 2:
        raise InputError(f"The rows of the log {path} have more fields than its header. Are its decimal marks commas?")
    # Each column's pieces are freed as soon as they are joined.
    return {name: np.concatenate(pieces.pop(name)) for name in list(pieces)}


def _parse_parts(path: Path, name: str, column: pd.Series) -> dict[str, Array]:
    """The numbers of a column by name. A stamp in whole nanoseconds gives two columns."""
    if name != WHOLE_NANOSECONDS:
        return {name: parse_column(path, name, column)}
    stamps = [split_stamp(str(text)) for text in column]
    return {part: np.array([stamp[part] for stamp in stamps], dtype=float) for part in (SECONDS, NANOSECONDS)}


def _is_joint_state_export(layout: Layout) -> bool:
    has_stamp = any("header_stamp" in name for name in layout.names)
    return has_stamp and any(name.endswith(("position0", "position_0")) for name in layout.names)


def _drop_other_topics(table: Table) -> None:
    """Drop the rows that have only a time. PlotJuggler writes one for each message of a topic that is not read."""
    is_other = np.isfinite(table.cells.get("time", np.full(table.row_count, np.nan)))
    for name, values in table.cells.items():
        if name not in ("time", SECONDS, NANOSECONDS):
            is_other &= np.isnan(values)
    table.keep_rows(~is_other)


def _wrench_frame(layout: Layout, data_lines: list[str]) -> str:
    """The `frame_id` of the topic from which the wrench was exported, if the first lines show it."""
    names = layout.names
    force = [index for index, heading in layout.header.headings.items() if heading.name == "ft_fx"]
    if not force or not names or not names[force[0]].endswith("wrench_force_x"):
        return ""
    frame_name = names[force[0]].removesuffix("wrench_force_x") + "header_frame_id"
    if frame_name not in names:
        return ""
    index = names.index(frame_name)
    rows = (split_fields(line, layout.separator) for line in data_lines)
    return next((row[index].strip(" '\"") for row in rows if len(row) > index and row[index].strip()), "")
