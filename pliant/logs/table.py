"""A table of numbers with named columns, from delimited text as people and programs save it."""

import csv
import itertools
import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from pliant.core.checks import InputError
from pliant.core.files import check_readable, encoding_of
from pliant.core.types import Array

MAX_LOG_BYTES = 2_000_000_000
MAX_COLUMNS = 1000
_HEADER_SEARCH_LINES, _LONGEST_LINE = 100, 100_000
_SEPARATORS = (",", "\t", ";", "|", " ")
_HEADING = re.compile(r"^#?\s*(.*?)\s*(?:[(\[]\s*(.*?)\s*[)\]])?$", re.DOTALL)
_DEGREE = math.pi / 180
_TO_SI = {
    **dict.fromkeys(("", "-", "s", "sec", "seconds", "m", "rad", "rad/s", "n", "nm", "n m", "n·m", "n*m", "a"), 1.0),
    **dict.fromkeys(("ms", "mm", "ma"), 1e-3),
    **dict.fromkeys(("us", "µs"), 1e-6),
    "ns": 1e-9,
    **dict.fromkeys(("deg", "°", "degrees", "deg/s", "°/s"), _DEGREE),
}


@dataclass
class Table:
    """Columns by their lower-case names. A cell that holds no number is NaN. `notes` are for the user."""

    path: Path
    cells: dict[str, Array]
    units: dict[str, str]
    notes: list[str] = field(default_factory=list)

    def has(self, names: Sequence[str]) -> bool:
        return any(name in self.cells for name in names)

    def columns(self, names: Sequence[str]) -> Array:
        """The named columns in SI units, shape (rows, len(names))."""
        missing = [name for name in names if name not in self.cells]
        if missing:
            raise InputError(f"The log {self.path} lacks the columns {', '.join(missing)}.")
        for name in names:
            if self.units[name] not in _TO_SI:
                raise InputError(f"The log {self.path} gives {name} in {self.units[name]!r}. Convert it to SI units.")
        return np.stack([self.cells[name] * _TO_SI[self.units[name]] for name in names], axis=1)

    def keep_complete_rows(self, names: Sequence[str]) -> None:
        """Drop the rows that lack a finite number in any of these columns, and note that."""
        finite = np.isfinite(self.columns(names))
        complete = np.asarray(finite.all(axis=1))
        if complete.sum() < max(2, len(complete) / 2):
            worst = names[int(finite.sum(axis=0).argmin())]
            cause = f"; {worst} most often holds no number" if not complete.all() else ""
            raise InputError(f"The log {self.path} has only {complete.sum()} usable rows of {len(complete)}{cause}.")
        if not complete.all():
            first = int(complete.argmin()) + 1
            self.notes.append(
                f"Left out {(~complete).sum()} rows without all their numbers, the first at data row {first}."
            )
            self.cells = {name: values[complete] for name, values in self.cells.items()}

    def times(self) -> Array:
        """The time column (s), which must never fall."""
        time = self.columns(["time"])[:, 0]
        for row in np.flatnonzero(np.diff(time) < 0)[:1]:
            raise InputError(
                f"In the log {self.path}, time falls from {time[row]:g} to {time[row + 1]:g} s at data row {row + 2}. "
                "Sort the rows, or split the file."
            )
        return time


def read_table(path: Path) -> Table:
    """Read a file whose header names a `time` column. Lines above the header are passed over."""
    check_readable(path, "log", MAX_LOG_BYTES)
    encoding = encoding_of(path)
    header_line, separator, headings = _find_header(path, encoding)
    names, units = zip(*map(_split_heading, headings), strict=True)
    for name in {name for name in names if name and names.count(name) > 1}:
        raise InputError(f"The log {path} has the column {name} twice.")
    with warnings.catch_warnings(record=True) as complaints, path.open(encoding=encoding, errors="replace") as file:
        warnings.simplefilter("always")
        for _ in range(header_line + 1):
            file.readline()
        try:
            frame = pd.read_csv(
                file,
                sep=r"\s+" if separator == " " else separator,
                names=range(len(names) + 1),  # the spare column shows rows that are too long
                index_col=False,
                skipinitialspace=True,
                on_bad_lines="warn",
            ).dropna(how="all")
        except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
            raise InputError(f"The log {path} is not a readable table: {error}") from None
    too_long = frame[len(names)].notna().to_numpy()
    if too_long.sum() > len(frame) / 2:
        raise InputError(f"The rows of the log {path} have more fields than its header. Are its decimal marks commas?")
    cells = {name: np.where(too_long, np.nan, _numbers(path, name, frame[k])) for k, name in enumerate(names) if name}
    skipped = sum(str(complaint.message).count("Skipping line") for complaint in complaints)
    notes = [f"Left out {skipped} rows with too many fields."] if skipped else []
    return Table(path, cells, dict(zip(names, units, strict=True)), notes)


def _find_header(path: Path, encoding: str) -> tuple[int, str, list[str]]:
    with path.open(encoding=encoding, errors="replace") as file:
        lines = list(itertools.islice(iter(lambda: file.readline(_LONGEST_LINE), ""), _HEADER_SEARCH_LINES))
    found = []
    for (number, line), separator in itertools.product(enumerate(lines), _SEPARATORS):
        text = line.replace("\0", "").strip("\r\n").removeprefix("#")
        headings = next(
            csv.reader([text.strip() if separator == " " else text], delimiter=separator, skipinitialspace=True), []
        )
        if len(headings) > 1 and any(_split_heading(heading)[0] == "time" for heading in headings):
            found.append((sum("_" in heading for heading in headings), -number, separator, headings))
    if not found:
        raise InputError(
            f"The log {path} has no header row with a `time` column in its first {_HEADER_SEARCH_LINES} lines."
        )
    _, number, separator, headings = max(found, key=lambda candidate: candidate[:2])  # a title may say "time" too
    if len(headings) > MAX_COLUMNS:
        raise InputError(f"The log {path} has {len(headings)} columns; the limit is {MAX_COLUMNS}.")
    return -number, separator, headings


def _split_heading(heading: str) -> tuple[str, str]:
    match = _HEADING.match(heading.strip().lower())
    assert match is not None
    return re.sub(r"[\s-]+", "_", match[1]), match[2] or ""


def _numbers(path: Path, name: str, column: pd.Series) -> Array:
    if pd.api.types.is_numeric_dtype(column):
        return np.asarray(column, dtype=float)
    text = column.astype(str).str.strip().str.replace("\N{MINUS SIGN}", "-")
    points = pd.to_numeric(text, errors="coerce")
    commas = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
    has_comma = commas.notna() & points.isna()
    if has_comma.any() and (points.notna() & text.str.contains(".", regex=False)).any():
        raise InputError(
            f"In the log {path}, column {name} has both points and commas, as in {text[has_comma].iloc[0]!r}. "
            "Use one decimal mark, and no thousands separator."
        )
    return np.asarray(commas, dtype=float)
