import numpy as np
from helpers import make, play
from numpy.testing import assert_allclose

from pliant import Realism


def test_a_torque_is_held_for_a_tick_after_its_lag():
    env = make("ur5", control="torque", realism=Realism(level="ideal", torque_lag=0.02), person=None, seconds=0.2)
    observation, _ = env.reset(seed=0)
    holding = observation["tau"]
    raised = holding + np.array([2.0, 0, 0, 0, 0, 0])

    run = play(env, act=lambda time, first_q: raised if time > 0.079 else holding)
    assert_allclose(run["tau"][:, 0] - holding[0], np.where(run["time"] > 0.1, 2.0, 0.0), atol=1e-9)
    assert_allclose(run["q"][:13], np.tile(run["q"][0], (13, 1)), atol=1e-9)
