"""An exported file acts as its model does, or else the export is refused."""

import json

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from helpers import make
from numpy.testing import assert_allclose
from stable_baselines3 import PPO, SAC
from stable_baselines3.common import vec_env
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.torch_layers import FlattenExtractor

import pliant
from pliant.controllers import Learned
from pliant.controllers.learned.mlp_policy import MlpPolicy
from pliant.learning import export, stable_baselines_env


class ShapesReward(gym.Wrapper):
    """A user's own reward, which needs `info` and so a `step` of its own."""

    def __init__(self, env):
        super().__init__(env)
        self.forces = []

    def step(self, action):
        observation, reward, terminated, truncated, info = self.env.step(action)
        self.forces.append(np.linalg.norm(info["wrench"][:3]))
        return observation, reward - self.forces[-1], terminated, truncated, info


class ShapesRewards(gym.vector.VectorWrapper):
    def step(self, actions):
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        return observations, rewards - info["wrench"][:, 0], terminated, truncated, info


class HalvesAction(gym.Wrapper):
    def step(self, action):
        return self.env.step(action / 2)


class NeedsOtherInfo(gym.Wrapper):
    def step(self, action):
        *results, info = self.env.step(action)
        return *results, info["missing"]


class VecPassesOn(vec_env.VecEnvWrapper):
    def reset(self):
        return self.venv.reset()

    def step_wait(self):
        return self.venv.step_wait()


class VecHalvesActions(VecPassesOn):
    def step_async(self, actions):
        self.venv.step_async(actions / 2)


@pytest.fixture(scope="module")
def single():
    with gym.make("pliant/UR5-Guide-v0", control="admittance", estimator="kfo") as env:
        yield env


@pytest.fixture
def path(tmp_path):
    return tmp_path / "policy.json"


def make_ppo(env, **options):
    """An untrained model. A Gymnasium batch is adapted, and Stable-Baselines3 wraps a single environment itself."""
    if isinstance(env, gym.vector.VectorEnv):
        env = stable_baselines_env(env)
    return PPO("MlpPolicy", env, n_steps=64, **options)


def assert_refused(model, env, path, cause):
    with pytest.raises(pliant.InputError, match=cause):
        export(model, env, path)
    assert not path.exists()


def test_a_users_own_network_is_exported_with_its_clipping(make_batch, exported_actions, path):
    envs = make_batch()
    model = make_ppo(envs, policy_kwargs={"activation_fn": torch.nn.ReLU})
    model.policy.action_net.weight.data *= 100
    export(model, envs, path)

    inputs = np.random.default_rng(0).normal(0, 2, (64, *envs.single_observation_space.shape)).astype(np.float32)
    expected, _ = model.predict(inputs, deterministic=True)
    assert 0 < np.mean(np.abs(expected) == 1) < 1, "some actions must be clipped, and some not"
    assert_allclose(exported_actions(path, inputs), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("wrap", "cause"),
    [
        (wrappers.NormalizeObservation, "NormalizeObservation changes the observations"),
        (lambda env: wrappers.TransformObservation(env, lambda values: values.clip(-5, 5), None), "the observations"),
        (lambda env: wrappers.DelayObservation(env, 1), "changes the observations"),
        (lambda env: wrappers.FrameStackObservation(env, 2), "changes the observations"),
        (lambda env: wrappers.RescaleAction(env, np.float32(0), np.float32(1)), "changes the actions"),
        (lambda env: wrappers.StickyAction(env, 0.05), "changes the actions"),
        (lambda env: wrappers.RepeatAction(env, 2), "changes the actions"),
        (HalvesAction, "HalvesAction changes the actions.*train without that wrapper"),
        (NeedsOtherInfo, "NeedsOtherInfo may change.*KeyError"),
    ],
)
def test_a_wrapper_that_interferes_is_refused_on_either_environment(single, path, wrap, cause):
    wrapped = Monitor(wrap(single))
    assert_refused(make_ppo(wrapped), single, path, cause)
    assert_refused(make_ppo(single), wrapped, path, cause)


@pytest.mark.parametrize(
    ("wrap", "cause"),
    [
        (lambda envs: wrappers.vector.TransformObservation(envs, np.tanh), "changes the observations"),
        (lambda envs: wrappers.vector.TransformAction(envs, np.tanh), "changes the actions"),
        (lambda envs: vec_env.VecNormalize(stable_baselines_env(envs)), "normalised observations"),
        (lambda envs: vec_env.VecFrameStack(stable_baselines_env(envs), 2), "changes the observations"),
        (lambda envs: VecHalvesActions(stable_baselines_env(envs)), "changes the actions"),
    ],
)
def test_a_wrapper_of_a_batch_that_interferes_is_refused_on_either_environment(make_batch, path, wrap, cause):
    envs = make_batch(2)
    wrapped = wrap(envs)
    assert_refused(make_ppo(wrapped), envs, path, cause)
    assert_refused(make_ppo(envs), wrapped, path, cause)


