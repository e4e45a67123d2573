import numpy as np
import pytest
from helpers import make, play
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

from pliant.bench.rollout import spans
from pliant.envs.tasks.guide import draw_targets

LIGHT = "admittance(mass=[4, 0.08], damping=[60, 1.2])"


@pytest.fixture(scope="module")
def run():
    return play(make("panda", "guide"), "wrist", LIGHT, seed=3)


def test_the_person_brings_the_tool_to_two_far_and_two_precise_targets(run):
    ends = [visit.stop - 1 for visit in spans(run["due"] > 0)]
    distances = np.linalg.norm(np.diff(run["goal"][[0, *ends], :3], axis=0), axis=1)
    errors = np.linalg.norm(run["goal"][ends, :3] - run["true_pose"][ends, :3], axis=1)
    assert sorted(run["tolerance"][ends, 0]) == [0.004, 0.004, 0.015, 0.015]
    assert list(distances > 0.2) == list(run["tolerance"][ends, 0] > 0.01)
    assert (errors < run["tolerance"][ends, 0]).all()
    assert run["grip"][0] == run["grip"][-1] == 0


def test_the_hand_stiffens_near_each_target(run):
    stiffness = run["hand_stiffness"][:, 0]
    assert all(stiffness[visit.stop - 1] > 1.4 * stiffness[0] for visit in spans(run["due"] > 0))


def test_the_policy_cannot_see_the_targets(run):
    assert np.ptp(run["reference"], axis=0).max() == 0


def test_the_reward_is_the_documented_sum(run):
    def filtered(values, cutoff, numerator):
        omega = 2 * np.pi * cutoff
        b, a = signal.bilinear(numerator(omega), [1, np.sqrt(2) * omega, omega**2], fs=500)
        return signal.lfilter(b, a, values, axis=0)

    jerk = filtered(run["true_twist"], 9, lambda omega: [omega**2, 0, 0]) / np.repeat([30, 150], 3)
    vibration = filtered(run["hand_wrench"], 2, lambda omega: [1, 0, 0]) / np.repeat([4, 0.4], 3)
    effort = run["hand_wrench"] / np.repeat([20, 2], 3)
    costs = (jerk**2 + vibration**2 + effort**2).sum(axis=1) + 2 * run["late"]
    held = run["grip"] == 1
    assert_allclose(-run["reward"][held].sum(), 0.002 * costs[held].sum(), rtol=0.01)


def test_neither_standing_still_nor_ending_early_pays(robot):
    def fold_the_shoulder(time, first_q):
        direction = 1 if robot == "ur5" else np.sign(first_q[1] + 1e-3)
        target = first_q.copy()
        target[1] += 2.5 * direction
        return target

    yielding = play(make(robot, "guide"), "friction-kf", "admittance", seed=1)["reward"]
    still = play(make(robot, "guide"), "friction-kf", "track", seed=1)["reward"]
    folding = play(make(robot, "guide"), seed=1, act=fold_the_shoulder)["reward"]
    assert len(folding) < len(still) == len(yielding)
    assert folding.sum() < still.sum() < yielding.sum()


@given(st.integers(0, 2**32))
def test_targets_stay_within_reach(seed):
    start = np.array([0.0, 0.5, 0.4, 0, 1, 0, 0])
    for target in draw_targets(start, np.arange(4), np.random.default_rng(seed)):
        assert (np.abs(target.pose[:3] - start[:3]) <= (0.26, 0.16, 0.14)).all()


def test_a_given_stiffness_holds_throughout():
    stiffness = play(make("ur5", "guide", hand_stiffness=900, seconds=3), "wrist", LIGHT)["hand_stiffness"][:, 0]
    assert_allclose(stiffness, 900)
