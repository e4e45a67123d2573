"""Running a policy for one episode on each arm of a batch, and keeping all that happened."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.core.types import Array, Flags, any_of
from pliant.core.validation import InputError
from pliant.envs.batched import ArmBatchEnv
from pliant.policy import Policy

MAX_SAMPLES = 2_000_000  # ticks times arms that are kept at once, at about 1 kB each
Probe: TypeAlias = Callable[[Any, dict[str, Array]], Mapping[str, Array]]


@dataclass(frozen=True)
class Episode:
    """One arm's signals, with a row per tick: the keys of `info`, `reference`, `reward` and `estimate.*`."""

    signals: dict[str, Any]
    dt: float
    failed: bool

    def __getitem__(self, key: str) -> Any:
        return self.signals[key]

    @cached_property
    def time(self) -> Array:
        return self.dt * np.arange(len(self["reward"]), dtype=float)

    @cached_property
    def offset(self) -> Array:
        return self.offset_from("reference")

    @property
    def aim(self) -> str:
        """The signal that says where the tool should be. In `Carry` the goal goes with the hand, so it is not that."""
        return "goal" if "tolerance" in self.signals else "reference"

    def offset_from(self, key: str) -> Array:
        """The tool's shift (m) and rotation vector (rad) from the poses of this signal, shape (ticks, 6)."""
        poses = self["true_pose"], self[key]
        tool, reference = (Rotation.from_quat(pose[:, 3:], scalar_first=True) for pose in poses)
        return np.hstack([poses[0][:, :3] - poses[1][:, :3], (tool * reference.inv()).as_rotvec()])

    @cached_property
    def touched(self) -> Flags:
        return np.asarray((self["grip"] > 0) | self["tau_ext"].any(axis=1))

    @cached_property
    def releases(self) -> list[slice]:
        """The stretches from the end of one touch to the start of the next, or to the episode's end."""
        return [span for span in spans(~self.touched) if span.start > 0]


def spans(flags: Flags) -> list[slice]:
    """The unbroken stretches in which `flags` is true."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [slice(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def run_episodes(
    env: ArmBatchEnv,
    policy: Policy,
    seeds: Sequence[int],
    on_tick: Callable[[], object] = lambda: None,
    probe: Probe | None = None,
    options: dict[str, Any] | None = None,
) -> list[Episode]:
    """The first episode of each arm. One that fails ends at its last tick with finite values.

    `probe(policy, observation)` gives further signals to keep, each with a leading axis over the arms.
    `options` go to the reset.
    """
    if env.ticks * env.num_envs > MAX_SAMPLES:
        raise InputError(f"An episode of {env.ticks} ticks is too long to score; the limit is {MAX_SAMPLES}.")
    observation, _ = env.reset(seed=list(seeds), options=options)
    policy.reset(observation)
    episodes = env.backend
    lengths = np.full(env.num_envs, env.ticks + 1)
    failed = np.zeros(env.num_envs, bool)
    # These are written in place, so the loop needs none of the copies that `env.step` makes.
    live: dict[str, Any] = {f"estimate.{name}": values for name, values in vars(policy.live_estimate).items()}
    live |= {"truth": episodes.truth.buffer, "reference": episodes.observation["reference"], "reward": episodes.rewards}
    kept: dict[str, Any] = {}
    for tick in range(env.ticks + 1):
        action = policy(episodes.observation)
        row = live | dict(probe(policy, episodes.observation)) if probe else live
        if not kept:
            kept = {key: np.zeros((env.ticks + 1, *values.shape), values.dtype) for key, values in row.items()}
        for key, values in kept.items():
            values[tick] = row[key]
        if tick == env.ticks or all(failed.tolist()):
            break
        env.advance(action)
        if any_of(episodes.failed):
            lengths[episodes.failed & ~failed] = tick + 2
            failed |= episodes.failed
        on_tick()
    kept = episodes.truth.unpack(kept.pop("truth")) | kept
    return [_episode(kept, i, int(lengths[i]), env.dt, bool(failed[i])) for i in range(env.num_envs)]


def _episode(kept: dict[str, Any], i: int, length: int, dt: float, failed: bool) -> Episode:
    signals = {key: values[:length, i].copy() for key, values in kept.items()}
    for values in signals.values():
        if not np.isfinite(values[-1]).all():
            values[-1] = values[-2]
    return Episode(signals, dt, failed)
