"""The interface of a force estimator, and what it outputs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pliant.core.freezing import Freezable
from pliant.core.registry import Component
from pliant.core.types import Array, Flags, Indices
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.robots.robot import Robot

# No estimate is trusted below these floors. The first two are the margin F_min of Farsoni et al.
FORCE_FLOOR = 0.4  # N
MOMENT_FLOOR = 0.1  # Nm
JOINT_FLOOR = 0.002  # fraction of a joint's torque limit
WRENCH_FLOOR = np.repeat([FORCE_FLOOR, MOMENT_FLOOR], 3)


def joint_torque_floor(robot: Robot) -> Array:
    """The smallest external torque that is trusted at each joint, (joints,) in Nm."""
    return JOINT_FLOOR * robot.per_joint(robot.limits.torque)


@dataclass(frozen=True)
class Estimate:
    """What the world is thought to apply to the robot. In a batch, each array has a leading axis over the arms.

    Attributes:
        wrench: (6,) the external force (N) and moment (Nm), in base axes about the tool point.
        tau_ext: (joints,) the external joint torques, in Nm.
        wrench_std: (6,) the standard deviation of the wrench's error. Zero from an estimator that gives none.
        threshold: (6,) the size of wrench that the estimator could report with nothing touching.
        tau_threshold: (joints,) the size of `tau_ext` that it could report with nothing touching.
        contact: Whether something is thought to touch the arm.
        collision: Whether the contact is on a link, and not on the tool. Only `fusion` can tell.
        link: The index of the link that is touched, or -1.
        valid: False after a reading that came late or was not finite, or once the estimator has lost its state.
            The estimate is then zero.
    """

    wrench: Array
    tau_ext: Array
    wrench_std: Array
    threshold: Array
    tau_threshold: Array
    contact: Flags
    collision: Flags
    link: Indices
    valid: Flags

    @classmethod
    def zeros(cls, setup: Setup) -> "Estimate":
        """The estimate for a batch of untouched arms, with the thresholds at their floors."""
        num_arms = setup.num_arms
        robot = setup.arm.robot
        return cls(
            wrench=np.zeros((num_arms, 6)),
            tau_ext=np.zeros((num_arms, robot.joint_count)),
            wrench_std=np.zeros((num_arms, 6)),
            threshold=np.tile(WRENCH_FLOOR, (num_arms, 1)),
            tau_threshold=np.tile(joint_torque_floor(robot), (num_arms, 1)),
            contact=np.zeros(num_arms, dtype=bool),
            collision=np.zeros(num_arms, dtype=bool),
            link=np.full(num_arms, -1),
            valid=np.ones(num_arms, dtype=bool),
        )


class Estimator(Component, Freezable, ABC):
    """Turns measurements into estimates, for a batch of arms.

    A policy copies the estimator, calls `start` and `freeze` once, and then calls `update` at every tick.
    """

    reads: ClassVar[tuple[str, ...]] = ()  # which of `tau`, `ft` and `q_ref` it needs
    needs_truth: ClassVar[bool] = False  # whether `start` is given the simulation's ground truth
    is_reference: ClassVar[bool] = False  # whether it bounds a comparison, and so takes no place in a ranking

    @abstractmethod
    def start(self, setup: Setup) -> None:
        """Check that the method suits the arm, and allocate state for the batch."""

    @abstractmethod
    def update(self, measurement: Measurement, estimate: Estimate) -> None:
        """Write this tick's estimate in place, starting anew for the arms in `measurement.reinit_filter`.

        `estimate.valid` arrives equal to `measurement.valid`. Clearing an arm's flag makes the controller brake it.
        """

    def leaks_load_inertia(self) -> bool:
        """Whether a sudden acceleration of the payload shows as a contact."""
        return False
