import numpy as np
import pytest
from numpy.testing import assert_allclose

from pliant import InputError, Robot
from pliant.logs.recording import read_recording
from pliant.logs.replay import replay, score_force
from pliant.robots.arm import Arm

UR5 = Arm.assemble("ur5")


def replayed(path, estimator="kfo"):
    return replay(read_recording(path, UR5), UR5, estimator)


def named(log, prefix, unit, factor):
    columns = [name for name in log if name.startswith(prefix)]
    return log.assign(**{name: log[name] * factor for name in columns}).rename(columns={c: c + unit for c in columns})


SAVINGS = {
    "plain": lambda log: log.to_csv(index=False).encode(),
    "spreadsheet": lambda log: log.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n").encode("utf-8-sig"),
    "utf-16 tabs": lambda log: log.to_csv(index=False, sep="\t").encode("utf-16"),
    "title and capitals": lambda log: b"Run 4, time of day 10:30\n\n" + log.rename(columns=str.upper).to_csv().encode(),
    "shuffled": lambda log: log[log.columns[::-1]].to_csv(index=False, sep=" ").encode(),
    "units": lambda log: named(named(log, "q_", " (deg)", 180 / np.pi), "time", " [ms]", 1e3).to_csv().encode(),
    "clock time": lambda log: log.assign(time=log["time"] + 1e5).to_csv(index=False).encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_log_gives_the_estimate_of_the_live_run(run, log, tmp_path, saving):
    (path := tmp_path / "log.csv").write_bytes(SAVINGS[saving](log))
    assert_allclose(replayed(path).wrench, run["estimate.wrench"], atol=1e-6)


def test_amperes_give_the_same_estimate_as_newton_metres(run, log, tmp_path):
    constants = Robot.load("ur5").drives.torque_constant
    currents = {f"current_{j}": log[f"tau_{j}"] / constants[j] for j in range(6)}
    log.filter(regex="time|q_").assign(**currents).to_csv(path := tmp_path / "log.csv")
    assert_allclose(replayed(path).wrench, run["estimate.wrench"], atol=1e-6)


def test_bad_rows_and_gaps_are_reported_and_the_estimate_recovers(run, log, tmp_path):
    lines = log.drop(range(300, 340)).to_csv(index=False).splitlines()
    lines[100], lines[-1] = "error: timeout", lines[-1][:40]
    (path := tmp_path / "log.csv").write_text("\n".join(lines))
    recording = read_recording(path, UR5)
    result = replayed(path)
    assert "Left out 2 rows" in recording.notes[0]
    assert "1 gaps" in recording.notes[1]
    assert np.count_nonzero(~result.valid) == 1
    assert_allclose(result.wrench[-1], run["estimate.wrench"][-2], atol=1e-3)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda log: log.drop(columns="time"), "lacks the columns time"),
        (lambda log: log.drop(columns="tau_3"), "lacks the columns tau_3"),
        (lambda log: log.filter(regex="time|q_"), "needs the columns tau_0"),
        (lambda log: log.assign(q_6=0), "has 6 joints"),
        (lambda log: named(log, "q_", "", 180 / np.pi), "Degrees"),
        (lambda log: named(log, "time", "", 1e3), "not in seconds"),
        (lambda log: log[::-1], "time falls"),
        (lambda log: log[:0], "only 0 usable rows"),
    ],
)
def test_a_log_that_cannot_be_used_names_its_fault(log, tmp_path, spoil, cause):
    spoil(log).to_csv(path := tmp_path / "log.csv", index=False)
    with pytest.raises(InputError, match=cause):
        replayed(path)


def test_taring_takes_a_constant_bias_off(run, log, tmp_path):
    for name, bias in (("clean", 0), ("biased", 4)):
        log.assign(tau_2=log["tau_2"] + bias).to_csv(tmp_path / name)
    clean, biased = (replay(read_recording(tmp_path / name, UR5), UR5, "gmo", tare=1) for name in ("clean", "biased"))
    assert_allclose(biased.tau_ext, clean.tau_ext, atol=1e-5)
    assert np.abs(clean.tau_ext[run["time"] < 1].mean(axis=0)).max() < 0.4


def test_the_oracle_cannot_replay(log, tmp_path):
    log.to_csv(path := tmp_path / "log.csv")
    with pytest.raises(InputError, match="ground truth"):
        replayed(path, "oracle")


@pytest.mark.parametrize("estimator", ["fdo", "gmo", "kfo", "kfo-zoh"])
def test_the_observers_follow_the_wrist_sensor_of_a_real_ur5(recordings, estimator):
    recording = read_recording(recordings / "ur5" / "pushed-moving.csv", UR5)
    force = replay(recording, UR5, estimator).wrench[:, :3]
    reference = recording.reference_force
    assert score_force(force, reference)["correlation_pushed"] > 0.8
    assert_allclose([score_force(0 * force, reference)[key] for key in ("rmse", "rmse_pushed")], [8.5, 17.5], atol=0.06)
