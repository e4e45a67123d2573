"""From external joint torques to the wrench at the tool, and to how far that wrench can be trusted."""

import math
from typing import NamedTuple

import numpy as np

from pliant.core.types import Array
from pliant.estimators.base import JOINT_FLOOR, THRESHOLD_FLOOR, Estimate
from pliant.estimators.contact.detection import Detector
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import cho_solve, cholesky_damped
from pliant.robots.arm import Arm
from pliant.robots.dynamics.friction import joint_friction

# The inverse is damped where J has a singular value below about this (m, or 1).
DAMPING_ONSET = 0.05
JOINT_MARGIN = 1.3  # a joint's threshold over its tolerance
CONFIRMATION = 0.008  # s for which a joint must stay beyond its threshold, which noise seldom does


class Tolerance(NamedTuple):
    """Untouched, joint j's residual stays within about √(fixed_j² + (per_gravity_j·g_j)²) Nm."""

    fixed: Array
    per_gravity: Array


def torque_tolerance(arm: Arm) -> Tolerance:
    """From the robot file alone: friction, whose sign is unknown at rest, and the errors that it states."""
    robot = arm.robot
    errors = arm.robot.realism
    friction = _breakaway(arm) * arm.in_measured_torque(robot.friction.motor_coulomb, robot.friction.link_coulomb)
    scatter = (errors.torque_offset, errors.torque_wander, errors.torque_noise)
    sensing = 3 * np.linalg.norm([robot.per_joint(figure) for figure in scatter], axis=0)
    fixed = np.linalg.norm([friction, sensing, centre_errors(arm)], axis=0)
    per_load = _breakaway(arm) * arm.in_measured_torque(robot.friction.motor_load, robot.friction.link_load)
    return Tolerance(fixed, math.hypot(errors.torque_gain_error, errors.mass_error) + per_load)


def servo_tolerance(arm: Arm) -> Tolerance:
    """Without torque readings all friction counts, and so does the friction that was there at the start."""
    robot = arm.robot
    friction = joint_friction(arm, felt_only=False)
    unsampled = 0.005 * robot.per_joint(robot.limits.torque)  # what the servo does between two ticks
    fixed = np.linalg.norm([(_breakaway(arm) + 1) * friction["coulomb"], centre_errors(arm), unsampled], axis=0)
    return Tolerance(fixed, robot.realism.mass_error + (_breakaway(arm) + 1) * friction["load"])


def _breakaway(arm: Arm) -> Array:
    return arm.robot.per_joint(arm.robot.friction.stiction) * (1 + arm.robot.realism.friction_error)


def centre_errors(arm: Arm) -> Array:
    """The gravity torque (Nm) that the errors of the centres of mass can put on each joint."""
    masses = np.array([link.mass for link in arm.links])
    beyond = np.sqrt(np.cumsum(masses[::-1] ** 2)[::-1])
    return np.asarray(arm.robot.realism.com_error * beyond * np.linalg.norm(arm.robot.gravity))


class WrenchMap:
    """wrench = (J·Jᵀ + λ²·I)⁻¹·J·τ_ext: Huang et al. (46), as damped least squares.

    The threshold is the joints' tolerance carried through the same map, so it widens near a singularity.
    With `force_only`, the moment is taken to be zero and J has its first three rows. A `tau_threshold`
    (Nm, per joint) replaces the one that follows from the tolerance, and flags a contact at once.
    """

    def __init__(
        self, setup: Setup, force_only: bool, tolerance: Tolerance, tau_threshold: Array | None = None
    ) -> None:
        arm = setup.arm
        self._detector = Detector(setup, CONFIRMATION if tau_threshold is None else 0.0)
        floor = JOINT_FLOOR * arm.robot.per_joint(arm.robot.limits.torque)
        self._joint_rule = (floor, JOINT_MARGIN) if tau_threshold is None else (tau_threshold, 0.0)
        self._tolerance = tolerance
        axes = 3 if force_only or arm.joint_count < 6 else 6
        self._factor = np.zeros((axes, axes))
        self._column = np.zeros(axes)

    def apply(self, measurement: Measurement, estimate: Estimate) -> None:
        """Set all the rest of the estimate from `estimate.tau_ext`."""
        _map(
            measurement.terms.jacobian,
            measurement.terms.gravity,
            *self._tolerance,
            *self._joint_rule,
            estimate.tau_ext,
            estimate.wrench,
            estimate.threshold,
            estimate.tau_threshold,
            self._factor,
            self._column,
        )
        self._detector.apply(measurement, estimate)


@kernel
def _map(
    jacobian: Array,
    gravity: Array,
    fixed: Array,
    per_gravity: Array,
    joint_floor: Array,
    joint_margin: float,
    tau_ext: Array,
    wrench: Array,
    threshold: Array,
    tau_threshold: Array,
    factor: Array,
    column: Array,
) -> None:
    for i in range(len(wrench)):
        cholesky_damped(jacobian[i], DAMPING_ONSET, factor)
        for axis in range(6):
            wrench[i, axis] = threshold[i, axis] = 0.0
        for j in range(len(fixed)):
            for axis in range(len(column)):
                column[axis] = jacobian[i, axis, j]
            cho_solve(factor, column)
            variance = fixed[j] ** 2 + (per_gravity[j] * gravity[i, j]) ** 2
            tau_threshold[i, j] = joint_floor[j] + joint_margin * math.sqrt(variance)
            for axis in range(len(column)):
                wrench[i, axis] += column[axis] * tau_ext[i, j]
                threshold[i, axis] += column[axis] ** 2 * variance
        for axis in range(6):
            threshold[i, axis] = THRESHOLD_FLOOR[axis] + math.sqrt(threshold[i, axis])
