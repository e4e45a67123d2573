"""From external joint torques to the wrench at the tool, and to how far that wrench can be trusted."""

import math

import numpy as np

from pliant.core.jit import kernel
from pliant.core.linalg import factorise_damped, solve
from pliant.core.types import Array, Flags
from pliant.estimators.base import THRESHOLD_FLOOR, Estimate
from pliant.robots.arm import Arm
from pliant.robots.terms import Terms

# The inverse is damped where J has a singular value below about this (m, or 1).
DAMPING_ONSET = 0.05


def torque_tolerance(arm: Arm) -> tuple[Array, float]:
    """(a, b) such that, untouched, joint j's residual stays within about √(a_j² + (b·g_j)²) Nm.

    It follows from the robot file alone: friction, whose sign is unknown at rest, and the stated errors
    of the sensors and the model.
    """
    robot, errors = arm.robot, arm.robot.realism
    breakaway = robot.per_joint(robot.friction.stiction) * (1 + errors.friction_error)
    friction = breakaway * arm.felt(robot.friction.motor_coulomb, robot.friction.link_coulomb)
    scatter = (errors.torque_offset, errors.torque_wander, errors.torque_noise)
    sensing = 3 * np.linalg.norm([robot.per_joint(figure) for figure in scatter], axis=0)
    masses = np.array([link.mass for link in arm.links])
    beyond = np.sqrt(np.cumsum(masses[::-1] ** 2)[::-1])
    centres = errors.com_error * beyond * np.linalg.norm(robot.gravity)
    return np.linalg.norm([friction, sensing, centres], axis=0), math.hypot(errors.torque_gain_error, errors.mass_error)


class WrenchMap:
    """wrench = (J·Jᵀ + λ²·I)⁻¹·J·τ_ext: Huang et al. (46), as damped least squares.

    The threshold is the joints' tolerance carried through the same map, so it widens near a
    singularity. With `force_only`, the moment is taken to be zero and J has its first three rows.
    """

    def __init__(self, arm: Arm, force_only: bool) -> None:
        self._fixed, self._per_gravity = torque_tolerance(arm)
        axes = 3 if force_only or arm.joint_count < 6 else 6
        self._factor, self._column = np.zeros((axes, axes)), np.zeros(axes)

    def apply(self, terms: Terms, estimate: Estimate) -> None:
        """Set the wrench, the threshold and the contact flag from `estimate.tau_ext`."""
        _map(
            terms.kinematics()[1],
            terms.dynamics()[2],
            self._fixed,
            self._per_gravity,
            estimate.tau_ext,
            estimate.wrench,
            estimate.threshold,
            estimate.contact,
            self._factor,
            self._column,
        )


@kernel
def _map(
    jacobian: Array,
    gravity: Array,
    fixed: Array,
    per_gravity: float,
    tau_ext: Array,
    wrench: Array,
    threshold: Array,
    contact: Flags,
    factor: Array,
    column: Array,
) -> None:
    for i in range(len(wrench)):
        factorise_damped(jacobian[i], DAMPING_ONSET, factor)
        for axis in range(6):
            wrench[i, axis] = threshold[i, axis] = 0.0
        for j in range(len(fixed)):
            for axis in range(len(column)):
                column[axis] = jacobian[i, axis, j]
            solve(factor, column)
            variance = fixed[j] ** 2 + (per_gravity * gravity[i, j]) ** 2
            for axis in range(len(column)):
                wrench[i, axis] += column[axis] * tau_ext[i, j]
                threshold[i, axis] += column[axis] ** 2 * variance
        contact[i] = False
        for axis in range(6):
            threshold[i, axis] = THRESHOLD_FLOOR[axis] + math.sqrt(threshold[i, axis])
            contact[i] |= abs(wrench[i, axis]) > threshold[i, axis]
