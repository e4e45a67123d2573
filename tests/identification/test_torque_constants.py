"""Torque constants from the links' masses, on currents that Pinocchio computes for a robot with other constants."""

from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose

from pliant import Payload, Robot
from pliant.identification.identify import identify
from pliant.logs.recording import Recording
from pliant.robots.arm import Arm
from pliant.robots.dynamics.pinocchio_model import build_pinocchio

LOAD = Payload(mass=2.0, com=(0.02, 0, 0.05))
NOISE = 0.005  # of the torque limit


def recorded(arm, time, q, constant_ratios, is_from_currents=True):
    """What the arm's file makes of the currents of drives whose constants are `constant_ratios` times its own."""
    robot = arm.robot
    dq = np.gradient(q, time, axis=0)
    ddq = np.gradient(dq, time, axis=0)
    model = build_pinocchio(arm)
    data = model.createData()
    tau = np.array([pin.rnea(model, data, *state).copy() for state in zip(q, dq, ddq, strict=True)])
    tau += np.sign(dq) * robot.friction.motor_coulomb + dq * robot.friction.motor_viscous
    tau += np.random.default_rng(7).normal(0, NOISE * np.array(robot.limits.torque), tau.shape)
    signals = {"q": q, "dq": dq, "tau": tau / constant_ratios}
    return Recording(Path("computed"), time, signals, None, [], is_from_currents)


@pytest.mark.parametrize(
    ("name", "payload", "ratios", "identified_joints"),
    [
        ("ur5", None, [1.35] * 6, [1, 2]),
        ("ur3e", None, [0.65] * 6, [1, 2]),
        ("ur5e", LOAD, [0.65, 0.65, 0.65, 1.35, 1.35, 1.35], [1, 2, 3, 4]),
        ("ur10e", LOAD, [1.35, 1.35, 0.65, 1.35, 1.35, 1.35], [1, 2, 3, 4]),
    ],
)
def test_constants_that_are_far_off_are_recovered(ur5_excitation, name, payload, ratios, identified_joints):
    arm = Arm.assemble(name, payload=payload)
    result = identify([recorded(arm, ur5_excitation.time, ur5_excitation.q, ratios)], arm)

    drives = result.robot.drives
    assert_allclose(drives.torque_constant, np.multiply(ratios, arm.robot.drives.torque_constant), rtol=0.05)
    assert_allclose(result.robot.links.mass[1:3], arm.robot.links.mass[1:3], rtol=0.02)

    # Hardly any weight acts on the last joint, which has its constant from the other wrist joints.
    is_identified = np.array(result.identified["torque constant"])
    assert is_identified[identified_joints].all()
    assert not is_identified[5]
    assert drives.source["torque_constant"].startswith("identified")
    assert "joint 1 to" in drives.source["torque_constant"]
    assert "joint 5" not in drives.source["torque_constant"]
    assert "other torque constants" in " ".join(result.notes)


def test_a_guess_stays_a_guess_if_no_joint_carries_a_load():
    arm = Arm.assemble("ur3e")
    time = np.arange(0, 8, 0.01)
    upright = np.array([0, -np.pi / 2, 0, -np.pi / 2, 0, 0])
    q = upright + np.outer(0.3 * np.sin(time), [1, 0, 0, 0, 0, 1])
    result = identify([recorded(arm, time, q, 1.3)], arm)
    assert not any(result.identified["torque constant"])
    assert result.robot.drives.source["torque_constant"].startswith("estimated")
    assert "fix no torque constant" in " ".join(result.notes)


def test_a_log_in_newton_metres_leaves_the_constants_alone(ur5_excitation):
    arm = Arm(Robot.load("ur5e"))
    rows = slice(800)
    log = recorded(arm, ur5_excitation.time[rows], ur5_excitation.q[rows], 1.0, is_from_currents=False)
    result = identify([log], arm)
    assert result.torque_constant_std is None
    assert not any(result.identified["torque constant"])
    assert result.robot.drives.torque_constant == arm.robot.drives.torque_constant
    assert result.robot.drives.source["torque_constant"].startswith("measured")
