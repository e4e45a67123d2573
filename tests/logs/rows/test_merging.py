import numpy as np
import pandas as pd
import pytest
from log_forms import as_frame, assert_reads_as, motion, without_rows

from pliant.logs.timing import timing_notes


def write_folder(folder, signals, torque_time, torques):
    for stem in ("q", "dq"):
        np.savetxt(folder / f"{stem}.txt", np.column_stack([signals["time"], signals[stem]]))
    np.savetxt(folder / "tau.txt", np.column_stack([torque_time, torques]))
    return folder


def write_interleaved(folder, signals, torque_time, torques):
    torque_rows = pd.DataFrame(torques).add_prefix("tau_").assign(time=torque_time)
    rows = pd.concat([as_frame(signals).filter(regex="time|q_"), torque_rows])
    rows.sort_values("time").to_csv(folder / "log.csv", index=False)
    return folder / "log.csv"


@pytest.mark.parametrize("write", [write_folder, write_interleaved])
def test_a_signal_that_falls_silent_is_a_gap(tmp_path, write):
    signals = motion(rows=250, rate=50)
    silent = np.flatnonzero((signals["time"] > 1) & (signals["time"] < 4))
    heard = without_rows(signals, silent)
    table = assert_reads_as(write(tmp_path, signals, heard["time"], heard["tau"]), heard)
    assert "tau is silent for 149 samples, first at 1.02 s" in table.notes[0]
    assert timing_notes(heard["time"], 0.02) == ["1 gaps are over 0.1 s, the first at 1 s."]


@pytest.mark.parametrize("write", [write_folder, write_interleaved])
def test_a_slower_signal_is_interpolated(tmp_path, write):
    signals = motion(rows=101, rate=50)
    signals["tau"] = signals["time"][:, None] * np.arange(6)
    torque_time = np.arange(-0.01, 2.2, 0.125)
    path = write(tmp_path, signals, torque_time, torque_time[:, None] * np.arange(6))
    assert assert_reads_as(path, signals).notes == []


def test_torques_that_are_empty_in_most_rows_of_one_file_are_a_gap(csv_path):
    signals = motion(rows=250, rate=50)
    frame = as_frame(signals)
    frame.loc[51:199, "tau_0":] = np.nan
    frame.to_csv(csv_path, index=False)
    assert_reads_as(csv_path, without_rows(signals, range(51, 200)))
