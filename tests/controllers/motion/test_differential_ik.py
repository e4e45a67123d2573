import numpy as np
from helpers import PerfectArm, assert_within_limits
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pliant import Robot
from pliant.controllers import Admittance


def test_an_unreachable_reference_stops_the_arm_where_it_is(robot):
    arm = PerfectArm("track", robot)
    arm.push([0], 0.1)
    arm.reference = arm.reference + 2 * np.eye(7)[2]
    offset = arm.push([0], 8)
    assert np.abs(offset[-1] - offset[-200]).max() < 2e-3
    assert np.abs(offset[:, [0, 1, 3, 4, 5]]).max() < 0.01
    assert_within_limits(arm.arm.robot, np.array(arm.path), arm.dt)


def test_seven_joints_return_to_their_posture():
    arm = PerfectArm("admittance", "lwr")
    for wrench in ([25, 0, 0], [0, 25, 0, 1], [0, 0, -25, 0, 1], [0]):
        arm.push(wrench, 1.5)
    arm.push([0], 6)
    assert_allclose(arm.q, arm.path[0], atol=5e-3)


@settings(max_examples=12)
@given(st.sampled_from(["ur5", "panda", "lwr"]), st.integers(0))
def test_any_pushes_give_commands_within_the_limits(name, seed):
    arm = PerfectArm(Admittance(mass=(1, 0.05), damping=(10, 0.5), stiffness=0), name, 0.004)
    for wrench in np.random.default_rng(seed).normal(size=(6, 6)) * np.repeat([80, 8], 3):
        arm.push(wrench, 0.7)
    assert_within_limits(arm.arm.robot, np.array(arm.path), arm.dt)


def test_from_outside_a_limit_the_arm_does_not_leap_back():
    panda = Robot.load("panda")
    start = np.array(panda.home)
    start[0] = panda.limits.upper[0] + 0.2
    arm = PerfectArm("admittance", start=start)
    arm.push([0], 1)
    assert np.abs(np.diff(arm.path, axis=0)).max() / arm.dt < 0.05
