"""Pliant's native batch as a vector environment of Stable-Baselines3."""

import time
from typing import Any

import gymnasium
import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from pliant.controllers.learned.observations import OBSERVATION_BOUND
from pliant.core.validation import InputError
from pliant.envs.batched import ArmBatchEnv
from pliant.learning.privileged_observations import WIDTH, PrivilegedObservations


def stable_baselines_env(envs: Any) -> VecEnv:
    """Wrap `gym.make_vec(..., control="admittance")`. Each finished episode is reported as `Monitor` would."""
    batch = getattr(envs, "unwrapped", envs)
    if not isinstance(batch, ArmBatchEnv) or batch.setup.control != "admittance":
        raise InputError("stable_baselines_env takes a batch from gym.make_vec(..., control='admittance').")
    return BatchAdapter(batch)


class BatchAdapter(VecEnv):
    """The library wants a finished arm to restart within the same step, and an `info` for each arm.

    With `hindsight`, each observation is followed by what only a critic may see.
    """

    def __init__(self, batch: ArmBatchEnv, hindsight: bool = False) -> None:
        self.batch = batch
        self._hindsight = PrivilegedObservations(batch.num_envs) if hindsight else None
        self.seen = gymnasium.spaces.flatdim(batch.single_observation_space)
        observations = gymnasium.spaces.Box(
            -OBSERVATION_BOUND, OBSERVATION_BOUND, (self.seen + WIDTH * hindsight,), np.float32
        )
        super().__init__(batch.num_envs, observations, batch.single_action_space)
        self._returns = np.zeros(self.num_envs)
        self._lengths = np.zeros(self.num_envs, dtype=int)
        self._began = time.monotonic()

    def reset(self) -> Any:
        observations, info = self.batch.reset(seed=self._seeds)
        self._reset_seeds()
        self._returns[:] = 0.0
        self._lengths[:] = 0
        # First episodes are cut short at different times, or every rollout would show just one part of the task.
        self._cuts = 1 + (self.batch.ticks * (1 + np.arange(self.num_envs)) - 1) // self.num_envs
        return self._widened(observations, info)

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, terminated, truncated, info = self.batch.step(self._actions)
        self._returns += rewards
        self._lengths += 1
        observations = self._widened(observations, info)
        is_whole = terminated | truncated
        dones = is_whole | (self._lengths >= self._cuts)
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for i in np.flatnonzero(dones).tolist():
            infos[i] = {"terminal_observation": observations[i], "TimeLimit.truncated": not terminated[i]}
            if is_whole[i]:
                infos[i]["episode"] = {
                    "r": self._returns[i],
                    "l": self._lengths[i],
                    "t": time.monotonic() - self._began,
                }
        if dones.any():
            fresh, info = self.batch.reset(options={"reset_mask": dones})
            self._returns[dones] = 0.0
            self._lengths[dones] = 0
            self._cuts[dones] = self.batch.ticks
            observations = np.where(dones[:, None], self._widened(fresh, info), observations)
        return observations, rewards.astype(np.float32), dones, infos

    def _widened(self, observations: Any, info: dict[str, Any]) -> Any:
        if self._hindsight is None:
            return observations
        return np.hstack([observations, self._hindsight.of(info, self.batch.dt * self._lengths)], dtype=np.float32)

    def close(self) -> None:
        self.batch.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.batch, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise InputError("The arms of a native batch have no attributes of their own.")

    def env_method(self, method_name: str, *method_args: Any, indices: Any = None, **method_kwargs: Any) -> list[Any]:
        raise InputError("The arms of a native batch have no methods of their own.")

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]
