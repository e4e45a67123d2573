"""The interface of a controller."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

from pliant.core.registry import Component
from pliant.core.types import Array
from pliant.estimators.base import Estimate
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup


class Controller(Component, ABC):
    """Turns measurements and estimates into commands, for a batch of arms."""

    command: ClassVar[str] = "position"  # what `update` returns: joint targets in rad, or a `torque` in Nm
    yields: ClassVar[bool] = True  # whether the estimate's direction moves the arm

    def least_mass(self) -> tuple[float, float]:
        """The least virtual mass (kg) and inertia (kg m²) that a started law shows."""
        return math.inf, math.inf

    @abstractmethod
    def start(self, setup: Setup) -> None:
        """Check that the law suits the arm, and allocate state for the batch."""

    @abstractmethod
    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        """Return the commands, shape (arms, joints), for one tick.

        Start anew for the arms in `measurement.episode_start`, and brake those not in `measurement.valid`.
        """
