"""One arm as a Gymnasium environment."""

from typing import Any

import gymnasium
import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError, check_int
from pliant.envs.backends.base import as_actions
from pliant.envs.base import MAX_SEED, ArmEnvBase


class ArmEnv(ArmEnvBase, gymnasium.Env[Any, Array]):
    """One arm, simulated or real. `gym.make` returns this.

    An episode is terminated if it fails, and truncated when its time is up. docs/environments.md describes the
    observation, the action, the reward and `info`.

    Args:
        **options: The fields of `pliant.envs.options.Options`. An environment's id sets `robot` and `task`.

    Attributes:
        dt: The length of a step, in s.
        ticks: The number of steps in an episode.
    """

    metadata: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 125}  # noqa: RUF012

    def __init__(self, **options: Any) -> None:
        super().__init__(options, num_arms=1)
        self.metadata = self.metadata | {"render_fps": round(1 / self.dt)}
        self.observation_space, self.action_space = self.backend.spaces()
        self._action_shape = self.action_space.shape or ()

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        """Begin an episode, and return its first observation and `info`.

        Args:
            seed: Decides all that is drawn. By default the generator goes on from the last episode.
            options: In a simulation, `q` sets the starting posture (rad), and `hand_stiffness` the hand's stiffness
                (N/m). On hardware, `recover=True` clears a Panda's reflex stop. Default none.
        """
        if seed is not None:
            seed = check_int("seed", seed, 0, MAX_SEED)
        super().reset(seed=seed)
        self.backend.reset(np.ones(1, dtype=bool), [self.np_random], options)
        self._has_been_reset = True
        return self.backend.observe(is_single=True), self.backend.info(is_single=True)

    def step(self, action: Array) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Advance by `dt`, and return the observation, the reward, terminated, truncated and `info`.

        Args:
            action: As the option `control` says: joint targets (rad), motor torques (Nm), or gains (-1 to 1).
        """
        if not self._has_been_reset:
            raise gymnasium.error.ResetNeeded("Call reset before step.")
        backend = self.backend
        try:
            actions = as_actions(action, self._action_shape)
        except InputError as error:
            backend.abort(error)
        backend.step(actions)

        observation = backend.observe(is_single=True)
        info = backend.info(is_single=True)
        return observation, backend.rewards.item(), backend.terminated.item(), backend.truncated.item(), info

    def render(self) -> Any:
        """An RGB picture of shape (height, width, 3), or None without a `render_mode`."""
        return self.backend.render(0) if self.render_mode else None

    def close(self) -> None:
        """Free the renderer, or stop and disconnect the real arm."""
        self.backend.close()
