"""A batch as a vector environment of Stable-Baselines3, with and without Gymnasium's wrappers."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import VectorWrapper
from gymnasium.wrappers import vector as wrappers
from helpers import make
from numpy.testing import assert_allclose, assert_array_equal
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecMonitor

import pliant
from pliant.learning import stable_baselines_env

NUM_ARMS = 2
STEPS = 12


class EndsFirstArmEarly(VectorWrapper):
    """Fails the first arm at every third step, so that it restarts while the other goes on."""

    steps = 0

    def step(self, actions):
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        self.steps += 1
        terminated[0] |= self.steps % 3 == 0
        return observations, rewards, terminated, truncated, info


class CountsSteps(VectorWrapper):
    """Adds each arm's steps in its episode to `info`."""

    def __init__(self, env):
        super().__init__(env)
        self.steps = np.zeros(env.num_envs, dtype=int)

    def reset(self, *, seed=None, options=None):
        self.steps[options["reset_mask"] if options else ...] = 0
        return self.env.reset(seed=seed, options=options)

    def step(self, actions):
        *results, info = self.env.step(actions)
        self.steps += 1
        return *results, info | {"steps": self.steps.copy(), "note": "the same for all"}


@pytest.fixture
def batch(make_batch):
    """Makes a batch in which the first arm's episodes last 3 steps, and the second's 5."""
    return lambda: EndsFirstArmEarly(make_batch(NUM_ARMS, seconds=0.2))


def roll_out(envs, action=0.5):
    """The observations, the rewards, the dones and the infos, each with a row per step."""
    vec_env = stable_baselines_env(envs)
    vec_env.seed(0)
    vec_env.reset()
    steps = [vec_env.step(np.full((NUM_ARMS, 4), action, dtype=np.float32)) for _ in range(STEPS)]
    return [np.array(column) for column in zip(*steps, strict=True)]


def ends(infos, arm, key):
    """The value of `key` at the end of each of an arm's episodes."""
    return [info[key] for info in infos[:, arm] if "terminal_observation" in info]


def test_each_end_is_reported_as_the_library_expects(make_batch):
    envs = stable_baselines_env(make_batch(1, seconds=1))
    envs.seed(3)
    envs.reset()
    alone = make("ur5", "guide", control="admittance", estimator="kfo", seconds=1)
    alone.reset(seed=3)

    total_reward = 0.0
    for _ in range(25):
        observations, _, dones, (info,) = envs.step(np.zeros((1, 4)))
        last_observation, reward, *_ = alone.step(np.zeros(4))
        total_reward += reward

    assert dones[0]
    assert info["TimeLimit.truncated"]
    assert not observations.any()
    assert_array_equal(info["terminal_observation"], last_observation)
    assert info["episode"]["r"] == pytest.approx(total_reward)


@pytest.mark.filterwarnings("ignore:The environment is already wrapped")
@pytest.mark.parametrize("monitor", [VecMonitor, lambda envs: envs], ids=["VecMonitor", "alone"])
def test_an_evaluation_sees_whole_episodes(make_batch, monitor):
    envs = monitor(stable_baselines_env(make_batch(seconds=0.4)))
    model = PPO("MlpPolicy", envs, n_steps=16, seed=0)
    returns, lengths = evaluate_policy(model, envs, n_eval_episodes=4, return_episode_rewards=True)

    native = make_batch(seconds=0.4)
    observations, _ = native.reset(seed=0)
    expected = np.zeros(4)
    for _ in range(10):
        observations, rewards, *_ = native.step(model.predict(observations, deterministic=True)[0])
        expected += rewards
    assert lengths == [10] * 4
    assert_allclose(returns, expected, rtol=1e-5)


def test_a_reward_wrapper_takes_effect(batch):
    _, plain_rewards, _, _ = roll_out(batch())
    _, rewards, _, infos = roll_out(wrappers.TransformReward(batch(), lambda rewards: rewards + 1))
    assert_allclose(rewards, plain_rewards + 1, rtol=1e-6)
    assert ends(infos, 0, "episode")[0]["r"] == pytest.approx(rewards[:3, 0].sum())


def test_an_observation_wrapper_takes_effect_also_at_the_ends_of_episodes(batch):
    plain_observations, _, _, plain_infos = roll_out(batch())
    observations, _, _, infos = roll_out(wrappers.TransformObservation(batch(), lambda values: values + 1))
    assert_array_equal(observations, plain_observations + 1)
    for arm in range(NUM_ARMS):
        expected = np.add(ends(plain_infos, arm, "terminal_observation"), 1)
        assert_array_equal(ends(infos, arm, "terminal_observation"), expected)


