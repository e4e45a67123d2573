"""Many arms as one Gymnasium vector environment."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from pliant.core.types import Array, Flags, any_of
from pliant.core.validation import InputError, check_int
from pliant.envs.backends.base import as_actions
from pliant.envs.base import ArmEnvBase

MAX_ARMS = 16_384


class ArmBatchEnv(ArmEnvBase, VectorEnv[Any, Array, Any]):
    """What `gym.make_vec` returns. Arm i, seeded with `seed + i`, moves exactly as it would alone.

    An arm whose episode has ended ignores its next action, and returns the start of a new episode.
    """

    metadata: dict[str, Any] = {"render_modes": ["rgb_array"], "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(self, num_envs: int = 1, **options: Any) -> None:
        self.num_envs = check_int("num_envs", num_envs, 1, MAX_ARMS)
        if options.get("hardware") is not None:
            raise InputError("A batch restarts its arms by itself, so it cannot drive hardware. Use gym.make.")
        super().__init__(options, self.num_envs)
        self.metadata = self.metadata | {"render_fps": round(1 / self.dt)}
        self.single_observation_space, self.single_action_space = self.backend.spaces()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._action_shape = self.action_space.shape or ()
        self._rngs = [seeding.np_random()[0] for _ in range(self.num_envs)]
        self._finished = np.zeros(self.num_envs, dtype=bool)
        self._mask_keys = [f"_{key}" for key in self.backend.truth]
        self._everyone = ~self._finished

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """`seed` may also be one per arm. `options["reset_mask"]` resets only the chosen arms."""
        options = dict(options or {})
        arms = np.array(options.pop("reset_mask", np.ones(self.num_envs, dtype=bool)))
        if arms.dtype != bool or arms.shape != (self.num_envs,) or not (arms.any() if self._has_begun else arms.all()):
            raise InputError(f"reset_mask needs {self.num_envs} booleans, some true; at the first reset, all true.")
        seeds = self._seeds(seed)
        for i in np.flatnonzero(arms):
            if seeds[i] is not None:
                self._rngs[i] = seeding.np_random(seeds[i])[0]
        self.backend.reset(arms, self._rngs, options)
        self._finished[arms] = False
        self._has_begun = True
        return self.backend.observe(False), self._info()

    def step(self, actions: Array) -> tuple[Any, Array, Flags, Flags, dict[str, Any]]:
        if not self._has_begun:
            raise gymnasium.error.ResetNeeded("Call reset before step.")
        self.advance(as_actions(actions, self._action_shape))
        episodes = self.backend
        terminated = episodes.failed.copy()
        truncated = episodes.ended.copy()
        return episodes.observe(False), episodes.rewards.copy(), terminated, truncated, self._info()

    def render(self) -> Any:
        return tuple(self.backend.render(i) for i in range(self.num_envs)) if self.render_mode else None

    def close_extras(self, **_: Any) -> None:
        self.backend.close()

    def advance(self, actions: Array) -> None:
        episodes = self.backend
        episodes.step(actions)
        if any_of(self._finished):
            episodes.reset(self._finished, self._rngs)
        self._finished = episodes.failed | episodes.ended

    def _info(self) -> dict[str, Any]:
        return self.backend.info(False) | dict.fromkeys(self._mask_keys, self._everyone.copy())

    def _seeds(self, seed: Any) -> list[int | None]:
        if np.ndim(seed) == 0:
            seed = [None if seed is None else check_int("seed", seed, 0, 2**63) + i for i in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"seed needs one value or {self.num_envs} values, got {len(seed)}.")
        return [None if each is None else check_int("seed", each, 0, 2**64) for each in seed]
