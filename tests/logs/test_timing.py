import json
import shlex

import numpy as np
import pytest
from log_forms import as_frame, assert_reads_as, motion

from pliant import InputError
from pliant.logs.reading import read_table
from pliant.logs.timing import estimate_rate, timing_notes


def test_a_gap_is_relative_to_the_logs_rate():
    time = 500 + np.arange(100) / 10 + np.random.default_rng(0).uniform(0, 0.004, 100)
    assert timing_notes(time, 0.1) == []
    assert timing_notes(np.delete(time, [50, 51, 52]), 0.1)[0].startswith("1 gaps are over 0.3 s, the first at 504.9")


@pytest.mark.parametrize("rate", [10, 125, 333, 1000])
def test_the_velocities_show_the_rate(rate):
    signals = motion(rate=rate)
    assert estimate_rate(signals["q"], signals["dq"]) == rate
    assert estimate_rate(0 * signals["q"], 0 * signals["dq"]) is None


def test_a_rate_stands_in_for_the_time_and_a_bad_row_keeps_its_place(csv_path):
    signals = motion()
    frame = as_frame(signals).drop(columns="time")
    frame.to_csv(csv_path, index=False)
    assert_reads_as(csv_path, signals, rate=125)
    frame.iloc[20] = 1e30
    frame.to_csv(csv_path, index=False)
    assert read_table(csv_path, rate=125).cells["time"][-1] == signals["time"][-1]


@pytest.mark.parametrize("rate", [0, -1, np.nan, np.inf])
def test_an_impossible_rate_is_refused(csv_path, rate):
    with pytest.raises(InputError, match="--rate"):
        read_table(csv_path, rate=rate)


def test_the_commands_that_add_and_remove_a_rate_give_the_clean_force(log, pliant_command, tmp_path):
    log[:200].to_csv(tmp_path / "clean.csv", index=False)
    log[:200].drop(columns="time").to_csv(tmp_path / "untimed.csv", index=False)
    forces = []
    for arguments in (["clean.csv", "--rate", "50"], ["untimed.csv"]):
        status, _, error = pliant_command("replay", *arguments, "--robot", "ur5", "--estimator", "kfo", "--json")
        assert status == 2
        status, output, _ = pliant_command(*shlex.split(error.splitlines()[-1].removeprefix("Run: pliant")))
        assert status == 0
        forces.append(json.loads(output)["force_rms"])
    assert forces[1] == pytest.approx(forces[0], rel=1e-6)
