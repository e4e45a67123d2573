"""The vector environment of `pliant train`."""

from typing import Any

import numpy as np
from gymnasium import spaces

from pliant.controllers.learned.observations import OBSERVATION_BOUND
from pliant.core.types import Flags
from pliant.envs.batched import ArmBatchEnv
from pliant.learning.privileged_observations import NUM_PRIVILEGED, PrivilegedObservations
from pliant.learning.sb3_vec_env import BatchVecEnv


class TrainingVecEnv(BatchVecEnv):
    """A batch with privileged observations and a staggered start.

    Each arm's observation is followed by `NUM_PRIVILEGED` values that only the critic may see.

    The first episodes are cut short at different times. Otherwise all arms would stay in step, and every rollout would
    show just one phase of the task. An episode that was cut short is not reported in `info["episode"]`.

    Attributes:
        batch: The arms, under `control="admittance"`.
        num_actor_inputs: The length of an observation without the privileged values.
    """

    def __init__(self, batch: ArmBatchEnv) -> None:
        self.batch = batch
        self.num_actor_inputs = spaces.flatdim(batch.single_observation_space)
        self._privileged = PrivilegedObservations(batch.num_envs)
        self._max_lengths = np.full(batch.num_envs, batch.ticks)  # steps

        shape = (self.num_actor_inputs + NUM_PRIVILEGED,)
        super().__init__(batch, spaces.Box(-OBSERVATION_BOUND, OBSERVATION_BOUND, shape, np.float32))

    def reset(self) -> Any:
        # Arm k of n, counted from 1, gets k/n of an episode, rounded up.
        k = 1 + np.arange(self.num_envs)
        self._max_lengths[:] = np.ceil(self.batch.ticks * k / self.num_envs)
        return super().reset()

    def _observe(self, observations: Any, info: dict[str, Any]) -> Any:
        privileged = self._privileged.update(info, times=self.batch.dt * self._lengths)
        return np.hstack([observations, privileged], dtype=np.float32)

    def _is_cut_short(self) -> Flags:
        return self._lengths >= self._max_lengths

    def _restart(self, arms: Flags) -> Any:
        self._max_lengths[arms] = self.batch.ticks
        return super()._restart(arms)
