"""The interface between an environment and what runs its episodes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
from gymnasium import spaces

from pliant.core.types import Array, Flags
from pliant.core.validation import InputError
from pliant.interface.setup import Setup
from pliant.numerics.signal_buffer import SignalBuffer
from pliant.robots.arm import Arm

_OBSERVATION_BOUND = 1e6  # finite only because Gymnasium's checker warns of infinite bounds


class Backend(ABC):
    """Runs the episodes of a task on a batch of arms. A single environment is a batch of one.

    `reset` and `step` write the arrays below in place, and each has a leading axis of arms.

    Attributes:
        arm: The nominal arm.
        setup: What a policy for one arm may know.
        dt: The length of a step, in s.
        ticks: The number of steps in an episode.
        observation: What the arms report.
        truth: What the environment returns as `info`.
        rewards: Of the last step.
        terminated: Whether the last step terminated the episode.
        truncated: Whether the episode's time is up.
        ground_truth: A function that gives the true wrench and external torque. None where they are not known.
    """

    arm: Arm
    setup: Setup
    dt: float
    ticks: int
    observation: SignalBuffer
    truth: SignalBuffer
    rewards: Array
    terminated: Flags
    truncated: Flags
    ground_truth: Callable[[], tuple[Array, Array]] | None = None

    @abstractmethod
    def reset(self, arms: Flags, rngs: Sequence[np.random.Generator], options: Mapping[str, Any] | None = None) -> None:
        """Begin new episodes on the chosen arms. `rngs` has a generator per arm, and `options` are the user's."""

    @abstractmethod
    def step(self, actions: Array) -> None:
        """Advance every arm one step. `actions` is contiguous, with a row per arm."""

    @abstractmethod
    def true_model(self, i: int) -> Any:
        """A copy of the MuJoCo model that arm i runs in this episode."""

    @abstractmethod
    def render(self, i: int) -> Any:
        """An RGB picture of arm i."""

    @abstractmethod
    def close(self) -> None:
        """Free the renderer or the connection."""

    def spaces(self) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        """The observation space and the action space of one arm."""
        boxes: dict[str, spaces.Space[Any]] = {}
        for key, shape in self.observation.shapes.items():
            boxes[key] = spaces.Box(-_OBSERVATION_BOUND, _OBSERVATION_BOUND, shape, np.float64)

        robot = self.arm.robot
        if self.setup.control == "torque":
            high = robot.per_joint(robot.limits.torque)
            low = -high
        else:
            low = robot.per_joint(robot.limits.lower)
            high = robot.per_joint(robot.limits.upper)
        return spaces.Dict(boxes), spaces.Box(low, high, dtype=np.float64)

    def observe(self, is_single: bool) -> Any:
        """A copy of the observation. With `is_single`, it has no leading axis."""
        return self.observation.copy_single() if is_single else self.observation.copy_all()

    def info(self, is_single: bool) -> dict[str, Any]:
        """A copy of the last step's `info`. With `is_single`, it has no leading axis."""
        return self.truth.copy_single() if is_single else self.truth.copy_all()

    def abort(self, error: Exception) -> NoReturn:
        """Raise an error about an action. A real arm is stopped first."""
        raise error


def non_finite_action_error(actions: Array) -> InputError:
    return InputError(f"The action must be finite, but has NaN or infinity: {np.squeeze(actions)}.")


def as_actions(action: Any, shape: tuple[int, ...]) -> Array:
    """Check that a user's `action` has `shape`, and return it as a contiguous array with a row per arm."""
    try:
        actions = np.array(action, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError(f"The action must be numbers of shape {shape}, got {action!r}.") from None
    if actions.shape != shape:
        raise InputError(f"The action must have shape {shape}, got shape {actions.shape}.")
    return actions.reshape(-1, shape[-1])
