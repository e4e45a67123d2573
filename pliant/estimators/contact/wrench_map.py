"""From external joint torques to the wrench at the tool, and to how far that wrench can be trusted."""

import math
from typing import NamedTuple

import numpy as np

from pliant.core.types import Array
from pliant.estimators.base import WRENCH_FLOOR, Estimate, joint_torque_floor
from pliant.estimators.contact.detection import Detector
from pliant.estimators.contact.tolerance import Tolerance
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import bind, kernel
from pliant.numerics.linalg import cho_solve, cholesky_damped

DAMPING_ONSET = 0.05  # m, or 1: the inverse is damped where J has a singular value below about this
JOINT_MARGIN = 1.3  # a joint's threshold above its floor, as a multiple of its tolerance


class WrenchMap:
    """Completes an estimate from its joint torques: Huang et al. (46), as damped least squares.

        wrench = (J·Jᵀ + λ²·I)⁻¹·J·τ_ext

    The wrench's threshold is the joints' tolerance carried through the same map, so it widens near a singularity.

    Args:
        setup: The arms.
        tolerance: The torque that each joint may show with nothing touching.
        force_only: Whether the moment is taken as zero, so that J has only its first three rows. That is always so
            on an arm with fewer than six joints.
        tau_threshold: (joints,) Nm. It replaces the joints' threshold that follows from the tolerance, and flags a
            contact without waiting for confirmation.
    """

    def __init__(
        self, setup: Setup, tolerance: Tolerance, force_only: bool = False, tau_threshold: Array | None = None
    ) -> None:
        if tau_threshold is None:
            rule = ThresholdRule(tolerance, joint_torque_floor(setup.arm.robot), JOINT_MARGIN)
            self._detector = Detector(setup)
        else:
            rule = ThresholdRule(tolerance, joint_floor=tau_threshold, joint_margin=0.0)
            self._detector = Detector(setup, confirmation_time=0.0)

        num_axes = 3 if force_only or setup.arm.joint_count < 6 else 6
        work = Work(factor=np.zeros((num_axes, num_axes)), column=np.zeros(num_axes))
        self._map = bind(_map, rule, work)

    def apply(self, measurement: Measurement, estimate: Estimate) -> None:
        """Set the estimate's wrench, thresholds, `contact` and `link` from its `tau_ext`."""
        terms = measurement.terms
        self._map(
            terms.jacobian, terms.gravity, estimate.tau_ext, estimate.wrench, estimate.threshold, estimate.tau_threshold
        )
        self._detector.apply(measurement, estimate)


class ThresholdRule(NamedTuple):
    """A joint's threshold is joint_floor + joint_margin·tolerance."""

    tolerance: Tolerance
    joint_floor: Array  # (joints,) Nm
    joint_margin: float


class Work(NamedTuple):
    """Scratch for a J of three or six rows."""

    factor: Array  # (rows, rows) the Cholesky factor of J·Jᵀ + λ²·I
    column: Array  # (rows,) a column of the map


@kernel
def _map(
    rule: ThresholdRule,
    work: Work,
    J: Array,
    g: Array,
    tau_ext: Array,
    wrench: Array,
    threshold: Array,
    tau_threshold: Array,
) -> None:
    """Write `wrench`, `threshold` and `tau_threshold` for every arm. `g` is the gravity torque."""
    tolerance = rule.tolerance
    column = work.column
    for i in range(len(wrench)):
        cholesky_damped(J[i], DAMPING_ONSET, work.factor)
        for axis in range(6):
            wrench[i, axis] = 0.0
            threshold[i, axis] = 0.0

        for j in range(tau_ext.shape[1]):
            # Column j of the map is the wrench per Nm at joint j.
            for axis in range(len(column)):
                column[axis] = J[i, axis, j]
            cho_solve(work.factor, column)

            squared_tolerance = tolerance.fixed[j] ** 2 + (tolerance.per_gravity[j] * g[i, j]) ** 2
            tau_threshold[i, j] = rule.joint_floor[j] + rule.joint_margin * math.sqrt(squared_tolerance)
            for axis in range(len(column)):
                wrench[i, axis] += column[axis] * tau_ext[i, j]
                threshold[i, axis] += column[axis] ** 2 * squared_tolerance

        # The joints' errors are independent, so `threshold` has summed their squares.
        for axis in range(6):
            threshold[i, axis] = WRENCH_FLOOR[axis] + math.sqrt(threshold[i, axis])
