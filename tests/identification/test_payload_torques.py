"""Weighing a load by the joint torques of a simulated UR10e."""

import json

import numpy as np
import pytest
from helpers import make, play, swinging

from pliant import Payload, Realism
from pliant.identification.identify import identify
from pliant.identification.payload import fit_payload
from pliant.logs.recording import read_recording, write_table
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import tool_poses

ROBOT = "ur10e"
LOAD = Payload(mass=2.0, com=(0.02, -0.03, 0.08))
SWING = swinging(np.array([0.5, 0.4, 0.6, 1.2, 1.2, 1.2]), 0.2)


def simulate(payload, seconds=20, act=SWING):
    """The signals of a log in amperes. Every call has the same true robot."""
    env = make(ROBOT, "free", payload=payload, sensor=None, seconds=seconds, rate=125, realism=Realism(payload_error=0))
    run = play(env, act=act, seed=200)
    constants = env.setup.arm.robot.per_joint(env.setup.arm.robot.drives.torque_constant)
    return {"time": run["time"], "q": run["q"], "dq": run["dq"], "current": run["tau"] / constants}


def saved(signals, path):
    write_table(path, signals)
    return path


@pytest.fixture(scope="module")
def free_log(tmp_path_factory):
    return saved(simulate(None), tmp_path_factory.mktemp("free") / "free.csv")


@pytest.fixture(scope="module")
def robot_file(free_log):
    arm = Arm.assemble(ROBOT)
    path = free_log.with_name("mine.toml")
    identify([read_recording(free_log, arm)], arm).robot.save(path)
    return path


@pytest.fixture(scope="module")
def loaded():
    return simulate(LOAD)


def test_currents_weigh_two_kilograms_on_an_identified_arm(pliant_command, tmp_path, robot_file, loaded):
    log = saved(loaded, tmp_path / "loaded.csv")
    status, out, _ = pliant_command("payload", log, "--robot", robot_file, "--out", "tool.toml", "--json")
    found = json.loads(out)
    assert status == 0
    assert found["notes"] == []
    assert abs(found["mass"] - LOAD.mass) < min(0.15, 3 * found["mass_std"])
    assert (np.abs(np.subtract(found["com"], LOAD.com)) < 3 * np.array(found["com_std"])).all()
    assert Payload.load(tmp_path / "tool.toml").mass == found["mass"]


def test_the_uncertainty_counts_the_errors_of_the_robot_file(tmp_path, robot_file, loaded):
    log = saved(loaded, tmp_path / "loaded.csv")
    shipped = fit_payload(log, Arm.assemble(ROBOT))
    assert abs(shipped.payload.mass - LOAD.mass) < 3 * shipped.mass_std
    assert shipped.mass_std > 1.5 * fit_payload(log, Arm.assemble(robot_file)).mass_std


def test_no_load_gives_a_file_that_loads(pliant_command, tmp_path, robot_file, free_log):
    _, _, error = pliant_command("payload", free_log, "--robot", robot_file, "--out", "tool.toml")
    assert "does not show its centre" in error
    assert Arm.assemble(robot_file, payload=tmp_path / "tool.toml").payload.mass < 0.1


def test_a_standing_arm_does_not_show_the_mass(tmp_path):
    log = saved(simulate(LOAD, seconds=3, act=lambda time, first_q: first_q), tmp_path / "still.csv")
    fit = fit_payload(log, Arm.assemble(ROBOT))
    assert abs(fit.payload.mass - LOAD.mass) < 3 * fit.mass_std
    assert any("mostly stands" in note and "--excite" in note for note in fit.notes)


def test_touches_are_left_out(tmp_path, robot_file, loaded):
    arm = Arm.assemble(robot_file)
    _, jacobians = tool_poses(arm.chain, loaded["q"])
    is_touched = loaded["time"] % 7 > 6
    torques = 60 * jacobians[:, 2] * is_touched[:, None]  # against 60 N downward
    touched = loaded | {"current": loaded["current"] + torques / arm.robot.drives.torque_constant}
    fit = fit_payload(saved(touched, tmp_path / "touched.csv"), arm)
    assert fit.payload.mass == pytest.approx(LOAD.mass, abs=0.15)
    assert "touched" in fit.notes[0]


def test_torques_that_no_load_explains_draw_a_warning(tmp_path, robot_file, loaded):
    shaken = loaded | {"current": loaded["current"] + 2 * np.sin(5 * loaded["time"])[:, None]}
    fit = fit_payload(saved(shaken, tmp_path / "shaken.csv"), Arm.assemble(robot_file), torque="A")
    assert any("fit is poor" in note for note in fit.notes)


@pytest.mark.parametrize("wrench", [None, "compensated"])
def test_a_compensated_wrench_gives_way_to_the_torques(tmp_path, robot_file, loaded, wrench):
    ft = np.random.default_rng(0).normal(0, 0.2, (len(loaded["time"]), 6))
    fit = fit_payload(saved(loaded | {"ft": ft}, tmp_path / "log.csv"), Arm.assemble(robot_file), wrench=wrench)
    assert "compensated" in fit.notes[0]
    assert fit.payload.mass == pytest.approx(LOAD.mass, abs=0.15)