def test_a_batch_with_normalised_observations_is_refused(make_batch, path):
    envs = make_batch(2)
    assert_refused(make_ppo(envs), wrappers.vector.NormalizeObservation(envs), path, "changes the observations")


def test_wrappers_that_leave_both_alone_are_accepted_and_undisturbed(single, path):
    shaping = ShapesReward(wrappers.FlattenObservation(wrappers.TimeLimit(single, 10)))
    env = Monitor(wrappers.ClipReward(wrappers.NormalizeReward(wrappers.RecordEpisodeStatistics(shaping)), -1, 1))
    export(SAC("MlpPolicy", env, buffer_size=10), env, path)
    assert path.exists()
    assert not shaping.forces


@pytest.mark.filterwarnings("ignore:The environment is already wrapped")
def test_wrappers_of_a_batch_that_leave_both_alone_are_accepted(make_batch, path):
    envs = wrappers.vector.ClipReward(ShapesRewards(wrappers.vector.RecordEpisodeStatistics(make_batch(2))), -1, 1)
    adapted = VecPassesOn(vec_env.VecMonitor(vec_env.VecCheckNan(stable_baselines_env(envs))))
    adapted = vec_env.VecNormalize(adapted, norm_obs=False)
    model = make_ppo(adapted)
    for env in (envs.unwrapped, envs, adapted):
        export(model, env, path)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_wrappers_in_other_processes_are_checked_too(single, path):
    interfering = vec_env.SubprocVecEnv([lambda: single, lambda: Monitor(HalvesAction(single))], "fork")
    assert_refused(make_ppo(interfering), single, path, "inside its SubprocVecEnv changes")
    interfering.close()

    harmless = vec_env.SubprocVecEnv([lambda: Monitor(ShapesReward(single))], "fork")
    model = make_ppo(harmless)
    export(model, single, path)
    path.unlink()
    harmless.close()
    with pytest.warns(UserWarning, match="Export before you close it"):
        export(model, single, path)


@pytest.mark.parametrize(
    ("wrap", "cause"),
    [
        (wrappers.NormalizeObservation, "its observation space"),
        (lambda env: wrappers.RescaleAction(env, np.float32(0), np.float32(1)), "its action space"),
    ],
)
def test_a_loaded_model_is_refused_if_its_spaces_show_a_wrapper(single, path, tmp_path, wrap, cause):
    make_ppo(wrap(single)).save(tmp_path / "model.zip")
    assert_refused(PPO.load(tmp_path / "model.zip"), single, path, cause)


def test_a_loaded_model_is_exported(single, path, tmp_path):
    make_ppo(single).save(tmp_path / "model.zip")
    export(PPO.load(tmp_path / "model.zip"), single, path)
    assert path.exists()


def test_a_feature_extractor_is_refused_even_without_parameters(single, path):
    class Doubles(FlattenExtractor):
        def forward(self, observations):
            return 2 * observations

    model = make_ppo(single, policy_kwargs={"features_extractor_class": Doubles})
    assert_refused(model, single, path, "feature extractor")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda fields: fields.update(robot="Panda"), "trained for the robot Panda"),
        (lambda fields: fields["observations"].reverse(), "another observation layout"),
        (lambda fields: fields["actions"].update(linear_mass=[2, 3]), "another action layout"),
        (lambda fields: fields.update(step=0.02), "acts every 0.02 s"),
        (lambda fields: fields.update(format=2), "Upgrade Pliant"),
        (lambda fields: fields["layers"][0]["weights"][3].pop(), "layer 0 needs"),
        (lambda fields: fields["layers"][1]["biases"].__setitem__(0, float("nan")), "layers.1..biases"),
    ],
)
def test_a_policy_file_that_does_not_fit_is_refused(path, change, cause):
    MlpPolicy.load("ur5").save(path)
    fields = json.loads(path.read_text())
    change(fields)
    path.write_text(json.dumps(fields))
    with pytest.raises(pliant.InputError, match=cause):
        pliant.make_policy(make("ur5", "guide"), controller=Learned(file=path))


def test_a_network_without_a_spring_is_no_agent_for_a_task_with_one():
    with pytest.raises(pliant.InputError, match="another observation layout"):
        pliant.make_policy(make(control="admittance"), controller="learned")


def test_a_wrapper_that_holds_an_open_file_is_not_tried_and_draws_a_warning(single, path, tmp_path):
    class Logs(gym.Wrapper):
        def step(self, action):
            print(action, file=self.file, flush=True)
            return self.env.step(action)

    env = Logs(single)
    with (tmp_path / "actions.txt").open("w") as env.file, pytest.warns(UserWarning, match="could not check Logs"):
        export(make_ppo(env), env, path)
    assert path.exists()
    assert not (tmp_path / "actions.txt").read_text()
