import numpy as np
import pytest
from log_forms import SIGNALS, assert_reads_as, motion
from numpy.testing import assert_allclose

from pliant import InputError
from pliant.logs.reading import read_table
from pliant.logs.recording import read_recording


def test_one_file_per_signal(run, ur5, tmp_path, assert_reads_as_run):
    currents = run["tau"] / ur5.robot.drives.torque_constant
    for stem, values in {"log_q_actual": run["q"], "Velocity": run["dq"], "amps": currents}.items():
        np.savetxt(tmp_path / f"{stem}.csv", np.column_stack([run["time"], values]), delimiter=", ")
    assert assert_reads_as_run(tmp_path, columns="current=amps").is_from_currents


def test_a_real_log_as_its_author_saved_it_equals_the_merged_one(recordings, ur5):
    as_saved = read_recording(recordings / "ur5" / "as-saved", ur5)
    merged = read_recording(recordings / "ur5" / "free-3.csv", ur5)
    assert len(as_saved.time) >= len(merged.time) - 1
    for signal, values in as_saved.signals.items():
        assert_allclose(values, merged.signals[signal][: len(values)], atol=1e-9)


def test_files_without_times_are_matched_row_by_row(tmp_path):
    signals = motion()
    for signal in SIGNALS:
        np.savetxt(tmp_path / f"{signal}.txt", signals[signal])
    assert_reads_as(tmp_path, signals, rate=125)
    np.savetxt(tmp_path / "time.txt", signals["time"])
    assert "row by row" in assert_reads_as(tmp_path, signals).notes[0]

    np.savetxt(tmp_path / "tau.txt", signals["tau"][:50])
    with pytest.raises(InputError, match=r"need a time each.*tau\.txt has 50"):
        read_table(tmp_path)


def test_the_order_of_a_quaternion_is_stated_and_can_be_changed(tmp_path):
    np.savetxt(tmp_path / "pose.txt", np.tile(np.arange(7), (5, 1)), delimiter=", ")
    np.savetxt(tmp_path / "ft.txt", np.tile(np.arange(6), (5, 1)), delimiter=", ")
    table = read_table(tmp_path)
    assert_allclose(table.take(["qx", "qw", "ft_fx", "ft_mz"])[0], [3, 6, 0, 5])

    offered = table.notes[0].partition("If w comes first, give --columns ")[2].removesuffix(".")
    table = read_table(tmp_path, offered)
    assert_allclose(table.take(["qw", "qz", "ft_fx", "ft_mz"])[0], [3, 6, 0, 5])
    assert "w comes first" not in table.notes[0]
