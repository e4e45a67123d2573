"""The numbers that the fields of a text file hold."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.logs.readers.layout import NUMBER, Layout, split_fields

_TAIL_BYTES = 20_000  # at the end of the file, which show how many decimals a line ends with
_MIN_TAIL_LINES = 3  # whole lines that it takes to show that
_ISO_DATE = r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d"
_TIME_OF_DAY = r"\d{1,2}:\d\d:\d\d"
# A number as an accountant writes it: in brackets, with its minus behind it, or with its thousands set apart.
_FORMATTED_NUMBER = re.compile(r"\([\d.,]+\)|[\d.,]+-|-?\d{1,3}(?:[\s.,'’]\d{3})+(?:[.,]\d+)?")
_MAX_FORMATTED_FRACTION = 0.1  # of a column's first rows; fewer are left out as bad rows


def refuse_formatted_numbers(path: Path, layout: Layout, data_lines: list[str]) -> None:
    """Refuse a useful column whose numbers a spreadsheet has formatted for the eye."""
    rows = [split_fields(line, layout.separator) for line in data_lines]
    for index, heading in layout.header.headings.items():
        fields = [row[index].strip() for row in rows if len(row) > index]
        formatted = [field for field in fields if _FORMATTED_NUMBER.fullmatch(field) and not NUMBER.fullmatch(field)]
        if len(formatted) > max(1, _MAX_FORMATTED_FRACTION * len(fields)):
            raise InputError(
                f"In the log {path}, column {heading.name} has numbers such as {formatted[0]!r}. Save them with a "
                "leading minus, and without brackets or thousands separators."
            )


def parse_number(text: str) -> float:
    """One field as a float, with either decimal mark. What is not a number becomes NaN."""
    try:
        return float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return np.nan


def parse_column(path: Path, name: str, column: pd.Series) -> Array:
    """A column as floats, with either decimal mark. What is not a number becomes NaN.

    A time may also be an ISO 8601 date, which becomes seconds since 1970, or a time of day.
    """
    if pd.api.types.is_numeric_dtype(column):
        return np.asarray(column, dtype=float)
    text = column.astype(str).str.strip().str.replace("\N{MINUS SIGN}", "-")
    with_points = text.str.replace(",", ".")
    if name == "time" and text.str.match(_ISO_DATE).mean() > 1 / 2:
        dates = pd.to_datetime(with_points, errors="coerce", format="ISO8601", utc=True)
        return np.asarray((dates - pd.Timestamp(0, tz="UTC")).dt.total_seconds(), dtype=float)
    if name == "time" and text.str.match(_TIME_OF_DAY).mean() > 1 / 2:
        return np.asarray(pd.to_timedelta(with_points, errors="coerce").dt.total_seconds(), dtype=float)

    read_with_point = pd.to_numeric(text, errors="coerce")
    read_with_either = pd.to_numeric(with_points, errors="coerce")
    has_comma = read_with_either.notna() & read_with_point.isna()
    has_point = read_with_point.notna() & text.str.contains(".", regex=False)
    if has_comma.any() and has_point.any():
        raise InputError(
            f"In the log {path}, column {name} has both points and commas, as in {text[has_comma].iloc[0]!r}. "
            "Use one decimal mark, and no thousands separator."
        )
    return np.asarray(read_with_either, dtype=float)


def ends_inside_number(path: Path) -> bool:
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
