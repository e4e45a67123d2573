"""Excel workbooks (xlsx), through openpyxl.

Accepted:
    A sheet in any of the forms of delimited text, as which it is read. Sheets without a log are passed over.
    One sheet per signal, as in a folder.
    Several logs, if `--columns sheet=NAME` chooses one.
    A formula is never evaluated. It counts as the value that was saved with it, and as empty if there is none.

Limits:
    `_MAX_UNPACKED_BYTES` in all, and `_MAX_PART_BYTES` in a part that is not a sheet, such as the list of strings.
    `_MAX_SHEETS` sheets, with `_MAX_CELLS` cells together, and `MAX_COLUMNS` columns each.
"""

import csv
import datetime
import tempfile
import warnings
import zipfile
from pathlib import Path
from typing import Any

from pliant.core.optional_deps import require
from pliant.core.validation import InputError
from pliant.logs.naming import ColumnNaming
from pliant.logs.readers.delimited import read_delimited
from pliant.logs.readers.folder import read_signal_file
from pliant.logs.readers.layout import NoTableError
from pliant.logs.rows.merging import merge_tables
from pliant.logs.table import MAX_COLUMNS, Table, check_unpacked_size

# These are lower than for other formats, since XML is slow to parse, and takes many times its size in memory.
_MAX_UNPACKED_BYTES = 200_000_000
_MAX_PART_BYTES = 20_000_000
_MAX_CELLS = 10_000_000
_MAX_SHEETS = 32
_MAX_TEXT_LENGTH = 1000  # characters of a cell; the rest is ignored


def read_xlsx(path: Path, naming: ColumnNaming) -> Table:
    with tempfile.TemporaryDirectory() as folder:
        texts = _sheets_as_text(path, Path(folder), naming)
        if len(texts) == 1:
            return read_delimited(path, naming, *texts.values())
        tables = {}
        for title, text_path in texts.items():
            try:
                tables[title] = read_signal_file(path, naming, title, text_path)
            except NoTableError:
                continue

    if not tables:
        raise InputError(
            f"No sheet of the log {path} has a header with columns that Pliant knows, such as `time` and `q_0`. "
            "Choose a sheet and name its columns, as in --columns sheet=NAME,time,q,dq,tau."
        )
    if len(tables) == 1:
        return next(iter(tables.values()))
    columns = [name for table in tables.values() for name in table.cells if name != "time"]
    if len(set(columns)) < len(columns):
        raise naming.choice_needed(f"The log {path} has the same signals on {', '.join(tables)}.", "sheet", tables)
    for title, table in tables.items():
        table.path = path / title.replace("/", " ")
    return merge_tables(path, list(tables.values()))


def _sheets_as_text(path: Path, folder: Path, naming: ColumnNaming) -> dict[str, Path]:
    """Write the chosen sheet, or each that is not empty, into `folder`. Return the files by the sheets' titles."""
    require("logs", "defusedxml")
    openpyxl = require("logs", "openpyxl")
    try:
        _check_unpacked_sizes(path)
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which a log does not need
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            texts = {}
            cells_left = _MAX_CELLS
            for number, sheet in enumerate(_chosen_sheets(path, workbook.worksheets, naming)):
                text_path = folder / f"{number}.tsv"
                cells_left -= _write_sheet(path, sheet, text_path, cells_left)
                if text_path.stat().st_size:
                    texts[sheet.title] = text_path
            return texts
    except InputError:
        raise
    except Exception as error:  # the archive, the XML parser and openpyxl raise errors of many types
        raise InputError(f"The log {path} is not a readable xlsx file: {_first_line(error)}") from None


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0] or type(error).__name__


def _check_unpacked_sizes(path: Path) -> None:
    """Check the sizes that the archive declares. `zipfile` unpacks no more than these."""
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
    check_unpacked_size(path, sum(part.file_size for part in parts), _MAX_UNPACKED_BYTES)
    for part in parts:
        if not part.filename.startswith(("xl/worksheets/sheet", "xl/media/", "xl/charts/", "xl/calcChain")):
            check_unpacked_size(path, part.file_size, _MAX_PART_BYTES)


def _chosen_sheets(path: Path, sheets: list[Any], naming: ColumnNaming) -> list[Any]:
    titles = [sheet.title for sheet in sheets]
    choice = naming.choices.get("sheet")
    if choice is None and len(sheets) > _MAX_SHEETS:
        raise naming.choice_needed(
            f"The log {path} has {len(sheets)} sheets; the limit is {_MAX_SHEETS}.", "sheet", titles
        )
    chosen = [sheet for sheet in sheets if choice is None or sheet.title.strip().lower() == choice.lower()]
    if not chosen and choice is not None:
        raise naming.choice_needed(f"The log {path} has no sheet {choice!r}.", "sheet", titles)
    return chosen


def _write_sheet(path: Path, sheet: Any, text_path: Path, max_cells: int) -> int:
    """Write a sheet's rows that are not empty, with tabs between the cells. Return the number of cells."""
    sheet.reset_dimensions()  # some writers declare wrong ones
    cell_count = 0
    with text_path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        for row in sheet.iter_rows(values_only=True):
            cell_count += max(1, len(row))
            if cell_count > max_cells or any(value is not None for value in row[MAX_COLUMNS:]):
                raise InputError(
                    f"The log {path} has too many cells; the limit is {_MAX_CELLS:.0e}, in {MAX_COLUMNS} columns. "
                    "Save it as CSV."
                )
            fields = [_as_text(value) for value in row[:MAX_COLUMNS]]
            while fields and not fields[-1]:
                fields.pop()
            if fields:
                writer.writerow(fields)
                check_unpacked_size(path, file.tell(), _MAX_UNPACKED_BYTES)  # one string may fill many cells
    return cell_count


def _as_text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        return str(value.total_seconds())
    return "" if value is None else " ".join(str(value)[:_MAX_TEXT_LENGTH].split())
