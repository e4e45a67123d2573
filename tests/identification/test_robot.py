import json

import numpy as np
import pytest
from helpers import assert_within_limits, make, play
from numpy.testing import assert_allclose

from pliant import InputError, Realism, Robot
from pliant.cli import main
from pliant.controllers.playback import Playback
from pliant.identification.excite import design_excitation
from pliant.identification.identify import identify
from pliant.identification.parameters import Parameters
from pliant.logs.plausibility import gravity_at
from pliant.logs.recording import Recording, read_recording
from pliant.robots.arm import Arm
from pliant.robots.dynamics.surface_points import Surface


@pytest.fixture(scope="module")
def motion():
    return design_excitation(Arm.assemble("ur5"))


def test_the_excitation_is_within_the_limits_and_clear_of_the_floor_and_the_arm(motion):
    arm = Arm.assemble("ur5")
    surface = Surface.of(arm)
    assert_within_limits(arm.robot, motion.q, 0.01)
    assert_allclose(motion.q[[0, -1]], [arm.robot.home] * 2, atol=1e-9)
    assert np.ptp(motion.q, axis=0).min() > 0.5
    assert motion.condition < 100
    for q in motion.q[::40]:
        points = surface.at(q)[0]
        assert points[surface.links >= 2, 2].min() > 0.09
        assert (
            np.linalg.norm(points[surface.links <= 1][::9, None] - points[surface.links >= 4][::3], axis=2).min() > 0.02
        )


def test_the_parameters_of_a_simulated_arm_are_recovered(motion):
    nominal = Robot.load("ur5")
    coulomb = [7, 6, 5, 1.2, 1.5, 1]
    viscous = [14, 9, 12, 1.5, 2, 1]
    load = [0, 0.08, 0.05, 0, 0, 0]
    rotor = np.multiply(nominal.drives.rotor_inertia, [1.3, 0.8, 1.1, 1, 1, 1])
    bias = [1, -0.5, 0.6, 0.2, -0.1, 0]
    true = nominal.replace(
        links={"com": np.add(nominal.links.com, [0.01, -0.005, 0.005])},
        friction={"motor_coulomb": coulomb, "motor_viscous": viscous, "motor_load": load, "stiction": 1.0},
        drives={"rotor_inertia": rotor, "torque_bias": bias},
    )
    noisy = Realism(level="ideal", dry_friction=True, torque_noise=0.5, velocity_noise=0.005, position_step=1e-5)
    run = play(
        make(true, "free", realism=noisy, person=None, sensor=None, seconds=37), "zero", Playback(motion.time, motion.q)
    )
    recording = Recording("simulated", run["time"], {key: run[key] for key in ("q", "dq", "tau")}, None, [])
    result = identify([recording], Arm(nominal))
    found = result.robot
    assert_allclose(found.friction.motor_coulomb, coulomb, rtol=0.05, atol=0.1)
    assert_allclose(found.friction.motor_viscous, viscous, rtol=0.05, atol=0.1)
    assert_allclose(found.friction.motor_load, load, atol=0.02)
    assert_allclose(found.drives.rotor_inertia[:3], rotor[:3], rtol=0.1)
    assert_allclose(found.drives.torque_bias, bias, atol=0.25)
    postures = np.random.default_rng(0).uniform(-3, 3, (50, 6))
    errors = [
        np.abs(gravity_at(Arm(each), postures) - gravity_at(Arm(true), postures)).max() for each in (found, nominal)
    ]
    assert errors[0] < 0.5 * errors[1]
    assert np.linalg.norm(result.identified_rms) < 0.15 * np.linalg.norm(result.nominal_rms)
    assert all(result.identified["coulomb"])
    assert not result.identified["mass"][0]
    assert found.links.mass[0] == pytest.approx(nominal.links.mass[0], rel=0.01)


def test_any_parameters_are_a_physical_robot(robot):
    arm = Arm.assemble(robot)
    parameters = Parameters(arm, fits_constants=robot == "ur5")
    for x in np.random.default_rng(0).normal(0, 2, (20, parameters.size)):
        assert arm.robot.replace(**parameters.changes(x)).links != arm.robot.links


def test_an_arm_that_stands_still_cannot_be_identified():
    run = play(make(person=None, seconds=3))
    with pytest.raises(InputError, match="never moves"):
        identify([Recording("still", run["time"], run, None, [])], Arm.assemble("ur5"))


def test_from_the_command_line_to_a_twin(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pliant.identification.excite.TRIALS", 60)
    for command in (
        "identify --excite --robot panda --seconds 21 --out motion.csv",
        "run Panda-Push-v0 --play motion.csv --sensor none --record log.csv",
        "identify log.csv --robot panda --out mine.toml",
        "replay log.csv --robot mine.toml --estimator friction-kf --tare 0.5 --plot log.png",
        "run Panda-Push-v0 --robot mine.toml --seconds 3 --estimator friction-kf",
    ):
        assert main([*command.split(), "--json"]) == 0
        assert not json.loads(capsys.readouterr().out).get("failed")
    assert Robot.load("mine.toml").links.source["mass"].startswith("identified")
    assert (tmp_path / "log.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "fitted", "checks"),
    [("panda", "panda-excitation/free.csv", []), ("lwr", "lwr/free-slow.csv", ["lwr/free-fast.csv"])],
)
def test_on_real_arms_it_beats_the_nominal_model_on_data_left_out(recordings, name, fitted, checks):
    arm = Arm.assemble(name)
    result = identify(
        [read_recording(recordings / fitted, arm)], arm, [read_recording(recordings / c, arm) for c in checks]
    )
    assert np.linalg.norm(result.identified_rms) < 0.6 * np.linalg.norm(result.nominal_rms)
