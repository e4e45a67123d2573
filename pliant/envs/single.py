"""One arm as a Gymnasium environment."""

from typing import Any

import gymnasium
import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError, check_int
from pliant.envs.backends.base import as_actions
from pliant.envs.base import ArmEnvBase


class ArmEnv(ArmEnvBase, gymnasium.Env[Any, Array]):
    """What `gym.make` returns. An episode is terminated if it fails, and truncated when its time is up."""

    metadata: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 125}  # noqa: RUF012

    def __init__(self, **options: Any) -> None:
        super().__init__(options, count=1)
        self.metadata = self.metadata | {"render_fps": round(1 / self.dt)}
        self.observation_space, self.action_space = self.backend.spaces()
        self._action_shape = self.action_space.shape or ()

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=None if seed is None else check_int("seed", seed, 0, 2**64))
        self.backend.reset(np.ones(1, dtype=bool), [self.np_random], options)
        self._has_begun = True
        return self.backend.observe(True), self.backend.info(True)

    def step(self, action: Array) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if not self._has_begun:
            raise gymnasium.error.ResetNeeded("Call reset before step.")
        episodes = self.backend
        try:
            actions = as_actions(action, self._action_shape)
        except InputError as error:
            episodes.abort(error)
        episodes.step(actions)
        observation = episodes.observe(True)
        info = episodes.info(True)
        return observation, episodes.rewards.item(), episodes.failed.item(), episodes.ended.item(), info

    def render(self) -> Any:
        return self.backend.render(0) if self.render_mode else None

    def close(self) -> None:
        self.backend.close()
