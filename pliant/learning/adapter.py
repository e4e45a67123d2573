"""Pliant's native batch as a vector environment of Stable-Baselines3."""

import time
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from pliant.core.checks import InputError
from pliant.envs.batched import ArmBatchEnv


def stable_baselines_env(envs: Any) -> VecEnv:
    """Wrap `gym.make_vec(..., control="admittance")`. Each finished episode is reported as `Monitor` would."""
    batch = getattr(envs, "unwrapped", envs)
    if not isinstance(batch, ArmBatchEnv) or batch._setup().control != "admittance":
        raise InputError("stable_baselines_env takes a batch from gym.make_vec(..., control='admittance').")
    return BatchAdapter(batch)


class BatchAdapter(VecEnv):
    """The library wants a finished arm to restart within the same step, and an `info` for each arm."""

    def __init__(self, batch: ArmBatchEnv) -> None:
        self.batch = batch
        super().__init__(batch.num_envs, batch.single_observation_space, batch.single_action_space)
        self._returns, self._lengths = np.zeros(self.num_envs), np.zeros(self.num_envs, dtype=int)
        self._began = time.monotonic()

    def reset(self) -> Any:
        observations, _ = self.batch.reset(seed=self._seeds)
        self._reset_seeds()
        self._returns[:], self._lengths[:] = 0.0, 0
        # First episodes are cut short at different times, or every rollout would show just one part of the task.
        self._cuts = 1 + (self.batch.ticks * (1 + np.arange(self.num_envs)) - 1) // self.num_envs
        return observations

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, terminated, truncated, _ = self.batch.step(self._actions)
        self._returns += rewards
        self._lengths += 1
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
            observations, _ = self.batch.reset(options={"reset_mask": dones})
            self._returns[dones], self._lengths[dones], self._cuts[dones] = 0.0, 0, self.batch.ticks
        return observations, rewards.astype(np.float32), dones, infos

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
