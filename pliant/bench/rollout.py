"""Running a policy for one episode on each arm of a batch, and recording every tick."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.core.types import Array, Flags, any_of
from pliant.core.validation import InputError
from pliant.envs.batched import ArmBatchEnv
from pliant.policy.base import Policy

MAX_SAMPLES = 2_000_000  # ticks times arms that are held at once, at about 1 kB each

# Takes the policy and the observation. Returns further signals to record, each with a leading axis over the arms.
Probe: TypeAlias = Callable[[Any, dict[str, Array]], Mapping[str, Array]]


@dataclass(frozen=True)
class Episode:
    """The record of one arm's episode. `episode[key]` is one of its signals.

    Attributes:
        signals: Arrays with a row per tick. They are the ground truth in `info`, `reference`, `reward`, each field
            of the estimate as `estimate.FIELD`, and whatever a probe added.
        dt: The time per tick, in s.
        failed: Whether the environment terminated the episode.
    """

    signals: dict[str, Any]
    dt: float
    failed: bool

    def __getitem__(self, key: str) -> Any:
        return self.signals[key]

    @cached_property
    def time(self) -> Array:
        """The time since the start, in s, shape (ticks,)."""
        return self.dt * np.arange(len(self["reward"]), dtype=float)

    @cached_property
    def offset(self) -> Array:
        """The tool's offset from the reference, as `offset_from` gives it."""
        return self.offset_from("reference")

    @property
    def target_key(self) -> str:
        """The signal that says where the tool should be: `goal` if the task sets targets, or else `reference`.

        `Carry` has a `goal` too, but one that moves with the hand. Only a real target has a `tolerance`.
        """
        return "goal" if "tolerance" in self.signals else "reference"

    def offset_from(self, key: str) -> Array:
        """The tool's translation (m) and rotation vector (rad) from the poses `key`, in base axes, shape (ticks, 6)."""
        tool = self["true_pose"]
        origin = self[key]
        translation = tool[:, :3] - origin[:, :3]
        rotation = orientations(tool) * orientations(origin).inv()
        return np.hstack([translation, rotation.as_rotvec()])

    @cached_property
    def touched(self) -> Flags:
        """Whether the hand holds the tool or anything else acts on the arm, shape (ticks,)."""
        return np.asarray((self["grip"] > 0) | self["tau_ext"].any(axis=1))

    @cached_property
    def releases(self) -> list[slice]:
        """The ticks from the end of each touch to the start of the next, or to the episode's end."""
        return [span for span in spans(~self.touched) if span.start > 0]


def orientations(poses: Array) -> Rotation:
    """The rotations of poses (ticks, 7), each x y z qw qx qy qz."""
    return Rotation.from_quat(poses[:, 3:], scalar_first=True)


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
    """Reset the batch, and record the first episode of each arm. An episode that fails ends at its failure.

    Args:
        env: The batch of arms.
        policy: A policy that was made for `env`.
        seeds: One seed per arm.
        on_tick: Called after each step of the environment.
        probe: Called at each tick, once the policy has acted, for further signals to record.
        options: The options of `env.reset`.
    """
    if env.ticks * env.num_envs > MAX_SAMPLES:
        raise InputError(f"An episode of {env.ticks} ticks is too long to score; the limit is {MAX_SAMPLES}.")
    observation, _ = env.reset(seed=list(seeds), options=options)
    policy.reset(observation)

    backend = env.backend
    live_signals = _live_signals(env, policy)
    num_rows = env.ticks + 1  # the start, and the state after each step
    history: dict[str, Any] = {}
    lengths = np.full(env.num_envs, num_rows)
    failed = np.zeros(env.num_envs, bool)

    for tick in range(num_rows):
        action = policy(backend.observation)

        row = live_signals
        if probe:
            row = live_signals | dict(probe(policy, backend.observation))
        if tick == 0:
            history = {key: np.zeros((num_rows, *values.shape), values.dtype) for key, values in row.items()}
        for key, rows in history.items():
            rows[tick] = row[key]

        if tick == env.ticks or all(failed.tolist()):
            break
        env.advance(action)
        if any_of(backend.terminated):
            newly_failed = backend.terminated & ~failed
            lengths[newly_failed] = tick + 2  # up to the next row, which shows the failure
            failed |= newly_failed
        on_tick()

    truth = backend.truth.unpack(history.pop("truth"))
    history = truth | history
    return [Episode(_signals_of_arm(history, i, int(lengths[i])), env.dt, bool(failed[i])) for i in range(env.num_envs)]


def _live_signals(env: ArmBatchEnv, policy: Policy) -> dict[str, Any]:
    """The arrays that each tick overwrites in place. Reading them saves the copies that `env.step` makes."""
    signals = {f"estimate.{name}": values for name, values in vars(policy.live_estimate).items()}
    signals["truth"] = env.backend.truth.buffer
    signals["reference"] = env.backend.observation["reference"]
    signals["reward"] = env.backend.rewards
    return signals


def _signals_of_arm(history: dict[str, Any], arm: int, length: int) -> dict[str, Any]:
    """One arm's rows. Where the simulation diverged in the last one, a signal keeps its last finite value."""
    signals = {key: rows[:length, arm].copy() for key, rows in history.items()}
    for rows in signals.values():
        if not np.isfinite(rows[-1]).all():
            rows[-1] = rows[-2]
    return signals
