import numpy as np
from helpers import assert_within_limits, swinging
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pliant import Robot
from pliant.controllers.motion.jerk_limiter import limited_joints, track_position

ROBOTS = {name: Robot.load(name) for name in ("ur5", "panda", "lwr")}


def commands_for(robot, targets, dt):
    """The home posture, and then the command for each of `targets`."""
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
    targets = np.repeat(jumps, rate // switches_per_second, axis=0)
    assert_within_limits(robot, commands_for(robot, targets, 1 / rate), 1 / rate)


def test_feasible_targets_pass_unchanged(robot):
    model = ROBOTS[robot]
    act = swinging(0.15, 0.4)
    targets = [act(time, np.array(model.home)) for time in np.arange(0, 3, 0.002)]
    assert_allclose(commands_for(model, targets, 0.002)[1:], targets, atol=1e-9)


def test_a_jump_is_reached_without_overshoot(robot):
    model = ROBOTS[robot]
    path = commands_for(model, [np.add(model.home, 0.5)] * 1000, 0.002) - model.home
    assert path.max() < 0.5 + 1e-6
    assert_allclose(path[-1], 0.5, atol=1e-6)
