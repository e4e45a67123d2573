import json

import numpy as np
import pandas as pd
import pytest
from helpers import make, play, swinging
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from pliant import InputError, Payload, Realism, Sensor
from pliant.cli import main
from pliant.identification.payload import fit_payload
from pliant.logs.columns import FT_COLUMNS
from pliant.logs.recording import write_table
from pliant.robots.arm import Arm

LOAD = Payload(mass=2.0, com=(0.05, -0.02, 0.08), inertia=(0.03, 0.025, 0.02, 0.004, 0, -0.003))
BIAS = np.array([3, -2, 5, 0.1, -0.2, 0.05])
TILTS = [(0, 0, 0), (40, 0, 0), (0, 50, 0), (-30, -30, 0), (20, 70, 40)]  # degrees about x, y and z


def static_log(tilts, path, sign=1, order=("qw", "qx", "qy", "qz")):
    """Write the readings with `LOAD` hanging at these tilts. Another `sign` or `order` makes the log wrong."""
    rotations = Rotation.from_euler("xyz", np.add(tilts, [180, 0, 30]), degrees=True)
    weights = rotations.inv().apply([0, 0, -9.81 * LOAD.mass])
    noise = np.random.default_rng(0).normal(size=(len(tilts), 6)) * np.repeat([0.01, 2e-4], 3)
    readings = sign * np.hstack([weights, np.cross(LOAD.com, weights)]) + BIAS + noise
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


@pytest.mark.parametrize("mistake", [{"sign": -1}, {"order": ("qx", "qy", "qz", "qw")}])
def test_a_wrong_sign_or_quaternion_order_is_refused(tmp_path, mistake):
    with pytest.raises(InputError, match="No payload explains"):
        fit_payload(static_log(TILTS, tmp_path / "poses.csv", **mistake))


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
