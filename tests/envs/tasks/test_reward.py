import numpy as np
from helpers import make, play
from numpy.testing import assert_allclose

from pliant.envs.tasks.reward import WORST_COST


def test_failing_costs_more_than_any_way_of_going_on():
    env = make(person=None, seconds=3)
    run = play(env, act=lambda time, first_q: first_q + np.eye(6)[1] * 1.4)
    assert run["time"][-1] < 2
    assert run["true_pose"][-1, 2] <= 0
    assert_allclose(run["reward"][-1], -WORST_COST * (3 + env.dt - run["time"][-1]))
