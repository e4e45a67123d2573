"""Episodes of a task on a batch of arms. Both the single and the batched environment are views of these."""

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

_BOUND = 1e6  # of every observation; Gymnasium's checker warns of infinite bounds


class Backend(ABC):
    """A step lasts `dt` seconds, and an episode `ticks` steps. `rewards`, `failed` and `ended` have a value per arm."""

    arm: Arm
    setup: Setup
    dt: float
    ticks: int
    observation: SignalBuffer
    truth: SignalBuffer
    rewards: Array
    failed: Flags
    ended: Flags
    ground_truth: Callable[[], tuple[Array, Array]] | None = None  # the wrench and tau_ext, where they are known

    @abstractmethod
    def reset(self, arms: Flags, rngs: Sequence[np.random.Generator], options: Mapping[str, Any] | None = None) -> None:
        """Begin new episodes on the chosen arms."""

    @abstractmethod
    def step(self, actions: Array) -> None:
        """Advance every arm one step."""

    @abstractmethod
    def true_model(self, i: int) -> Any: ...

    @abstractmethod
    def render(self, i: int) -> Any: ...

    @abstractmethod
    def close(self) -> None: ...

    def spaces(self) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        """The observation and action spaces of one arm."""
        boxes = {key: spaces.Box(-_BOUND, _BOUND, shape, np.float64) for key, shape in self.observation.shapes.items()}
        robot = self.arm.robot
        limits = self.arm.robot.limits
        low = robot.per_joint(limits.lower)
        high = robot.per_joint(limits.upper)
        if self.setup.control == "torque":
            low = -robot.per_joint(limits.torque)
            high = robot.per_joint(limits.torque)
        return spaces.Dict(dict(boxes)), spaces.Box(low, high, dtype=np.float64)

    def observe(self, is_single: bool) -> Any:
        """A copy of the observation, for one arm without the leading axis."""
        return self.observation.copy_single() if is_single else self.observation.copy_all()

    def info(self, is_single: bool) -> dict[str, Any]:
        """The `info` of the last step."""
        return self.truth.copy_single() if is_single else self.truth.copy_all()

    def abort(self, error: Exception) -> NoReturn:
        """Raise an error about an action. A real arm is stopped first."""
        raise error


def not_finite(actions: Array) -> InputError:
    return InputError(f"The action must be finite, but has NaN or infinity: {np.squeeze(actions)}.")


def as_actions(action: Any, shape: tuple[int, ...]) -> Array:
    """`action` as a contiguous array (arms, actions), if it has the given shape."""
    try:
        actions = np.array(action, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError(f"The action must be numbers of shape {shape}, got {action!r}.") from None
    if actions.shape != shape:
        raise InputError(f"The action must have shape {shape}, got shape {actions.shape}.")
    return actions.reshape(-1, shape[-1])
