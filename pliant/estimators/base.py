"""The interface of a force estimator."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pliant.core.registry import Component
from pliant.core.types import Array, Flags, Indices
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup

# No estimate is trusted below these, in N and Nm: the margin of Farsoni et al.
THRESHOLD_FLOOR = np.repeat([0.4, 0.1], 3)
JOINT_FLOOR = 0.002  # likewise at a joint, as a share of its torque limit


@dataclass(frozen=True)
class Estimate:
    """What the world is thought to apply to the robot. In a batch, each array has a leading axis."""

    wrench: Array  # (6,) N and Nm, in base axes about the tool point
    tau_ext: Array  # (joints,) Nm
    wrench_std: Array  # (6,) the standard deviation of its error; zero from an estimator that gives none
    threshold: Array  # (6,) the size of wrench that the estimator could report with nothing touching
    tau_threshold: Array  # (joints,) likewise for `tau_ext`
    contact: Flags  # whether something is thought to touch the arm
    collision: Flags  # whether that is on a link and not on the tool; only `fusion` can tell
    link: Indices  # the link that it touches, or -1
    valid: Flags  # False after a reading that was not finite, or came late; the estimate is then zero

    @classmethod
    def zeros(cls, setup: Setup) -> "Estimate":
        count = setup.num_arms
        robot = setup.arm.robot
        return cls(
            wrench=np.zeros((count, 6)),
            tau_ext=np.zeros((count, robot.joint_count)),
            wrench_std=np.zeros((count, 6)),
            threshold=np.tile(THRESHOLD_FLOOR, (count, 1)),
            tau_threshold=np.tile(JOINT_FLOOR * robot.per_joint(robot.limits.torque), (count, 1)),
            contact=np.zeros(count, dtype=bool),
            collision=np.zeros(count, dtype=bool),
            link=np.full(count, -1),
            valid=np.ones(count, dtype=bool),
        )


class Estimator(Component, ABC):
    """Turns measurements into estimates, for a batch of arms."""

    reads: ClassVar[tuple[str, ...]] = ()  # which of `tau`, `ft` and `q_ref` it needs
    needs_truth: ClassVar[bool] = False
    is_reference: ClassVar[bool] = False  # if so, it bounds a comparison and takes no place in a ranking

    def leaks_load_inertia(self) -> bool:
        """Whether a sudden acceleration of the payload shows as a contact."""
        return False

    @abstractmethod
    def start(self, setup: Setup) -> None:
        """Check that the method suits the arm, and allocate state for the batch."""

    @abstractmethod
    def update(self, measurement: Measurement, estimate: Estimate) -> None:
        """Write this tick's estimate in place, starting anew for the arms in `measurement.reinit_filter`."""
