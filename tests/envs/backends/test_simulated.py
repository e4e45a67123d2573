import subprocess
import sys

import numpy as np
import pytest
from helpers import assert_within_limits, make, play
from numpy.testing import assert_array_equal

from pliant import InputError


def test_recorded_actions_give_the_same_run_in_a_new_process(tmp_path):
    run = play(make("ur5", seconds=2), "kfo", "fast-return", seed=5)
    np.save(tmp_path / "actions.npy", run["action"][:-1])
    program = """
import gymnasium as gym, numpy as np, pliant
env = gym.make("pliant/UR5-Push-v0", seconds=2)
policy = pliant.make_policy(env, "kfo", "track")
observation, _ = env.reset(seed=5)
for action in np.load("actions.npy"):
    policy(observation)
    observation, *_ = env.step(action)
policy(observation)
np.save("end.npy", [observation["q"], observation["tau"], policy.estimate.wrench])
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    assert_array_equal(np.load(tmp_path / "end.npy"), [run[key][-1] for key in ("q", "tau", "estimate.wrench")])


def test_bang_bang_actions_reach_the_servo_within_the_limits(robot):
    env = make(robot, realism="ideal", person=None, seconds=1)
    run = play(env, act=lambda time, first_q: first_q + (-1) ** int(20 * time))
    assert_within_limits(env.setup.arm.robot, run["q_ref"], env.dt)


def test_a_picture_shows_the_arm(robot, unavailable):
    env = make(robot, render_mode="rgb_array", person=None)
    pictures = []
    for offset in (0, 0.3):
        env.reset(options={"q": np.add(env.setup.arm.robot.home, offset)})
        try:
            pictures.append(env.render())
        except InputError as error:
            unavailable(str(error))
    env.close()
    assert pictures[0].shape == (480, 640, 3)
    assert 0.03 < (pictures[0] != pictures[1]).any(axis=2).mean() < 0.5


def test_a_start_outside_the_limits_is_refused():
    with pytest.raises(InputError, match="joint 3's limits"):
        make("panda").reset(options={"q": [0, 0, 0, 0.13, 0, 1, 0]})
