"""Delimited text, as people and programs save it: CSV, TSV, and the recordings of UR's RTDE.

Accepted:
    UTF-8, and UTF-16 or UTF-32 with a byte-order mark.
    A tab, a semicolon, a bar, a comma or spaces between the fields.
    A decimal point or a decimal comma, but not both in one column.
    Any lines above the header, and a row of units below it.
    No header at all, if `--columns` lists every column.

A field that is not a number becomes NaN, and `Table.keep_complete_rows` later drops its row. The same happens to a row
with a field too many, and to a last line that was cut off inside a number. Still longer rows are dropped at once.

Limits:
    The header lies in the first `_SEARCHED_LINES` lines, and has at least two headings that Pliant knows.
    A row has at most `MAX_COLUMNS` fields. The useful columns have at most `MAX_NUMBERS` numbers.
"""

import csv
import itertools
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pliant.core.files import encoding_of
from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.logs.headings import ColumnNaming, Heading
from pliant.logs.table import NO_UNIT, TO_SI, Table, check_size

MAX_COLUMNS = 1000
_SEARCHED_LINES = 100
_MAX_LINE_LENGTH = 100_000  # characters; the search for the header splits a longer line
_MIN_KNOWN_HEADINGS = 2  # since a title may say "time" too
_SIZE_ESTIMATE_FACTOR = 0.9  # keeps the estimate low, so that it refuses only what is clearly too large
_CHUNK_CELLS = 4_000_000  # parsed at once
_TAIL_BYTES = 20_000  # at the end of the file, which show how many decimals a line ends with
_MIN_TAIL_LINES = 3  # whole lines that it takes to show that

_SEPARATORS = ("\t", ";", "|", ",", " ")  # in order of preference
_NUMBER = re.compile(r"\s*[-+\N{MINUS SIGN}]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?\s*")
_LETTER_BUT_E = re.compile(r"[a-df-zA-DF-Z]")  # a row of numbers has none


@dataclass(frozen=True)
class _Layout:
    """Where a file's numbers are."""

    first_data_line: int  # counted from zero
    separator: str
    width: int  # fields per row
    headings: dict[int, Heading]  # of the useful columns, by index


class _Header(NamedTuple):
    """A line that may be the header, split at one of the separators."""

    line_index: int
    separator: str
    fields: list[str]
    known_count: int  # of the fields that are headings which Pliant knows


def read_delimited(path: Path, naming: ColumnNaming) -> Table:
    encoding = encoding_of(path)
    lines = _first_lines(path, encoding)
    layout = _layout_from_list(path, lines, naming) if naming.listed else _layout_from_header(path, lines, naming)
    if layout.width > MAX_COLUMNS:
        raise InputError(f"The log {path} has {layout.width} columns; the limit is {MAX_COLUMNS}.")

    data_lines = lines[layout.first_data_line :]
    row_bytes = max((len(line.encode(encoding, "replace")) for line in data_lines), default=1)
    estimated_rows = _SIZE_ESTIMATE_FACTOR * path.stat().st_size / row_bytes
    check_size(path, estimated_rows * len(layout.headings))

    # Only through its warnings does pandas tell of the rows that it drops.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cells = _read_columns(path, encoding, layout)
    dropped_count = sum(str(warning.message).count("Skipping line") for warning in caught)

    table = Table(path, cells, units=dict(layout.headings.values()))
    if dropped_count:
        table.notes.append(f"Left out {dropped_count} rows with too many fields.")
    first_column = next(iter(cells.values()), np.zeros(0))
    if len(first_column) and _ends_inside_number(path):
        first_column[-1] = np.nan  # one NaN makes the row incomplete
    return table


def _first_lines(path: Path, encoding: str) -> list[str]:
    lines: list[str] = []
    with path.open(encoding=encoding, errors="replace") as file:
        while len(lines) < _SEARCHED_LINES:
            line = file.readline(_MAX_LINE_LENGTH)
            if not line:
                break
            lines.append(line)
    return lines


def _split_fields(line: str, separator: str) -> list[str]:
    """The fields of a line, which may be quoted, and may follow a comment mark."""
    text = line.replace("\0", "").strip("\r\n").removeprefix("#")
    if separator == " ":
        text = text.strip()
    rows = csv.reader([text], delimiter=separator, skipinitialspace=True)
    return next(rows, [])


def _layout_from_header(path: Path, lines: list[str], naming: ColumnNaming) -> _Layout:
    """The header is the line with the largest number of known headings. Of several such lines, it is the first."""
    header = max(_header_candidates(lines, naming), key=lambda candidate: candidate.known_count, default=None)
    if header is None or header.known_count < _MIN_KNOWN_HEADINGS:
        raise InputError(
            f"The log {path} has no header with columns that Pliant knows, such as `time` and `q_0`, in its first "
            f"{_SEARCHED_LINES} lines. Name them in order, as in --columns time,q,dq,tau, or as in --columns q=angle."
        )
    headings = naming.translate_header(header.fields, path)

    first_data_line = header.line_index + 1
    units = _row_of_units(lines[first_data_line], header.separator) if first_data_line < len(lines) else {}
    if units:
        first_data_line += 1
        for index, heading in headings.items():
            headings[index] = Heading(heading.name, heading.unit or units.get(index, ""))
    return _Layout(first_data_line, header.separator, len(header.fields), headings)


