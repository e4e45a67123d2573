"""Whether a wrapper changes the observations or the actions that pass through it.

A wrapper's class does not tell: a user's `step` may shape the reward, or just as well filter the action. So a wrapper
that is not known to be harmless is tried. A copy of it is run over a stand-in for its environment, which leaves the
wrapper and the environment themselves as they are. The trial misses a change that is made only at an episode's end, or
only for particular values of `info`.
"""

import copy
import warnings
from collections.abc import Iterable
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import (
    VectorActionWrapper,
    VectorEnv,
    VectorObservationWrapper,
    VectorRewardWrapper,
    VectorWrapper,
)
from gymnasium.wrappers import vector as vector_wrappers
from stable_baselines3.common import vec_env
from stable_baselines3.common.monitor import Monitor

from pliant.envs.base import ArmEnvBase

Wrapper = gym.Wrapper | VectorWrapper | vec_env.VecEnvWrapper

PROBE_STEPS = 200  # enough to catch a wrapper that acts only now and then

_STEPPING_METHODS = ("reset", "step", "step_async", "step_wait")

# Their stepping methods pass observations and actions on untouched. Many write files, so they must not be tried.
_HARMLESS = {
    gym.Env,
    gym.Wrapper,
    gym.RewardWrapper,
    gym.wrappers.Autoreset,
    gym.wrappers.HumanRendering,
    gym.wrappers.NormalizeReward,
    gym.wrappers.OrderEnforcing,
    gym.wrappers.PassiveEnvChecker,
    gym.wrappers.RecordEpisodeStatistics,
    gym.wrappers.RecordVideo,
    gym.wrappers.RenderCollection,
    gym.wrappers.TimeLimit,
    VectorEnv,
    VectorWrapper,
    VectorRewardWrapper,
    vector_wrappers.DictInfoToList,
    vector_wrappers.HumanRendering,
    vector_wrappers.NormalizeReward,
    vector_wrappers.RecordEpisodeStatistics,
    vector_wrappers.RecordVideo,
    Monitor,
    vec_env.VecEnv,
    vec_env.VecEnvWrapper,
    vec_env.VecCheckNan,
    vec_env.VecMonitor,
    vec_env.VecNormalize,  # unless it has `norm_obs`
    vec_env.VecVideoRecorder,
}

# These exist to change observations or actions, so one that cannot be tried is taken to do so.
_TRANSFORMING = (gym.ObservationWrapper, gym.ActionWrapper, VectorObservationWrapper, VectorActionWrapper)


def classes_defining(wrapper: object, methods: Iterable[str]) -> set[type]:
    """Those of the wrapper's class and its bases that define any of these methods."""
    return {kind for kind in type(wrapper).__mro__ if not vars(kind).keys().isdisjoint(methods)}


def wrapped_by(wrapper: Wrapper) -> Any:
    """The environment just inside a wrapper."""
    return wrapper.venv if isinstance(wrapper, vec_env.VecEnvWrapper) else wrapper.env


def find_interference(wrapper: Wrapper, arm_env: ArmEnvBase) -> str | None:
    """What a wrapper does to the observations or the actions, as the rest of a sentence, or None if nothing.

    Args:
        wrapper: One of Gymnasium's kinds, single or vector, or of Stable-Baselines3's.
        arm_env: The Pliant environment underneath. Its ground truth serves as the `info` of the trial.
    """
    if isinstance(wrapper, vec_env.VecNormalize) and wrapper.norm_obs:
        return "gives the model normalised observations"
    if classes_defining(wrapper, _STEPPING_METHODS) <= _HARMLESS:
        return None

    stand_in = _StandIn(wrapped_by(wrapper), arm_env)
    try:
        trial = _copy_around(wrapper, stand_in, arm_env)
    except Exception as error:  # a user's attribute may raise anything
        if isinstance(wrapper, _TRANSFORMING):
            return f"may change the observations or the actions (copying it for a trial raised {error!r})"
        warn_unchecked(type(wrapper).__name__, f"Copying it for a trial raised {error!r}.")
        return None
    try:
        return _probe(trial, stand_in)
    except Exception as error:
        return f"may change the observations or the actions (a trial of it raised {error!r})"


