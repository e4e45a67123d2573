"""What a contact is expected to be like, and the wrench that best explains a given joint torque under that prior."""

import math

import numpy as np

from pliant.core.types import Array
from pliant.estimators.base import JOINT_FLOOR, THRESHOLD_FLOOR, Estimate
from pliant.interface.setup import Setup
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import cho_solve, cholesky, copy_into
from pliant.robots.dynamics.model_terms import ModelTerms

SIGMAS = 2.0  # of the doubt, in a threshold


class ContactPrior:
    """τ_ext = Jᵀ·w + u, with w and u independent and Gaussian, so its covariance is S = Jᵀ·W·J + U.

    `force` (N) and `moment` (Nm) are the standard deviations of w, and `elsewhere` that of u (Nm) at the
    strongest joint.
    """

    def __init__(self, setup: Setup, force: float, moment: float, elsewhere: float) -> None:
        limits = setup.arm.robot.per_joint(setup.arm.robot.limits.torque)
        n = setup.arm.joint_count
        self._wrench_variances = np.repeat([force, moment], 3) ** 2
        self._other_variances = (max(elsewhere, 0.01) * limits / limits.max()) ** 2
        self._floor = JOINT_FLOOR * limits
        self._covariances = np.zeros((setup.num_arms, n, n))
        self._scratch = np.zeros((n, n)), np.zeros(n)

    def covariances(self, terms: ModelTerms) -> Array:
        """S, shape (arms, joints, joints)."""
        self._jacobians = terms.jacobian
        _covariances(self._jacobians, self._wrench_variances, self._other_variances, self._covariances)
        return self._covariances

    def report(self, chances: Array, torques: Array, covariances: Array, doubts: Array, estimate: Estimate) -> None:
        """Set the estimate from the chance of a contact, and the mean and covariance of τ_ext if there is one.

        `doubts` (arms, joints) is the variance of the model's errors, which could pass for a contact.
        """
        _report(
            self._jacobians,
            self._wrench_variances,
            self._covariances,
            self._floor,
            chances,
            torques,
            covariances,
            doubts,
            estimate.tau_ext,
            estimate.tau_threshold,
            estimate.wrench,
            estimate.wrench_std,
            estimate.threshold,
            *self._scratch,
        )


@kernel
def _covariances(jacobians: Array, wrench_variances: Array, other_variances: Array, covariances: Array) -> None:
    for i in range(len(jacobians)):
        for j in range(len(other_variances)):
            for k in range(len(other_variances)):
                total = (j == k) * other_variances[j]
                for axis in range(6):
                    total += jacobians[i, axis, j] * wrench_variances[axis] * jacobians[i, axis, k]
                covariances[i, j, k] = total


@kernel
def _report(
    jacobians: Array,
    wrench_variances: Array,
    priors: Array,
    floor: Array,
    chances: Array,
    torques: Array,
    covariances: Array,
    doubts: Array,
    tau_ext: Array,
    tau_threshold: Array,
    wrench: Array,
    wrench_std: Array,
    threshold: Array,
    factor: Array,
    gain: Array,
) -> None:
    """Given τ_ext, w has the mean W·J·S⁻¹·τ_ext and the covariance W - W·J·S⁻¹·Jᵀ·W."""
    n = len(floor)
    for i in range(len(chances)):
        chance = chances[i]
        for j in range(n):
            tau_ext[i, j] = chance * torques[i, j]
            tau_threshold[i, j] = floor[j] + SIGMAS * math.sqrt(doubts[i, j])
            copy_into(factor[j], priors[i, j])
        cholesky(factor)
        for axis in range(6):
            for j in range(n):
                gain[j] = wrench_variances[axis] * jacobians[i, axis, j]
            cho_solve(factor, gain)
            mean = 0.0
            filtered = 0.0
            doubt = 0.0
            unseen = wrench_variances[axis]
            for j in range(n):
                mean += gain[j] * torques[i, j]
                doubt += gain[j] ** 2 * doubts[i, j]
                unseen -= gain[j] * wrench_variances[axis] * jacobians[i, axis, j]
                for k in range(n):
                    filtered += gain[j] * covariances[i, j, k] * gain[k]
            wrench[i, axis] = chance * mean
            wrench_std[i, axis] = math.sqrt(max(chance * (filtered + unseen + (1.0 - chance) * mean**2), 0.0))
            threshold[i, axis] = THRESHOLD_FLOOR[axis] + SIGMAS * math.sqrt(doubt)