def _header_candidates(lines: list[str], naming: ColumnNaming) -> Iterator[_Header]:
    for line_index, line in enumerate(lines):
        if not _LETTER_BUT_E.search(line):
            continue
        for separator in _SEPARATORS:
            fields = _split_fields(line, separator)
            known_count = sum(naming.translate(field) is not None for field in fields[:MAX_COLUMNS])
            yield _Header(line_index, separator, fields, known_count)


def _row_of_units(line: str, separator: str) -> dict[int, str]:
    """The units in a line, by column index. There are none unless the line has a known unit and no number."""
    fields = [field.strip().strip("()[]").lower() for field in _split_fields(line, separator)]
    has_unit = any(field in TO_SI and field not in NO_UNIT for field in fields)
    has_number = any(_NUMBER.fullmatch(field) for field in fields)
    return dict(enumerate(fields)) if has_unit and not has_number else {}


def _layout_from_list(path: Path, lines: list[str], naming: ColumnNaming) -> _Layout:
    """The data begin at the first line that is mostly numbers, and has as many fields as `--columns` lists."""
    width = len(naming.listed)
    other_widths = set()
    for (line_index, line), separator in itertools.product(enumerate(lines), _SEPARATORS):
        fields = _split_fields(line.rstrip().removesuffix(separator), separator)
        numbers = [field for field in fields if _NUMBER.fullmatch(field)]
        if len(fields) < 2 or len(numbers) <= len(fields) / 2:
            continue
        if len(fields) == width:
            return _Layout(line_index, separator, width, ColumnNaming().translate_header(naming.listed, path))
        other_widths.add(len(fields))
    raise InputError(
        f"{width} columns are named, but the rows of the log {path} have {max(other_widths, default='no')} numbers."
    )


def _read_columns(path: Path, encoding: str, layout: _Layout) -> dict[str, Array]:
    """The useful columns by name. The file is read in chunks, so the other columns are never held whole."""
    pieces: dict[str, list[Array]] = {heading.name: [np.zeros(0)] for heading in layout.headings.values()}
    extra_column = layout.width  # only a row that is too long has a value there
    row_count = 0
    too_long_count = 0

    with path.open(encoding=encoding, errors="replace") as file:
        for _ in range(layout.first_data_line):
            file.readline()
        try:
            chunks = pd.read_csv(
                file,
                sep=r"\s+" if layout.separator == " " else layout.separator,
                names=range(extra_column + 1),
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
                for index, heading in layout.headings.items():
                    numbers = _parse_numbers(path, heading.name, rows[index])
                    pieces[heading.name].append(np.where(is_too_long, np.nan, numbers))
        except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
            raise InputError(f"The log {path} is not a readable table: {error}") from None

    if too_long_count > row_count / 2:
        raise InputError(f"The rows of the log {path} have more fields than its header. Are its decimal marks commas?")
    # Each column's pieces are freed as soon as they are joined.
    return {name: np.concatenate(pieces.pop(name)) for name in list(pieces)}


def _parse_numbers(path: Path, name: str, column: pd.Series) -> Array:
    """A column as floats, with either decimal mark. What is not a number becomes NaN."""
    if pd.api.types.is_numeric_dtype(column):
        return np.asarray(column, dtype=float)
    text = column.astype(str).str.strip().str.replace("\N{MINUS SIGN}", "-")
    read_with_point = pd.to_numeric(text, errors="coerce")
    read_with_either = pd.to_numeric(text.str.replace(",", "."), errors="coerce")

    has_comma = read_with_either.notna() & read_with_point.isna()
    has_point = read_with_point.notna() & text.str.contains(".", regex=False)
    if has_comma.any() and has_point.any():
        raise InputError(
            f"In the log {path}, column {name} has both points and commas, as in {text[has_comma].iloc[0]!r}. "
            "Use one decimal mark, and no thousands separator."
        )
    return np.asarray(read_with_either, dtype=float)


def _ends_inside_number(path: Path) -> bool:
    """Whether the file was cut off inside its last number.

    That shows only if the lines above all end with the same number of decimals, and the last line has fewer.
    """
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _TAIL_BYTES))
        lines = file.read().split(b"\n")
    whole_lines = lines[1:-1]  # the tail may begin in the middle of a line
    unfinished_line = lines[-1]
    if len(whole_lines) < _MIN_TAIL_LINES or not unfinished_line.strip():
        return False
    decimal_counts = {_final_decimal_count(line) for line in whole_lines}
    return len(decimal_counts) == 1 and _final_decimal_count(unfinished_line) < decimal_counts.pop()


def _final_decimal_count(line: bytes) -> int:
    match = re.search(rb"\.(\d+)\s*$", line)
    return len(match[1]) if match else 0
