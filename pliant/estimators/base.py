"""The interface of a force estimator."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pliant.core.parts import Part
from pliant.core.types import Array, Flags
from pliant.robots.measurement import Measurement, Setup

# No estimate is trusted below these, in N and Nm: the margin of Farsoni et al.
THRESHOLD_FLOOR = np.repeat([0.4, 0.1], 3)


@dataclass(frozen=True)
class Estimate:
    """What the world is thought to apply to the robot. In a batch, each array has a leading axis."""

    wrench: Array  # (6,) N and Nm, in base axes about the tool point
    tau_ext: Array  # (joints,) Nm
    threshold: Array  # (6,) the size of wrench that the estimator could report with nothing touching
    contact: Flags  # whether the estimate is beyond its threshold
    valid: Flags  # False after a reading that was not finite, or came late; the estimate is then zero

    @classmethod
    def zeros(cls, setup: Setup) -> "Estimate":
        count, n = setup.count, setup.arm.joint_count
        threshold = np.tile(THRESHOLD_FLOOR, (count, 1))
        return cls(np.zeros((count, 6)), np.zeros((count, n)), threshold, np.zeros(count, bool), np.ones(count, bool))


class Estimator(Part, ABC):
    """Turns measurements into estimates, for a batch of arms."""

    reads: ClassVar[tuple[str, ...]] = ()  # which of `tau` and `ft` it needs
    needs_truth: ClassVar[bool] = False

    @abstractmethod
    def start(self, setup: Setup) -> None:
        """Check that the method suits the arm, and allocate state for the batch."""

    @abstractmethod
    def update(self, measurement: Measurement, estimate: Estimate) -> None:
        """Write this tick's estimate in place, starting anew for the arms in `measurement.fresh`."""