def test_an_observation_wrapper_may_change_the_space(batch):
    space = gym.spaces.Dict({"wrench": gym.spaces.Box(-8, 8, (3,))})
    envs = wrappers.TransformObservation(batch(), lambda values: {"wrench": values[:, :3]}, None, space)
    assert stable_baselines_env(envs).observation_space == space
    observations, *_ = roll_out(envs)
    plain_observations, *_ = roll_out(batch())
    assert_array_equal([step["wrench"] for step in observations], plain_observations[..., :3])


def test_an_action_wrapper_takes_effect(batch):
    envs = wrappers.RescaleAction(batch(), np.float32(0), np.float32(1))
    assert (stable_baselines_env(envs).action_space.low == 0).all()
    assert_array_equal(roll_out(envs, action=0.75)[0], roll_out(batch(), action=0.5)[0])


@pytest.mark.parametrize("outermost", [wrappers.DictInfoToList, VectorWrapper])
def test_a_statistics_wrapper_counts_each_arms_episodes_with_the_rewards_at_its_level(batch, outermost):
    statistics = wrappers.RecordEpisodeStatistics(batch())
    _, _, dones, infos = roll_out(outermost(wrappers.TransformReward(statistics, lambda rewards: rewards + 1)))
    _, plain_rewards, _, _ = roll_out(batch())
    assert list(statistics.length_queue) == [3, 5, 3, 3, 5, 3]
    assert ends(infos, 1, "episode")[0]["r"] == pytest.approx(plain_rewards[:5, 1].sum())
    assert not any("episode" in info for info in infos[~dones])


def test_a_users_stateful_wrapper_must_say_that_it_resets_arms_separately(batch):
    envs = CountsSteps(batch())
    with pytest.raises(pliant.InputError, match=r"CountsSteps.*supports_partial_reset"):
        stable_baselines_env(envs)

    envs.supports_partial_reset = True
    *_, infos = roll_out(envs)
    assert ends(infos, 0, "steps") == [3, 3, 3, 3]
    assert ends(infos, 1, "steps") == [5, 5]
    assert infos[0, 0]["note"] == "the same for all"


def test_a_wrapper_that_cannot_reset_arms_separately_is_refused_at_any_depth(batch):
    with pytest.raises(pliant.InputError, match="scaled already"):
        stable_baselines_env(VectorWrapper(wrappers.NormalizeObservation(batch())))


def test_normalised_rewards_keep_each_arms_return_while_another_restarts(batch):
    recorder = wrappers.RecordEpisodeStatistics(EndsFirstArmEarly(batch()))
    normaliser = wrappers.NormalizeReward(recorder, gamma=1.0)
    envs = stable_baselines_env(normaliser)
    envs.reset()
    for _ in range(4):  # the first arm restarts after three
        _, rewards, _, _ = envs.step(np.zeros((NUM_ARMS, 4)))
    assert recorder.episode_lengths.tolist() == [1, 4]
    assert_allclose(normaliser.accumulated_reward, recorder.episode_returns, rtol=1e-5)
    assert rewards[0] == pytest.approx(recorder.episode_returns[0] / np.sqrt(normaliser.return_rms.var + 1e-8))


def test_reset_options_reach_the_batch_once(batch):
    native = batch().unwrapped
    envs = stable_baselines_env(native)
    posture = np.add(native.setup.arm.robot.home, 0.2)
    envs.set_options({"q": posture})
    envs.reset()
    assert_allclose(native.backend.truth["true_q"], [posture] * NUM_ARMS, atol=1e-3)
    envs.reset()
    assert np.abs(native.backend.truth["true_q"] - posture).min() > 0.1

    with pytest.raises(pliant.InputError, match="one dict"):
        envs.set_options([{"q": posture}, {}])


@pytest.mark.filterwarnings("ignore:.*don't match as expected")
def test_a_wrapper_that_does_not_give_one_arms_space_is_refused(batch):
    envs = wrappers.TransformObservation(batch(), lambda values: values[:, :3], gym.spaces.Box(-8, 8, (NUM_ARMS, 3)))
    with pytest.raises(pliant.InputError, match="single_observation_space"):
        stable_baselines_env(envs)
