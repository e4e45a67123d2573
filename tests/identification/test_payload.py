import json
import shlex

import numpy as np
import pandas as pd
import pytest
from helpers import make, play, swinging
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from pliant import InputError, Payload, Realism, Sensor
from pliant.cli import main
from pliant.identification.payload import fit_payload
from pliant.identification.payload_log import payload_log_of
from pliant.logs.columns import FT_COLUMNS
from pliant.logs.reading import read_table
from pliant.logs.recording import write_table
from pliant.robots.arm import Arm

LOAD = Payload(mass=2.0, com=(0.05, -0.02, 0.08), inertia=(0.03, 0.025, 0.02, 0.004, 0, -0.003))
BIAS = np.array([3, -2, 5, 0.1, -0.2, 0.05])
TILTS = [(0, 0, 0), (40, 0, 0), (0, 50, 0), (-30, -30, 0), (20, 70, 40)]  # degrees about x, y and z


def static_log(tilts, path, sign=1, order=("qw", "qx", "qy", "qz"), in_base=False):
    """Write the readings with `LOAD` hanging at these tilts. Another `sign` or `order` makes the log wrong."""
    rotations = Rotation.from_euler("xyz", np.add(tilts, [180, 0, 30]), degrees=True)
    weights = rotations.inv().apply([0, 0, -9.81 * LOAD.mass])
    noise = np.random.default_rng(0).normal(size=(len(tilts), 6)) * np.repeat([0.01, 2e-4], 3)
    readings = sign * np.hstack([weights, np.cross(LOAD.com, weights)]) + BIAS + noise
    if in_base:
        readings = np.hstack([rotations.apply(readings[:, :3]), rotations.apply(readings[:, 3:])])
    rows = np.hstack([rotations.as_quat(scalar_first=True), readings])
    pd.DataFrame(rows, columns=[*order, *FT_COLUMNS]).to_csv(path)
    return path


def test_a_few_static_poses_give_all_but_the_inertia(tmp_path, capsys):
    log = static_log(TILTS, tmp_path / "poses.csv")
    out = tmp_path / "load.toml"
    assert main(["payload", str(log), "--out", str(out), "--json"]) == 0

    found = json.loads(capsys.readouterr().out)
    assert_allclose([found["mass"], *found["com"]], [LOAD.mass, *LOAD.com], atol=3e-3)
    assert_allclose(found["bias"], BIAS, atol=0.05)
    assert found["inertia"] is None
    assert make(payload=out).setup.arm.payload.mass == found["mass"]


@pytest.mark.parametrize(
    "tilts", [[(0, 0, 0)] * 9, [(0, 0, 0), (60, 0, 0)], [(0, 0, 0), (0, 0, 90), (0, 0, 180), (1, 0, 0)]]
)
def test_too_few_distinct_poses_are_refused(tmp_path, tilts):
    with pytest.raises(InputError, match="too few distinct poses"):
        fit_payload(static_log(tilts, tmp_path / "poses.csv"))


def test_a_wrong_quaternion_order_is_named(tmp_path):
    with pytest.raises(InputError, match=r"No payload explains.*w comes first"):
        fit_payload(static_log(TILTS, tmp_path / "poses.csv", order=("qx", "qy", "qz", "qw")))


@pytest.mark.parametrize("kind", ["base", "opposite", "base,opposite"])
def test_other_axes_and_signs_are_named_and_give_the_same_load(pliant_command, tmp_path, kind):
    clean = fit_payload(static_log(TILTS, tmp_path / "clean.csv"))
    log = static_log(TILTS, tmp_path / "poses.csv", sign=-1 if "opposite" in kind else 1, in_base="base" in kind)
    fit = fit_payload(log)
    assert f"--wrench {kind}." in fit.notes[0]
    assert_allclose([fit.payload.mass, *fit.payload.com], [clean.payload.mass, *clean.payload.com], atol=1e-3)
    assert abs(fit.payload.mass - LOAD.mass) < 4 * fit.mass_std < 0.01

    status, _, error = pliant_command("payload", log, "--wrench", "raw")
    assert status == 2
    assert pliant_command(*shlex.split(error.split("Run: pliant ")[1]))[0] == 0


def test_compensated_poses_cannot_weigh(tmp_path):
    with pytest.raises(InputError, match="already compensated"):
        fit_payload(static_log(TILTS, tmp_path / "poses.csv", sign=0))


def test_a_few_poses_stay_static_whatever_their_time(tmp_path):
    log = static_log(TILTS, tmp_path / "poses.csv")
    pd.read_csv(log).assign(time=0.008 * np.arange(len(TILTS))).to_csv(log, index=False)
    assert fit_payload(log).payload.mass == pytest.approx(LOAD.mass, abs=3e-3)


def test_a_long_log_at_a_little_under_10_hz_is_motion(tmp_path):
    log = static_log(np.linspace(TILTS[0], TILTS[-1], 250), tmp_path / "slow.csv")
    pd.read_csv(log).assign(time=0.1005 * np.arange(250), x=0.4, y=0.0, z=0.3).to_csv(log, index=False)
    assert payload_log_of(read_table(log), None).time is not None


@pytest.mark.parametrize("pose_signal", ["q", "pose"])
def test_motion_gives_the_inertia_too(tmp_path, pose_signal):
    sensor = Sensor.load("mini45").replace(yaw=0.6)
    env = make("lwr", payload=LOAD, sensor=sensor, person=None, seconds=12, realism=Realism(payload_error=0, ft_bias=0))
    run = play(env, act=swinging(np.array([0.2, 0.1, 0.3, 0.2, 0.6, 0.5, 0.6]), 0.55))
    path = tmp_path / "log.csv"
    write_table(path, {"time": run["time"], pose_signal: run[pose_signal], "ft": run["ft"] + BIAS})

    fit = fit_payload(path, Arm.assemble("lwr", sensor) if pose_signal == "q" else None, sensor)
    assert fit.has_inertia
    assert_allclose([fit.payload.mass, *fit.payload.com], [LOAD.mass, *LOAD.com], atol=2e-3)
    assert_allclose(fit.payload.inertia, LOAD.inertia, atol=1e-3)
    assert_allclose(fit.bias, BIAS, atol=0.03)
