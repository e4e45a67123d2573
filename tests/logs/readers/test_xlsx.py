import zipfile

import pandas as pd
import pytest
from log_forms import as_frame, assert_reads_as, motion

from pliant import InputError
from pliant.core.validation import OptionNeededError
from pliant.logs.reading import read_table

SIGNALS = motion(rows=10)
FRAME = as_frame(SIGNALS)


def write_sheets(path, sheets, **options):
    with pd.ExcelWriter(path) as writer:
        for title, frame in sheets.items():
            frame.to_excel(writer, sheet_name=title, index=False, **options)
    return path


def test_the_sheet_with_a_log_is_found_below_its_title(tmp_path):
    sheets = {"About": pd.DataFrame({"Run": ["4"]}), "Data": FRAME.rename(columns=str.upper)}
    assert assert_reads_as(write_sheets(tmp_path / "log.xlsx", sheets, startrow=3, startcol=1), SIGNALS).notes == []


def test_a_sheet_per_signal(tmp_path):
    sheets = {signal: FRAME.filter(regex=f"^time|^{signal}_") for signal in ("q", "dq", "tau")}
    assert_reads_as(write_sheets(tmp_path / "log.xlsx", sheets, header=False), SIGNALS)


def test_of_two_logs_the_user_chooses_one(tmp_path):
    path = write_sheets(tmp_path / "log.xlsx", {"Run 1": 2 * FRAME, "Run 2": FRAME})
    with pytest.raises(OptionNeededError) as refusal:
        read_table(path)
    assert_reads_as(path, SIGNALS, refusal.value.remedies[1]["--columns"])


def test_a_formula_is_not_evaluated(tmp_path):
    table = read_table(write_sheets(tmp_path / "log.xlsx", {"Data": FRAME.assign(q_0="=1+1")}))
    with pytest.raises(InputError, match="q_0 most often holds no number"):
        table.keep_complete_rows(["q_0"])


def test_xml_entities_are_not_expanded(tmp_path):
    clean = write_sheets(tmp_path / "clean.xlsx", {"Data": FRAME})
    with zipfile.ZipFile(clean) as source, zipfile.ZipFile(tmp_path / "log.xlsx", "w") as archive:
        for name in source.namelist():
            entity = b'<!DOCTYPE worksheet [<!ENTITY a "1">]><worksheet'
            archive.writestr(name, source.read(name).replace(b"<worksheet", entity))
    with pytest.raises(InputError, match="not a readable xlsx"):
        read_table(tmp_path / "log.xlsx")
