import numpy as np
from helpers import PerfectArm, assert_within_limits, swinging
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pliant import Robot
from pliant.controllers import Admittance
from pliant.controllers.motion.jerk_limiter import limited_joints, track_position

ROBOTS = {name: Robot.load(name) for name in ("ur5", "panda", "lwr")}


def pursued(robot, targets, dt):
    joints = limited_joints(robot, 1)
    commands = np.zeros((len(targets), 1, robot.joint_count))
    joints["position"] = joints["last_target"] = robot.home
    for target, command in zip(targets, commands, strict=True):
        assert track_position(joints, np.array([target]), dt, command)
    return np.vstack([robot.home, commands[:, 0]])


@given(st.sampled_from(list(ROBOTS)), st.sampled_from([125, 500, 1000]), st.sampled_from([1, 20, 125]), st.integers(0))
def test_bang_bang_targets_keep_every_limit(name, rate, switches_per_second, seed):
    robot = ROBOTS[name]
    jumps = np.random.default_rng(seed).choice([-8.0, 8.0], (3 * switches_per_second, robot.joint_count))
    assert_within_limits(robot, pursued(robot, np.repeat(jumps, rate // switches_per_second, 0), 1 / rate), 1 / rate)


def test_feasible_targets_pass_unchanged(robot):
    model = ROBOTS[robot]
    act = swinging(0.15, 0.4)
    targets = [act(time, np.array(model.home)) for time in np.arange(0, 3, 0.002)]
    assert_allclose(pursued(model, targets, 0.002)[1:], targets, atol=1e-9)


def test_a_jump_is_reached_without_overshoot(robot):
    model = ROBOTS[robot]
    path = pursued(model, [np.add(model.home, 0.5)] * 1000, 0.002) - model.home
    assert path.max() < 0.5 + 1e-6
    assert_allclose(path[-1], 0.5, atol=1e-6)


@settings(max_examples=12)
@given(st.sampled_from(list(ROBOTS)), st.integers(0))
def test_any_pushes_give_commands_within_the_limits(name, seed):
    arm = PerfectArm(Admittance(mass=(1, 0.05), damping=(10, 0.5), stiffness=0), name, 0.004)
    for wrench in np.random.default_rng(seed).normal(size=(6, 6)) * np.repeat([80, 8], 3):
        arm.push(wrench, 0.7)
    assert_within_limits(arm.arm.robot, np.array(arm.path), arm.dt)


def test_from_outside_a_limit_the_arm_does_not_leap_back():
    start = np.array(ROBOTS["panda"].home)
    start[0] = ROBOTS["panda"].limits.upper[0] + 0.2
    arm = PerfectArm("admittance", start=start)
    arm.push([0], 1)
    assert np.abs(np.diff(arm.path, axis=0)).max() / arm.dt < 0.05
