"""Pliant's native batch as a vector environment of Stable-Baselines3."""

import copy
import time
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv, VectorObservationWrapper, VectorWrapper
from gymnasium.vector.utils import batch_space, concatenate, create_empty_array, iterate
from gymnasium.wrappers import vector as vector_wrappers
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv

from pliant.core.registry import is_configured_alike
from pliant.core.types import Flags
from pliant.core.validation import InputError
from pliant.envs.batched import ArmBatchEnv
from pliant.learning.wrapper_probe import classes_defining

# The `reset` of each of these either keeps no state, or honours `options["reset_mask"]`.
_RESET_ARMS_SEPARATELY = {
    VectorEnv,
    VectorWrapper,
    VectorObservationWrapper,
    vector_wrappers.DictInfoToList,
    vector_wrappers.NormalizeReward,  # `BatchVecEnv._restart` keeps its state for the other arms
    vector_wrappers.RecordEpisodeStatistics,
}


def stable_baselines_env(envs: Any) -> VecEnv:
    """A batch of arms as a `VecEnv` of Stable-Baselines3.

    Every episode runs to its end, and is then reported in `info["episode"]` as `Monitor` would report it.

    Gymnasium's vector wrappers around the batch take effect. An arm whose episode has ended is restarted at once, by
    `reset(options={"reset_mask": ...})` through the wrappers, while the other arms go on. Two things follow:

    - A wrapper with a `reset` of its own is refused, as it may clear the state of all arms. `NormalizeObservation` is
      such a wrapper. `NormalizeReward` and `RecordEpisodeStatistics` work. If the `reset` of your own wrapper honours
      the mask, give its class the attribute `supports_partial_reset = True`.
    - An observation wrapper is also called at each restart, for all arms. It must not count on one call per step.

    Args:
        envs: A batch from `gym.make_vec(..., control="admittance")`, with or without vector wrappers.

    Raises:
        InputError: If `envs` is anything else, or has a wrapper that cannot take effect.
    """
    batch = envs.unwrapped if isinstance(envs, VectorEnv) else None
    if not isinstance(batch, ArmBatchEnv) or batch.setup.control != "admittance":
        raise InputError("stable_baselines_env takes a batch from gym.make_vec(..., control='admittance').")
    for wrapper in _wrappers_of(envs):
        _check_partial_reset(wrapper)
    _check_spaces(envs)
    return BatchVecEnv(envs, envs.single_observation_space)


