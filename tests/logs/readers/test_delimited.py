import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pliant import InputError
from pliant.logs.recording import read_recording


def test_a_headerless_file_takes_its_columns_in_order(log, ur5, tmp_path, assert_reads_as_run):
    path = tmp_path / "log.txt"
    log.assign(time=1e3 * log["time"]).to_csv(path, sep=" ", header=False)
    assert_reads_as_run(path, columns="-,time (ms),q,dq,tau")
    with pytest.raises(InputError, match="--columns"):
        read_recording(path, ur5)
    with pytest.raises(InputError, match=r"25 columns are named.* have 20 numbers"):
        read_recording(path, ur5, "time,q,dq,tau,q_ref")


def test_a_row_of_units_under_the_header_is_used(log, csv_path, assert_reads_as_run):
    header, rows = log.assign(time=1e3 * log["time"]).to_csv(index=False).split("\n", 1)
    units = ["ms"] + ["rad"] * 6 + ["rad/s"] * 6 + ["Nm"] * 6
    csv_path.write_text("\n".join([header, ",".join(units), rows]))
    assert assert_reads_as_run(csv_path).notes == []


def test_a_last_line_that_is_cut_inside_a_number_is_left_out(log, ur5, csv_path):
    text = log.to_csv(index=False, float_format="%.6f")
    csv_path.write_text(text[:-1])  # only the line end is lost
    assert len(read_recording(csv_path, ur5).time) == len(log)
    csv_path.write_text(text[:-4])
    assert len(read_recording(csv_path, ur5).time) == len(log) - 1


def test_a_log_beyond_the_limit_is_refused_before_it_is_parsed(log, ur5, csv_path, monkeypatch):
    log.to_csv(csv_path)
    monkeypatch.setattr("pliant.logs.table.MAX_NUMBERS", 5000)
    monkeypatch.setattr(pd, "read_csv", None)
    with pytest.raises(InputError, match="the limit is"):
        read_recording(csv_path, ur5)


def test_a_real_rtde_recording(recordings, ur5):
    recording = read_recording(recordings / "rtde" / "robot_data.csv", ur5)
    assert len(recording.time) == 256
    assert set(recording.signals) == {"q", "dq", "tau", "q_ref"}
    first_current = -0.19011
    torque_constant = 12.625
    assert_allclose(recording.signals["tau"][0, 0], first_current * torque_constant, atol=1e-3)
