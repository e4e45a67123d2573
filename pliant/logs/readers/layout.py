"""Where the numbers of a text file are, as its first `SEARCHED_LINES` lines show."""

import csv
import dataclasses
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pliant.core.files import encoding_of
from pliant.core.validation import InputError
from pliant.logs.columns import joint_signal_of
from pliant.logs.header import Header, is_known_heading, translate_header
from pliant.logs.headings import Heading, holds_joint_names, parse_heading, whole_signal
from pliant.logs.naming import ColumnNaming
from pliant.logs.table import MAX_COLUMNS, NO_UNIT, TO_SI

SEARCHED_LINES = 100
NUMBER = re.compile(r"\s*[-+\N{MINUS SIGN}]?(\d+(?:[.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?\s*")
MAX_LINE_LENGTH = 100_000  # characters; the search for the header splits a longer line

_MIN_KNOWN_HEADINGS = 2  # since a title may say "time" too
_SEPARATORS = ("\t", ";", "|", ",", " ")  # in order of preference
_LETTER_BUT_E = re.compile(r"[a-df-zA-DF-Z]")  # a row of numbers has none


class NoTableError(InputError):
    """A text in which neither a header nor the listed columns were found."""


@dataclass(frozen=True)
class Layout:
    """Where a file's numbers are."""

    first_data_line: int  # counted from zero
    separator: str
    width: int  # fields per row
    texts: list[str]  # the file's own headings; empty if it has none
    header: Header

    @property
    def names(self) -> list[str]:
        """The file's own headings, without units, and in the form that `parse_heading` gives."""
        return [parse_heading(text).name for text in self.texts]


class RowShape(NamedTuple):
    """How a line splits into fields that are mostly numbers."""

    separator: str
    width: int


class _Candidate(NamedTuple):
    """A line that may be the header, split at one of the separators."""

    line_index: int
    separator: str
    fields: list[str]
    known_count: int  # of the fields that are headings which Pliant knows


def first_lines(path: Path) -> list[str]:
    lines: list[str] = []
    with path.open(encoding=encoding_of(path), errors="replace") as file:
        while len(lines) < SEARCHED_LINES:
            line = file.readline(MAX_LINE_LENGTH)
            if not line:
                break
            lines.append(line)
    return lines


def split_fields(line: str, separator: str) -> list[str]:
    """The fields of a line, which may be quoted, and may follow a comment mark."""
    text = line.replace("\0", "").strip("\r\n").removeprefix("#")
    if separator == " ":
        text = text.strip()
    rows = csv.reader([text], delimiter=separator, skipinitialspace=True)
    return next(rows, [])


def usual_row_shape(lines: list[str]) -> RowShape | None:
    """The shape of most of the lines of numbers, or None if there are none."""
    rows = _rows_by_shape(lines)
    return max(rows, key=lambda shape: (len(rows[shape]), shape.width > 1), default=None)


def find_layout(path: Path, lines: list[str], naming: ColumnNaming) -> Layout:
    layout = _layout_from_list(path, lines, naming) if naming.listed else _layout_from_header(path, lines, naming)
    if layout.width > MAX_COLUMNS:
        raise InputError(f"The log {path} has {layout.width} columns; the limit is {MAX_COLUMNS}.")
    return layout


def _layout_from_header(path: Path, lines: list[str], naming: ColumnNaming) -> Layout:
    """The header is the line with the largest number of known headings. Of several such lines, it is the first."""
    best = max(_header_candidates(lines, naming), key=lambda candidate: candidate.known_count, default=None)
    if best is None or best.known_count < _MIN_KNOWN_HEADINGS:
        raise NoTableError(
            f"The log {path} has no header with columns that Pliant knows, such as `time` and `q_0`, in its first "
            f"{SEARCHED_LINES} lines. Name them in order, as in --columns time,q,dq,tau, or as in --columns q=angle."
        )
    header = translate_header(path, best.fields[: MAX_COLUMNS + 1], naming)

    first_data_line = best.line_index + 1
    units = _row_of_units(lines[first_data_line], best.separator) if first_data_line < len(lines) else {}
    if units:
        first_data_line += 1
        for index, heading in header.headings.items():
            header.headings[index] = Heading(heading.name, heading.unit or units.get(index, ""))
    layout = Layout(first_data_line, best.separator, len(best.fields), best.fields, header)
    return _with_unnamed_columns(path, layout, lines[first_data_line:])


def _header_candidates(lines: list[str], naming: ColumnNaming) -> Iterator[_Candidate]:
    for line_index, line in enumerate(lines):
        if not _LETTER_BUT_E.search(line):
            continue
        for separator in _SEPARATORS:
            fields = split_fields(line, separator)
            texts = [field for field in fields[:MAX_COLUMNS] if _LETTER_BUT_E.search(field)]
            known_count = sum(is_known_heading(text, naming) for text in texts)
            names = [parse_heading(text).name for text in texts]
            if any(map(holds_joint_names, names)):  # then one column may hold a whole signal
                known_count += sum(whole_signal(name) not in (None, "time") for name in names)
            yield _Candidate(line_index, separator, fields, known_count)


