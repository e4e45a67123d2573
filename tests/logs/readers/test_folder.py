import numpy as np
from numpy.testing import assert_allclose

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
