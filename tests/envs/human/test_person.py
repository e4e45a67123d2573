import numpy as np
from helpers import make, play
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pliant import Person
from pliant.envs.human.person import GUIDING_RANGES, HAND_RANGES, OUTSIDE_RANGES
from pliant.sim.hand_trajectories import Move


def test_the_hand_has_the_stated_stiffness_at_the_tool():
    """The arm withdraws slowly from a hand that holds still."""
    env = make("lwr", realism="ideal", hand_stiffness=800, seconds=3)
    env.backend.task.moves = lambda rng: [Move(start=0.1, duration=0.1, hold=9)]
    run = play(env, act=lambda time, first_q: first_q + np.eye(7)[0] * 0.05 * np.clip(time - 0.5, 0, 1))
    assert_allclose(run["wrench"][-1, :3], -800 * (run["pose"][-1] - run["pose"][0])[:3], atol=0.05)


def test_the_populations_share_no_stiffness():
    rng = np.random.default_rng(0)
    train = [Person().draw("train", rng)["stiffness"] for _ in range(500)]
    test = [Person().draw("test", rng)["stiffness"] for _ in range(500)]
    edges = np.geomspace(300, 1000, 21)
    assert not set(np.digitize(train, edges)) & set(np.digitize(test, edges))


@given(st.integers(0, 2**32))
def test_the_populations_are_disjoint(seed):
    train = Person().draw("train", np.random.default_rng(seed))
    test = Person().draw("test", np.random.default_rng(seed))
    outside = Person().draw("outside", np.random.default_rng(seed))
    bands = [int(20 * np.log(person["stiffness"] / 300) / np.log(1000 / 300)) for person in (train, test)]
    assert (bands[0] % 2, bands[1] % 2) == (0, 1)
    for name, (low, high) in (HAND_RANGES | GUIDING_RANGES).items():
        assert low <= train[name] <= high
        assert (low < outside[name] < high) == (name not in OUTSIDE_RANGES)
