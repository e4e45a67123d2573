"""The interface of a controller."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

from pliant.core.freezing import Freezable
from pliant.core.registry import Component
from pliant.core.types import Array
from pliant.estimators.base import Estimate
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup


class Controller(Component, Freezable, ABC):
    """Turns measurements and estimates into commands, for a batch of arms.

    Attributes:
        command: What `update` returns: `position` for joint targets in rad, or `torque` for joint torques in Nm.
        yields: Whether the estimate's direction moves the arm. If so, a wrong sign would drive the arm into the hand.
    """

    command: ClassVar[str] = "position"
    yields: ClassVar[bool] = True

    def min_mass(self) -> tuple[float, float]:
        """The smallest virtual mass (kg) and inertia (kg m²) of a started law. They are infinite if it has none."""
        return math.inf, math.inf

    @abstractmethod
    def start(self, setup: Setup) -> None:
        """Check that the law suits the arm, and allocate state for the batch."""

    @abstractmethod
    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        """Return the commands, shape (arms, joints), for one tick.

        Start anew for the arms in `measurement.episode_start`, and brake those not in `measurement.valid`.
        """
