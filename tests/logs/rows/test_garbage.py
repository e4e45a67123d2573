import numpy as np
import pytest
from log_forms import EPOCH, as_frame, assert_reads_as, motion, without_rows

from pliant import InputError
from pliant.logs.reading import read_table

SPOILERS = {
    "huge value": lambda row: {"q_1": f"-{'7' * 120}.0000"},
    "huge torque": lambda row: {"tau_4": 3e9},
    "early time": lambda row: {"time": -0.5},
    "late time": lambda row: {"time": 4e9},
    "one value everywhere": lambda row: dict.fromkeys(row.index[1:], 253),
    "everything": lambda row: dict.fromkeys(row.index, 0) | {"time": 41.5},
}


@pytest.mark.parametrize("spoiler", SPOILERS)
@pytest.mark.parametrize("rows", [[2, 5], [30, 31, 32]])
def test_garbage_rows_are_left_out_with_a_note(csv_path, spoiler, rows):
    signals = motion()
    frame = as_frame(signals).astype(object)
    for row in rows:
        for column, value in SPOILERS[spoiler](frame.loc[row]).items():
            frame.loc[row, column] = value
    frame.to_csv(csv_path, index=False, header=False)
    (note,) = assert_reads_as(csv_path, without_rows(signals, rows), "time,q,dq,tau").notes
    assert f"{len(rows)} rows of garbage" in note


@pytest.mark.parametrize("row", [0, 59])
def test_a_zero_stamp_at_either_end_is_garbage(csv_path, row):
    signals = motion()
    frame = as_frame(signals | {"time": signals["time"] + EPOCH})
    frame.loc[row, "time"] = 0
    frame.to_csv(csv_path, index=False)
    assert_reads_as(csv_path, without_rows(signals, [row]))


@pytest.mark.parametrize("row", [1, 30, 59])
def test_a_jump_of_the_clock_is_not_garbage(csv_path, row):
    signals = motion()
    signals["time"][row:] += 40
    as_frame(signals).to_csv(csv_path, index=False)
    assert assert_reads_as(csv_path, signals).notes == []


def test_a_reset_of_the_clock_is_refused(csv_path):
    signals = motion()
    signals["time"][:30] += 40
    as_frame(signals).to_csv(csv_path, index=False)
    with pytest.raises(InputError, match=r"time falls from 40\.232 to 0\.24 s"):
        read_table(csv_path).take_times()


def test_static_poses_and_wrapped_angles_are_not_garbage(csv_path):
    signals = motion()
    poses = np.random.default_rng(0).uniform(-3, 3, (60, 6))
    wrapped = signals["q"].copy()
    wrapped[:, 5] = np.where(np.arange(60) % 20 == 9, -3.14, 3.14)
    for q in (poses, wrapped):
        as_frame(signals | {"q": q}).to_csv(csv_path, index=False)
        assert assert_reads_as(csv_path, signals | {"q": q}).notes == []