def _row_of_units(line: str, separator: str) -> dict[int, str]:
    """The units in a line, by column index. There are none unless the line has a known unit and no number."""
    fields = [field.strip().strip("()[]").lower() for field in split_fields(line, separator)]
    has_unit = any(field in TO_SI and field not in NO_UNIT for field in fields)
    has_number = any(NUMBER.fullmatch(field) for field in fields)
    return dict(enumerate(fields)) if has_unit and not has_number else {}


def _with_unnamed_columns(path: Path, layout: Layout, data_lines: list[str]) -> Layout:
    """The layout widened to its rows, if these go on beyond the header."""
    rows = [split_fields(line.rstrip().rstrip(layout.separator), layout.separator) for line in data_lines]
    widths = Counter(len(row) for row in rows if row)
    width = max(widths, key=widths.__getitem__, default=0)
    # Decimal commas between commas make too many fields as well.
    may_be_split_numbers = layout.separator == "," and not any("." in line for line in data_lines)
    if width <= layout.width or may_be_split_numbers or any(map(holds_joint_names, layout.names)):
        return layout

    first_fields = [row[0].strip() for row in rows if len(row) == width]
    if all(field.isdigit() for field in first_fields) and width == layout.width + 1:
        raise InputError(
            f"The rows of the log {path} have one field more than its header, and the first may be the row's number. "
            "Give that column a heading, or list the columns, as in --columns=-,time,q,dq,tau."
        )
    layout.header.notes.append(_unnamed_note(width, layout.width))
    return dataclasses.replace(layout, width=width)


def _layout_from_list(path: Path, lines: list[str], naming: ColumnNaming) -> Layout:
    """The data are the lines that are mostly numbers. Any fields beyond those that `--columns` lists are left out."""
    listed_count = len(naming.listed)
    rows = _rows_by_shape(lines)
    shape = usual_row_shape(lines)
    if shape is not None:
        fitting = [each for each in rows if each.width == listed_count and len(rows[each]) >= len(rows[shape]) / 2]
        shape = fitting[0] if fitting else shape
    if shape is None or shape.width < listed_count:
        found = "no" if shape is None else shape.width
        raise NoTableError(f"{listed_count} columns are named, but the rows of the log {path} have {found} numbers.")

    header = translate_header(path, naming.listed, ColumnNaming(naming.joint_count))
    if shape.width > listed_count:
        header.notes.append(_unnamed_note(shape.width, listed_count))
    first_data_line = rows[shape][0]
    above = [_without_last_separator(line, shape.separator) for line in lines[:first_data_line]]
    headers = [fields for fields in above if len(fields) == shape.width]
    texts = max(headers, key=lambda fields: sum(is_known_heading(text, naming) for text in fields), default=[])
    if not naming.places_joints:
        _follow_joint_names(path, header, texts, naming)
    return Layout(first_data_line, shape.separator, shape.width, texts, header)


def _follow_joint_names(path: Path, header: Header, texts: list[str], naming: ColumnNaming) -> None:
    """Renumber the listed joint columns, if the file's own headings name the joint of each."""
    try:
        own = translate_header(path, texts, naming)
    except InputError:  # the list may be the user's answer to that very error
        return
    joints = {index: heading for index, heading in header.headings.items() if joint_signal_of(heading.name)}
    if not own.joint_order_is_known or not joints.keys() <= own.headings.keys():
        return
    renumbered = {}
    for index, (name, unit) in joints.items():
        number = own.headings[index].name.rpartition("_")[2]
        renumbered[index] = Heading(f"{joint_signal_of(name)}_{number}", unit)
    if set(renumbered.values()) == set(joints.values()):
        header.headings |= renumbered
        header.joint_order_is_known = True


def _rows_by_shape(lines: list[str]) -> dict[RowShape, list[int]]:
    """The indices of the lines that are mostly numbers, for each way to split them. Preferred separators come first."""
    rows: dict[RowShape, list[int]] = {}
    for separator in _SEPARATORS:
        for line_index, line in enumerate(lines):
            fields = _without_last_separator(line, separator)
            if sum(NUMBER.fullmatch(field) is not None for field in fields) > len(fields) / 2:
                rows.setdefault(RowShape(separator, len(fields)), []).append(line_index)
    return rows


def _without_last_separator(line: str, separator: str) -> list[str]:
    """The fields of a line that may end in a separator."""
    return split_fields(line.rstrip().removesuffix(separator), separator)


def _unnamed_note(width: int, named_count: int) -> str:
    return f"The rows have {width} columns. The first {named_count} are named, and the others are left out."
