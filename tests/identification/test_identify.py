import json

import numpy as np
import pytest
from helpers import make, play
from numpy.testing import assert_allclose

from pliant import InputError, Realism, Robot
from pliant.cli import main
from pliant.controllers.playback import Playback
from pliant.identification.identify import identify
from pliant.logs.plausibility import gravity_torques
from pliant.logs.recording import Recording, read_recording
from pliant.robots.arm import Arm


def largest_gravity_error(robot, true_robot):
    """In Nm, over random postures."""
    postures = np.random.default_rng(0).uniform(-3, 3, (50, 6))
    return np.abs(gravity_torques(Arm(robot), postures) - gravity_torques(Arm(true_robot), postures)).max()


def test_the_parameters_of_a_simulated_arm_are_recovered(ur5_excitation):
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
    env = make(true, "free", realism=noisy, person=None, sensor=None, seconds=37)
    run = play(env, "zero", Playback(ur5_excitation.time, ur5_excitation.q))
    recording = Recording("simulated", run["time"], {key: run[key] for key in ("q", "dq", "tau")}, None, [])
    result = identify([recording], Arm(nominal))

    found = result.robot
    assert_allclose(found.friction.motor_coulomb, coulomb, rtol=0.05, atol=0.1)
    assert_allclose(found.friction.motor_viscous, viscous, rtol=0.05, atol=0.1)
    assert_allclose(found.friction.motor_load, load, atol=0.02)
    assert_allclose(found.drives.rotor_inertia[:3], rotor[:3], rtol=0.1)
    assert_allclose(found.drives.torque_bias, bias, atol=0.25)
    assert largest_gravity_error(found, true) < 0.5 * largest_gravity_error(nominal, true)
    assert np.linalg.norm(result.identified_rms) < 0.15 * np.linalg.norm(result.nominal_rms)
    assert all(result.identified["coulomb"])
    assert not result.identified["mass"][0]
    assert found.links.mass[0] == pytest.approx(nominal.links.mass[0], rel=0.01)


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
    check_recordings = [read_recording(recordings / check, arm) for check in checks]
    result = identify([read_recording(recordings / fitted, arm)], arm, check_recordings)
    assert np.linalg.norm(result.identified_rms) < 0.6 * np.linalg.norm(result.nominal_rms)