def warn_unchecked(what: str, detail: str) -> None:
    """Say that a model is exported although `what` could not be checked."""
    warnings.warn(
        f"export could not check {what}. {detail} The policy file is right only if no wrapper changes the "
        "observations or the actions.",
        stacklevel=2,
    )


def _probe(trial: Any, stand_in: "_StandIn") -> str | None:
    """Pass random observations and actions through a wrapper around `stand_in`, and compare what comes out."""
    observation: Any = trial.reset() if isinstance(trial, vec_env.VecEnvWrapper) else trial.reset()[0]
    if not np.array_equal(observation, stand_in.observation):
        return "changes the observations"

    for _ in range(PROBE_STEPS):
        action = stand_in.draw(stand_in.action_space)
        stand_in.actions.clear()
        observation = trial.step(action.copy())[0]
        if not np.array_equal(stand_in.actions, [action]):  # a repeated action differs too
            return "changes the actions"
        if not np.array_equal(observation, stand_in.observation):
            return "changes the observations"
    return None


def _copy_around(wrapper: Wrapper, stand_in: "_StandIn", arm_env: ArmEnvBase) -> Any:
    """A copy of the wrapper, with `stand_in` in place of the environment inside it.

    It raises if an attribute cannot be copied. Sharing one, such as an open log file, would let the trial write to it.
    """
    trial = object.__new__(type(wrapper))
    replacements: dict[int, Any] = {id(arm_env): arm_env, id(wrapper): trial}
    replacements[id(wrapped_by(wrapper))] = stand_in
    for name, value in vars(wrapper).items():
        is_shared = name == "class_attributes"  # a VecEnvWrapper's record of its class, which cannot be copied
        vars(trial)[name] = value if is_shared else copy.deepcopy(value, dict(replacements))
    return trial


class _StandIn:
    """Takes the place of a single environment, a Gymnasium batch or a `VecEnv`. Its episode never ends.

    Attributes:
        observation: The random observation that it gave last.
        actions: The actions that it has been given.
    """

    def __init__(self, env: Any, arm_env: ArmEnvBase) -> None:
        self._env = env
        self._truth = arm_env.backend.truth
        self._batch_shape = () if isinstance(env, gym.Env) else (env.num_envs,)
        self.np_random = np.random.default_rng(0)
        self.observation: Any = None
        self.actions: list[Any] = []

    def __getattr__(self, name: str) -> Any:
        return getattr(self._env, name)

    def draw(self, space: gym.spaces.Box) -> Any:
        """A random observation or action. An unbounded side of the space is taken as ±1."""
        low = np.nan_to_num(space.low, neginf=-1.0)
        high = np.nan_to_num(space.high, posinf=1.0)
        shape = (*self._batch_shape, space.shape[-1])
        return self.np_random.uniform(low, high, shape).astype(np.float32)

    def reset(self, **_: Any) -> Any:
        if isinstance(self._env, vec_env.VecEnv):
            return self._observe()
        return self._observe(), self._info()

    def step(self, action: Any) -> Any:
        self.step_async(action)
        return self.step_wait()

    def step_async(self, action: Any) -> None:
        self.actions.append(np.array(action))

    def step_wait(self) -> Any:
        if isinstance(self._env, gym.Env):
            return self._observe(), 0.0, False, False, self._info()
        rewards = np.zeros(self._batch_shape)
        dones = np.zeros(self._batch_shape, dtype=bool)
        if isinstance(self._env, VectorEnv):
            return self._observe(), rewards, dones, dones.copy(), self._info()
        return self._observe(), rewards, dones, [self._info()] * len(dones)

    def _observe(self) -> Any:
        self.observation = self.draw(self.observation_space)
        return self.observation.copy()  # a wrapper may change it in place

    def _info(self) -> dict[str, Any]:
        """The first arm's ground truth; in a Gymnasium batch, repeated for each arm."""
        if isinstance(self._env, VectorEnv):
            return {key: values[:1].repeat(self.num_envs, axis=0) for key, values in self._truth.items()}
        return {key: values[0].copy() for key, values in self._truth.items()}
