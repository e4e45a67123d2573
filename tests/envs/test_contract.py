"""What every environment promises."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import play
from numpy.testing import assert_allclose, assert_array_equal

import pliant
from pliant.envs import ENV_IDS
from pliant.robots.kinematics import tool_poses

pytestmark = pytest.mark.parametrize("env_id", ENV_IDS)
KEYS = {"time", "q", "dq", "tau", "pose", "reference", "q_ref", "dq_ref"}


def test_gymnasiums_checker_passes(env_id):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*symmetric and normalized")  # the action is in radians
        check_env(gym.make(env_id).unwrapped, skip_render_check=True)


def test_observation_and_truth_keep_the_conventions(env_id):
    env = gym.make(env_id, seconds=2).unwrapped
    observation, info = env.reset(seed=0)
    assert KEYS <= set(observation) <= KEYS | {"ft"}
    assert not set(observation) & set(info)
    run = play(env, "kfo", "admittance")
    assert all(np.isfinite(values).all() for values in run.values())
    assert_allclose(run["time"], env.dt * np.arange(env.ticks + 1), atol=1e-9)
    assert (run["reward"] <= 0).all()
    poses, jacobians = tool_poses(env._setup().arm.chain, run["true_q"])
    assert_allclose(run["true_pose"], poses, atol=1e-12)
    assert_allclose(run["tau_ext"], np.einsum("tij,ti->tj", jacobians, run["wrench"]), atol=1e-9)


def test_an_arm_in_a_batch_moves_exactly_as_it_does_alone(env_id):
    envs = gym.make_vec(env_id, num_envs=3, seconds=2, threads=2)
    alone = play(gym.make(env_id, seconds=2).unwrapped, "kfo", "fast-return", seed=11)
    policy, (observations, infos) = pliant.make_policy(envs, "kfo", "fast-return"), envs.reset(seed=10)
    policy.reset(observations)
    for tick in range(1, len(alone["time"])):
        observations, rewards, _, _, infos = envs.step(policy(observations))
        if tick % 50 == 0 or tick == len(alone["time"]) - 1:
            for key, values in (observations | infos | {"reward": rewards}).items():
                if not key.startswith("_"):
                    assert_array_equal(values[1], alone[key][tick], key)
