import gymnasium as gym
import pytest
from helpers import make, play, steady
from numpy.testing import assert_array_equal

import pliant


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_a_batch_and_its_policy_restart_a_finished_arm_on_the_next_step(mode):
    envs = gym.make_vec("pliant/UR5-Push-v0", 2, mode, seconds=0.4, person=steady([60, 0, 0]))
    single = make(seconds=0.4, person=steady([60, 0, 0]))
    play(single, seed=4)
    second_episode = play(single, "kfo", "admittance", seed=None)
    policy = pliant.make_policy(envs, "kfo", "admittance")
    observations, _ = envs.reset(seed=3)
    for tick in range(1, 102):
        observations, rewards, _, truncated, _ = envs.step(policy(observations))
        assert truncated.all() == (tick in (50, 101))
        if tick == 51:
            assert not observations["time"].any()
            assert not rewards.any()
    assert_array_equal(observations["q"][1], second_episode["q"][-1])
