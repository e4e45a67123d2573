"""Checks that a model sees Pliant's own observations and gives Pliant's own actions.

A policy file holds the network alone. Whatever else stood between the environment and the model would be lost.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv

from pliant.controllers.learned.agent_admittance import Layout
from pliant.controllers.learned.observations import OBSERVATION_BOUND
from pliant.core.validation import InputError
from pliant.envs.base import ArmEnvBase
from pliant.learning.privileged_observations import NUM_PRIVILEGED
from pliant.learning.sb3_vec_env import BatchVecEnv
from pliant.learning.training_env import TrainingVecEnv
from pliant.learning.wrapper_probe import Wrapper, find_interference, warn_unchecked, wrapped_by

_REMEDY = (
    "A policy file holds only the network, so train without that wrapper. "
    "Pliant's observations are scaled already, and its actions lie in [-1, 1]."
)


def find_arm_env(env: Any) -> ArmEnvBase:
    """The Pliant environment under all the wrappers of `env`. It must have `control="admittance"`."""
    innermost = next(_unwrap(env))
    if not isinstance(innermost, ArmEnvBase) or innermost.setup.control != "admittance":
        raise InputError("export needs the environment with control='admittance' that the model was trained on.")
    return innermost


def check_wrappers(env: Any, arm_env: ArmEnvBase) -> None:
    """Refuse any wrapper of `env` that changes the observations or the actions."""
    for level in _unwrap(env):
        if isinstance(level, SubprocVecEnv):
            _check_workers(level)
        elif isinstance(level, Wrapper):
            interference = find_interference(level, arm_env)
            if interference:
                raise InputError(f"The model cannot be exported: {type(level).__name__} {interference}. {_REMEDY}")


def check_spaces(model: PPO | SAC, env: Any, layout: Layout) -> None:
    """Refuse a model that was built for other spaces. A model that was loaded has no other trace of its wrappers."""
    num_inputs = len(layout.observations)
    if any(isinstance(level, TrainingVecEnv) for level in _unwrap(env)):
        num_inputs += NUM_PRIVILEGED
    _check_box("observation", model.observation_space, num_inputs, OBSERVATION_BOUND)
    _check_box("action", model.action_space, len(layout.actions), 1.0)


def _check_box(kind: str, space: spaces.Space[Any], size: int, bound: float) -> None:
    fits = isinstance(space, spaces.Box) and space.shape == (size,) and np.allclose([-space.low, space.high], bound)
    if not fits:
        raise InputError(
            f"The model cannot be exported: its {kind} space is {space}, but the environment has {size} values within "
            f"±{bound:g}. It was trained on another task, or behind a wrapper. {_REMEDY}"
        )


def _unwrap(env: Any) -> Iterator[Any]:
    """Every environment and wrapper that `env` is made of in this process, from the inside out."""
    if isinstance(env, Wrapper):
        yield from _unwrap(wrapped_by(env))
    elif isinstance(env, BatchVecEnv):
        yield from _unwrap(env.envs)
    elif isinstance(env, DummyVecEnv):
        for single in env.envs:
            yield from _unwrap(single)
    yield env


def _check_workers(envs: SubprocVecEnv) -> None:
    if envs.closed:
        warn_unchecked("the wrappers inside a closed SubprocVecEnv", "Export before you close it.")
        return
    interfering: Any = _InterferingWrapper
    if any(envs.env_is_wrapped(interfering)):
        raise InputError(
            "The model cannot be exported: a wrapper inside its SubprocVecEnv changes the observations or the actions. "
            + _REMEDY
        )


class _InterferenceTest(type):
    """Makes `isinstance(wrapper, _InterferingWrapper)` run `find_interference`."""

    def __instancecheck__(cls, wrapper: Any) -> bool:
        return find_interference(wrapper, wrapper.unwrapped) is not None


class _InterferingWrapper(metaclass=_InterferenceTest):
    """Stands for any wrapper that interferes.

    The wrappers of a `SubprocVecEnv` live in other processes. Only `env_is_wrapped` visits each of them there, and it
    takes a class.
    """
