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
from pliant.robots.dynamics.kinematics import tool_poses

pytestmark = pytest.mark.parametrize("env_id", ENV_IDS)
# For each task: an estimator and a controller, and the environment's options.
BATCHED = {
    "track": (("servo-ekf", "impedance"), {"seconds": 2}),
    "push": (("friction-kf", "fast-return"), {"seconds": 2}),
    "carry": (("fusion", "admittance"), {"seconds": 2}),
    "collide": (("kfo", "hybrid"), {"seconds": 3, "control": "torque"}),
    "insert": (("wrist", "admittance"), {"seconds": 11}),
    "guide": (("friction-kf", "learned"), {"seconds": 2}),
}
KEYS = {"time", "q", "dq", "tau", "pose", "reference", "q_ref", "dq_ref"}


@pytest.mark.parametrize("control", ["position", "torque"])
def test_gymnasiums_checker_passes(env_id, control):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*symmetric and normalized")  # the action is in rad or Nm
        check_env(gym.make(env_id, control=control).unwrapped, skip_render_check=True)


def test_observation_and_truth_keep_the_conventions(env_id):
    env = gym.make(env_id, seconds=2).unwrapped
    observation, info = env.reset(seed=0)
    assert KEYS <= set(observation) <= KEYS | {"ft", "payload"}
    assert not set(observation) & set(info)
    run = play(env, "kfo", "admittance")
    assert all(np.isfinite(values).all() for values in run.values())
    assert_allclose(run["time"], env.dt * np.arange(env.ticks + 1), atol=1e-9)
    assert (run["reward"] <= 0).all()
    poses, jacobians = tool_poses(env.setup.arm.chain, run["true_q"])
    assert_allclose(run["true_pose"], poses, atol=1e-12)
    by_hand = run["hand_wrench"] + run["scripted_wrench"]
    assert_allclose(run["wrench"], by_hand + run.get("contact_wrench", 0), atol=1e-9)
    assert_allclose(run["tau_ext"], np.einsum("tij,ti->tj", jacobians, by_hand) + run.get("contact_tau", 0), atol=1e-9)


def test_a_used_environment_repeats_a_new_one(env_id):
    used = gym.make(env_id, seconds=2).unwrapped
    new = gym.make(env_id, seconds=2).unwrapped
    play(used, "gmo", "admittance", seed=1)
    on_used = play(used, "gmo", "admittance", seed=2)
    on_new = play(new, "gmo", "admittance", seed=2)
    for key in on_used:
        assert_array_equal(on_used[key], on_new[key], key)


def test_an_arm_in_a_batch_moves_exactly_as_it_does_alone(env_id):
    _, task = ENV_IDS[env_id]
    (estimator, controller), options = BATCHED[task]
    envs = gym.make_vec(env_id, num_envs=3, threads=2, **options)
    alone = play(gym.make(env_id, **options).unwrapped, estimator, controller, seed=11)
    policy = pliant.make_policy(envs, estimator, controller)
    observations, infos = envs.reset(seed=10)
    policy.reset(observations)
    for tick in range(1, len(alone["time"])):
        observations, rewards, _, _, infos = envs.step(policy(observations))
        if tick % 50 == 0 or tick == len(alone["time"]) - 1:
            for key, values in (observations | infos | {"reward": rewards}).items():
                if not key.startswith("_"):
                    assert_array_equal(values[1], alone[key][tick], key)
