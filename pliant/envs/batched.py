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
from pliant.envs.base import MAX_SEED, ArmEnvBase

MAX_ARMS = 16_384


class ArmBatchEnv(ArmEnvBase, VectorEnv[Any, Array, Any]):
    """A batch of simulated arms. `gym.make_vec` returns this.

    It is `ArmEnv` with a leading axis on every array, and each arm moves exactly as it would alone. An arm whose
    episode has ended ignores its next action, and returns the start of a new episode.

    Args:
        num_envs: The number of arms, up to 16 384. Default 1.
        **options: The fields of `pliant.envs.options.Options`, except those for hardware.

    Attributes:
        dt: The length of a step, in s.
        ticks: The number of steps in an episode.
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

        self._rngs = [_make_rng(None) for _ in range(self.num_envs)]
        self._all_arms = np.ones(self.num_envs, dtype=bool)
        self._needs_restart = np.zeros(self.num_envs, dtype=bool)
        # Gymnasium pairs each key of `info` with a mask `_key`, which says which arms have a value for it.
        self._mask_keys = [f"_{key}" for key in self.backend.truth]

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin new episodes, and return the observations and `info`.

        Args:
            seed: One seed per arm, or one number that gives arm i the seed `seed + i`. By default each arm's
                generator goes on from its last episode.
            options: `reset_mask` has a boolean per arm, and resets only the chosen arms. `q` sets the starting
                posture (rad), and `hand_stiffness` the hand's stiffness (N/m), for all arms or for each. Default none.
        """
        options = dict(options or {})
        arms = self._check_reset_mask(options.pop("reset_mask", self._all_arms))
        seeds = self._seed_per_arm(seed)
        for i in np.flatnonzero(arms):
            if seeds[i] is not None:
                self._rngs[i] = _make_rng(seeds[i])

        self.backend.reset(arms, self._rngs, options)
        self._needs_restart[arms] = False
        self._has_been_reset = True
        return self.backend.observe(is_single=False), self._info()

    def step(self, actions: Array) -> tuple[Any, Array, Flags, Flags, dict[str, Any]]:
        """Advance by `dt`, and return the observations, the rewards, terminated, truncated and `info`.

        Args:
            actions: A row per arm, each as for `ArmEnv.step`.
        """
        if not self._has_been_reset:
            raise gymnasium.error.ResetNeeded("Call reset before step.")
        self.advance(as_actions(actions, self._action_shape))

        backend = self.backend
        observations = backend.observe(is_single=False)
        return observations, backend.rewards.copy(), backend.terminated.copy(), backend.truncated.copy(), self._info()

    def advance(self, actions: Array) -> None:
        """`step` without its checks and copies, for callers that read `backend` in place. Not public API."""
        backend = self.backend
        backend.step(actions)
        if any_of(self._needs_restart):
            backend.reset(self._needs_restart, self._rngs)
        self._needs_restart = backend.terminated | backend.truncated

    def render(self) -> Any:
        """A tuple with an RGB picture of each arm, or None without a `render_mode`."""
        if not self.render_mode:
            return None
        return tuple(self.backend.render(i) for i in range(self.num_envs))

    def close_extras(self, **_: Any) -> None:
        """Free the renderer. Gymnasium's `close` calls this."""
        self.backend.close()

    def _info(self) -> dict[str, Any]:
        masks = dict.fromkeys(self._mask_keys, self._all_arms.copy())
        return self.backend.info(is_single=False) | masks

    def _check_reset_mask(self, mask: Any) -> Flags:
        arms = np.array(mask)
        if arms.dtype == bool and arms.shape == (self.num_envs,):
            chooses_enough = arms.any() if self._has_been_reset else arms.all()
            if chooses_enough:
                return arms
        raise InputError(f"reset_mask needs {self.num_envs} booleans, some true; at the first reset, all true.")

    def _seed_per_arm(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if np.ndim(seed) == 0:
            first = check_int("seed", seed, 0, MAX_SEED // 2)  # which leaves room for the other arms
            return [first + i for i in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"seed needs one value or {self.num_envs} values, got {len(seed)}.")
        return [None if each is None else check_int("seed", each, 0, MAX_SEED) for each in seed]


def _make_rng(seed: int | None) -> np.random.Generator:
    """The generator that a single Gymnasium environment has with this seed."""
    rng, _ = seeding.np_random(seed)
    return rng
