import numpy as np
import pytest
from numpy.testing import assert_allclose

from pliant import InputError
from pliant.logs.recording import read_recording
from pliant.logs.replay import replay, score_force

DEGREES = 180 / np.pi  # per radian


@pytest.fixture
def replay_file(ur5):
    return lambda path, estimator="kfo", tare=None: replay(read_recording(path, ur5), ur5, estimator, tare)


def scaled(log, prefix, factor, unit=""):
    """The log with the columns of a prefix multiplied by `factor`, and with `unit` appended to their headings."""
    names = [name for name in log if name.startswith(prefix)]
    result = log.assign(**{name: log[name] * factor for name in names})
    return result.rename(columns={name: name + unit for name in names})


def in_degrees_and_milliseconds(log):
    log = scaled(log, "q_", DEGREES, " (deg)")
    return scaled(log, "time", 1e3, " [ms]")


FILE_CONTENTS = {
    "plain": lambda log: log.to_csv(index=False).encode(),
    "spreadsheet": lambda log: log.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n").encode("utf-8-sig"),
    "utf-16 tabs": lambda log: log.to_csv(index=False, sep="\t").encode("utf-16"),
    "title and capitals": lambda log: b"Run 4, time of day 10:30\n\n" + log.rename(columns=str.upper).to_csv().encode(),
    "shuffled": lambda log: log[log.columns[::-1]].to_csv(index=False, sep=" ").encode(),
    "units": lambda log: in_degrees_and_milliseconds(log).to_csv().encode(),
    "clock time": lambda log: log.assign(time=log["time"] + 1e5).to_csv(index=False).encode(),
}


@pytest.mark.parametrize("form", FILE_CONTENTS)
def test_a_log_gives_the_estimate_of_the_live_run(run, log, csv_path, replay_file, form):
    csv_path.write_bytes(FILE_CONTENTS[form](log))
    assert_allclose(replay_file(csv_path).wrench, run["estimate.wrench"], atol=1e-6)


def test_amperes_give_the_same_estimate_as_newton_metres(run, log, ur5, csv_path, replay_file):
    constants = ur5.robot.drives.torque_constant
    currents = {f"current_{j}": log[f"tau_{j}"] / constants[j] for j in range(6)}
    log.filter(regex="time|q_").assign(**currents).to_csv(csv_path)
    assert_allclose(replay_file(csv_path).wrench, run["estimate.wrench"], atol=1e-6)


def test_bad_rows_and_gaps_are_reported_and_the_estimate_recovers(run, log, ur5, csv_path):
    lines = log.drop(range(300, 340)).to_csv(index=False).splitlines()
    lines[100] = "error: timeout"
    lines[-1] = lines[-1][:40]
    csv_path.write_text("\n".join(lines))

    recording = read_recording(csv_path, ur5)
    assert "Left out 2 rows" in recording.notes[0]
    assert "1 gaps" in recording.notes[1]

    result = replay(recording, ur5, "kfo")
    assert np.count_nonzero(~result.valid) == 1
    assert_allclose(result.wrench[-1], run["estimate.wrench"][-2], atol=1e-3)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda log: log.drop(columns="time"), "lacks the columns time"),
        (lambda log: log.drop(columns="tau_3"), "lacks the columns tau_3"),
        (lambda log: log.filter(regex="time|q_"), "needs the columns tau_0"),
        (lambda log: log.assign(q_6=0), "has 6 joints"),
        (lambda log: scaled(log, "time", 1e3), "not in seconds"),
        (lambda log: log[::-1], "time falls"),
        (lambda log: log[:0], "only 0 usable rows"),
    ],
)
def test_a_log_that_cannot_be_used_names_its_fault(log, csv_path, replay_file, spoil, cause):
    spoil(log).to_csv(csv_path, index=False)
    with pytest.raises(InputError, match=cause):
        replay_file(csv_path)


def test_taring_takes_a_constant_bias_off(run, log, tmp_path, replay_file):
    log.to_csv(tmp_path / "clean")
    log.assign(tau_2=log["tau_2"] + 4).to_csv(tmp_path / "biased")
    clean = replay_file(tmp_path / "clean", "gmo", tare=1)
    biased = replay_file(tmp_path / "biased", "gmo", tare=1)
    assert_allclose(biased.tau_ext, clean.tau_ext, atol=1e-5)
    assert np.abs(clean.tau_ext[run["time"] < 1].mean(axis=0)).max() < 0.4


def test_the_oracle_cannot_replay(log, csv_path, replay_file):
    log.to_csv(csv_path)
    with pytest.raises(InputError, match="ground truth"):
        replay_file(csv_path, "oracle")


@pytest.mark.parametrize("estimator", ["fdo", "gmo", "kfo", "kfo-zoh"])
def test_the_observers_follow_the_wrist_sensor_of_a_real_ur5(recordings, ur5, estimator):
    recording = read_recording(recordings / "ur5" / "pushed-moving.csv", ur5)
    force = replay(recording, ur5, estimator).wrench[:, :3]
    assert score_force(force, recording.reference_force)["correlation_pushed"] > 0.8

    always_zero = score_force(np.zeros_like(force), recording.reference_force)
    assert_allclose([always_zero["rmse"], always_zero["rmse_pushed"]], [8.5, 17.5], atol=0.06)