class BatchVecEnv(VecEnv):
    """Adapts a Gymnasium batch to Stable-Baselines3.

    Gymnasium restarts a finished arm at the next step, and has one `info` of arrays. Stable-Baselines3 wants the
    restart within the same step, and an `info` for each arm.

    Args:
        envs: The batch, with any wrappers around it.
        observation_space: The space of one arm's observation, as `_observe` gives it.
    """

    def __init__(self, envs: VectorEnv, observation_space: spaces.Space[Any]) -> None:
        self.envs = envs
        super().__init__(envs.num_envs, observation_space, envs.single_action_space)
        self._returns = np.zeros(self.num_envs)  # of the episodes under way
        self._lengths = np.zeros(self.num_envs, dtype=int)  # steps
        self._start_time = time.monotonic()

    def reset(self) -> Any:
        seeds: Any = self._seeds  # Pliant's batch takes a seed per arm, which Gymnasium's annotation does not foresee
        observations, info = self.envs.reset(seed=seeds, options=self._options[0] or None)
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = 0.0
        self._lengths[:] = 0
        return self._observe(observations, info)

    def set_options(self, options: list[dict[str, Any]] | dict[str, Any] | None = None) -> None:
        """Options for the next `reset`. A batch takes one set of them for all its arms."""
        if isinstance(options, list) and not all(is_configured_alike(each, options[0]) for each in options):
            raise InputError("A batch takes one dict of reset options. Give a value per arm inside that dict.")
        super().set_options(options)

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, terminated, truncated, info = self.envs.step(self._actions)
        self._returns += rewards
        self._lengths += 1
        observations = self._observe(observations, info)
        infos = self._info_per_arm(info)

        has_ended = terminated | truncated
        for i in np.flatnonzero(has_ended):
            elapsed = time.monotonic() - self._start_time
            # A `RecordEpisodeStatistics` may have reported it already, with the rewards as they were at its level.
            infos[i].setdefault("episode", {"r": self._returns[i], "l": self._lengths[i], "t": elapsed})

        dones = has_ended | self._is_cut_short()
        if dones.any():
            rows = self._rows(copy.deepcopy(observations))  # a wrapper may reuse its array at the restart
            first_rows = self._rows(self._restart(dones))
            for i in np.flatnonzero(dones):
                infos[i]["terminal_observation"] = rows[i]
                infos[i]["TimeLimit.truncated"] = not terminated[i]
                rows[i] = first_rows[i]
            merged: Any = create_empty_array(self.observation_space, self.num_envs)
            observations = concatenate(self.observation_space, rows, merged)
        return observations, np.array(rewards, dtype=np.float32), dones, infos

    def close(self) -> None:
        self.envs.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.envs.unwrapped, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise InputError("The arms of a native batch have no attributes of their own.")

    def env_method(self, method_name: str, *method_args: Any, indices: Any = None, **method_kwargs: Any) -> list[Any]:
        raise InputError("The arms of a native batch have no methods of their own.")

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        """True for `Monitor`, whose work this class does."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def _observe(self, observations: Any, info: dict[str, Any]) -> Any:
        """What the model is given after a reset or a step. A subclass may add to it."""
        return observations

    def _is_cut_short(self) -> Flags:
        """Which arms to restart although their episodes have not ended. A subclass may choose some."""
        return np.zeros(self.num_envs, dtype=bool)

    def _restart(self, arms: Flags) -> Any:
        """Begin new episodes for the chosen arms, and return the observations of all arms."""
        # `NormalizeReward` clears the running return of every arm at any reset.
        normalisers = [each for each in _wrappers_of(self.envs) if isinstance(each, vector_wrappers.NormalizeReward)]
        running_returns = [np.where(arms, 0, each.accumulated_reward) for each in normalisers]
        observations, info = self.envs.reset(options={"reset_mask": arms})
        for normaliser, returns in zip(normalisers, running_returns, strict=True):
            normaliser.accumulated_reward[:] = returns

        self._returns[arms] = 0.0
        self._lengths[arms] = 0
        return self._observe(observations, info)

    def _rows(self, observations: Any) -> list[Any]:
        return list(iterate(self.envs.observation_space, observations))

    def _info_per_arm(self, info: Any) -> list[dict[str, Any]]:
        """Splitting `info` takes time, so it is passed on only where a wrapper may have added to it."""
        if not isinstance(self.envs, VectorWrapper):
            return [{} for _ in range(self.num_envs)]
        if isinstance(info, list):  # from `DictInfoToList`
            return info
        return [_info_of_arm(info, i) for i in range(self.num_envs)]


def _info_of_arm(info: dict[str, Any], i: int) -> dict[str, Any]:
    """Arm i's entries in a batch's `info`, where the mask `_key` says which arms have a value for `key`."""
    entries = {}
    for key, values in info.items():
        mask = info.get(f"_{key}")
        if key.startswith("_") or (mask is not None and not mask[i]):
            continue
        if isinstance(values, dict):
            entries[key] = _info_of_arm(values, i)
        elif np.ndim(values) == 0:
            entries[key] = values
        else:
            entries[key] = values[i]
    return entries


def _wrappers_of(envs: VectorEnv) -> list[VectorWrapper]:
    wrappers = []
    while isinstance(envs, VectorWrapper):
        wrappers.append(envs)
        envs = envs.env
    return wrappers


def _check_partial_reset(wrapper: VectorWrapper) -> None:
    """Refuse a wrapper that may not be able to restart some arms while the others go on."""
    if classes_defining(wrapper, ["reset"]) <= _RESET_ARMS_SEPARATELY:
        return
    if getattr(wrapper, "supports_partial_reset", False):
        return

    if isinstance(wrapper, vector_wrappers.NormalizeObservation):
        remedy = "Leave it out: Pliant's observations are scaled already."
    else:
        remedy = (
            "Put a VecEnv wrapper around the result instead. Or, if its reset honours options['reset_mask'], "
            "give its class the attribute supports_partial_reset = True."
        )
    raise InputError(
        f"stable_baselines_env restarts each arm on its own, and the reset of {type(wrapper).__name__} may disturb "
        f"the other arms. {remedy}"
    )


def _check_spaces(envs: VectorEnv) -> None:
    """Refuse a wrapper that changed a space of the batch, but not that of one arm, which the model is built from."""
    pairs = {
        "observation": (envs.observation_space, envs.single_observation_space),
        "action": (envs.action_space, envs.single_action_space),
    }
    for kind, (batched, single) in pairs.items():
        if batched != batch_space(single, envs.num_envs):
            raise InputError(f"A wrapper changes the {kind}_space of the batch. Give it the single_{kind}_space too.")
