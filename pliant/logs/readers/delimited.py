"""Delimited text, as people and programs save it."""

import csv
import itertools
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pliant.core.files import encoding_of
from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.logs.columns import Naming
from pliant.logs.table import TO_SI, Table, check_size

MAX_COLUMNS = 1000
_SEARCH_LINES = 100
_LONGEST_LINE = 100_000
_CHUNK_CELLS = 4_000_000
_SEPARATORS = ("\t", ";", "|", ",", " ")
_NUMBER = re.compile(r"\s*[-+\N{MINUS SIGN}]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?\s*")


@dataclass(frozen=True)
class _Layout:
    first_row: int
    separator: str
    width: int
    columns: dict[int, tuple[str, str]]


def read_text_table(path: Path, naming: Naming) -> Table:
    """Lines above the header are passed over. The file is read in pieces, and only the useful columns are kept."""
    encoding = encoding_of(path)
    with path.open(encoding=encoding, errors="replace") as file:
        lines = list(itertools.islice(iter(lambda: file.readline(_LONGEST_LINE), ""), _SEARCH_LINES))
    layout = _listed_layout(path, lines, naming) if naming.listed else _headed_layout(path, lines, naming)
    if layout.width > MAX_COLUMNS:
        raise InputError(f"The log {path} has {layout.width} columns; the limit is {MAX_COLUMNS}.")
    row_bytes = max((len(line.encode(encoding, "replace")) for line in lines[layout.first_row :]), default=1)
    check_size(path, 0.9 * path.stat().st_size / row_bytes * len(layout.columns))
    pieces: dict[str, list[Array]] = {name: [np.zeros(0)] for name, _ in layout.columns.values()}
    rows = too_long = 0
    with warnings.catch_warnings(record=True) as complaints, path.open(encoding=encoding, errors="replace") as file:
        warnings.simplefilter("always")
        for _ in range(layout.first_row):
            file.readline()
        try:
            for frame in pd.read_csv(
                file,
                sep=r"\s+" if layout.separator == " " else layout.separator,
                names=range(layout.width + 1),  # the spare column shows rows that are too long
                index_col=False,
                skipinitialspace=True,
                on_bad_lines="warn",
                chunksize=_CHUNK_CELLS // layout.width,
            ):
                filled = frame.dropna(how="all")
                overflows = filled[layout.width].notna().to_numpy()
                rows = rows + len(filled)
                too_long = too_long + overflows.sum()
                check_size(path, rows * len(pieces))
                for k, (name, _) in layout.columns.items():
                    pieces[name].append(np.where(overflows, np.nan, _numbers(path, name, filled[k])))
        except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
            raise InputError(f"The log {path} is not a readable table: {error}") from None
    if too_long > rows / 2:
        raise InputError(f"The rows of the log {path} have more fields than its header. Are its decimal marks commas?")
    table = Table(
        path, {name: np.concatenate(pieces.pop(name)) for name in list(pieces)}, dict(layout.columns.values())
    )
    if skipped := sum(str(complaint.message).count("Skipping line") for complaint in complaints):
        table.notes.append(f"Left out {skipped} rows with too many fields.")
    if rows and _ends_mid_number(path):
        next(iter(table.cells.values()))[-1] = np.nan
    return table


def _fields(line: str, separator: str) -> list[str]:
    text = line.replace("\0", "").strip("\r\n").removeprefix("#")
    return next(
        csv.reader([text.strip() if separator == " " else text], delimiter=separator, skipinitialspace=True), []
    )


def _headed_layout(path: Path, lines: list[str], naming: Naming) -> _Layout:
    def score(candidate: tuple[int, str]) -> tuple[int, int]:  # a title may say "time" too
        return sum(
            naming.name_of(field) is not None for field in _fields(lines[candidate[0]], candidate[1])[:MAX_COLUMNS]
        ), -candidate[0]

    worded = [number for number, line in enumerate(lines) if re.search(r"[a-df-zA-DF-Z]", line)]
    best = max(itertools.product(worded, _SEPARATORS), key=score, default=None)
    if best is None or score(best)[0] < 2:
        raise InputError(
            f"The log {path} has no header with columns that Pliant knows, such as `time` and `q_0`, in its first "
            f"{_SEARCH_LINES} lines. Name them in order, as in --columns time,q,dq,tau, or as in --columns q=angle."
        )
    number, separator = best
    headings = _fields(lines[number], separator)
    columns = naming.names_of(headings, path)
    below = [
        field.strip().strip("()[]").lower() for field in _fields("".join(lines[number + 1 : number + 2]), separator)
    ]
    if any(unit in TO_SI and unit not in ("", "-") for unit in below) and not any(map(_NUMBER.fullmatch, below)):
        columns = {k: (name, unit or "".join(below[k : k + 1])) for k, (name, unit) in columns.items()}
        number += 1
    return _Layout(number + 1, separator, len(headings), columns)


def _listed_layout(path: Path, lines: list[str], naming: Naming) -> _Layout:
    width = len(naming.listed)
    widths = set()
    for (number, line), separator in itertools.product(enumerate(lines), _SEPARATORS):
        fields = _fields(line.rstrip().removesuffix(separator), separator)
        if len(fields) > 1 and sum(bool(_NUMBER.fullmatch(field)) for field in fields) > len(fields) / 2:
            if len(fields) == width:
                return _Layout(number, separator, width, Naming().names_of(naming.listed, path))
            widths.add(len(fields))
    raise InputError(
        f"{width} columns are named, but the rows of the log {path} have {max(widths, default='no')} numbers."
    )


def _ends_mid_number(path: Path) -> bool:
    """Whether the last line is unfinished, and its last number has fewer decimals than the lines above always have."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 20_000))
        *above, last = file.read().split(b"\n")
    decimals = {len(match[1]) if (match := re.search(rb"\.(\d+)\s*$", line)) else 0 for line in above[1:]}
    final = re.search(rb"\.(\d*)\s*$", last)
    return (
        len(above) > 3 and len(decimals) == 1 and bool(last.strip()) and len(final[1] if final else "") < min(decimals)
    )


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
