"""The interface of a controller."""

from abc import ABC, abstractmethod

from pliant.core.types import Array
from pliant.estimators.base import Estimate
from pliant.robots.measurement import Measurement, Setup


class Controller(ABC):
    """Parameters go to the constructor. A policy runs its own copy, so one object may serve several."""

    @abstractmethod
    def start(self, setup: Setup) -> None:
        """Check that the law suits the arm, and allocate state for the batch."""

    @abstractmethod
    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        """Return the commands, shape (arms, joints), for one tick.

        Start anew for the arms in `measurement.restart`, and brake those not in `measurement.valid`.
        """
