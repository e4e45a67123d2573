"""From the two filters of `friction-kf` to the external torques, the wrench and their thresholds.

The filter TOUCHED gives the mean τ_1 and the covariance P_τ of τ_ext if there is a contact, which has the probability
c. Otherwise τ_ext is zero. The estimate is the mean of that mixture:

    τ̂_ext = c·τ_1                                                                               (12)

Under the contact prior (5), the wrench for a given τ_ext has the mean K·τ_ext and the covariance W - K·Jᵀ·W, where
K = W·J·S⁻¹. So the mixture's wrench has, on each axis:

    h_1 = K·τ_1,    ĥ = c·h_1                                                                   (13)
    variance = c·(K·P_τ·Kᵀ + W - K·Jᵀ·W + (1 - c)·h_1²)                                         (14)

The errors of the model could pass for a contact. The thresholds follow from their variance E at each joint:

    E = variance of (s + α·f + β·τ̄ + b + d) in TOUCHED + link_friction²                         (15)
    joint threshold  = floor + THRESHOLD_SIGMAS·√E                                              (16)
    wrench threshold = floor + THRESHOLD_SIGMAS·√(K·diag(E)·Kᵀ)                                 (17)

The friction on the link's side is in (15) because seals and cables may keep some of a push after it ends.
"""

import math
from typing import NamedTuple

from pliant.core.types import Array, Record, Records
from pliant.estimators.base import WRENCH_FLOOR
from pliant.estimators.friction_kf.contact_prior import ContactPrior
from pliant.estimators.friction_kf.imm import TOUCHED, Filters
from pliant.estimators.friction_kf.model import PRESLIDING_ERROR, TAU_EXT
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import cho_solve, cholesky, copy_matrix

THRESHOLD_SIGMAS = 2.0  # standard deviations of the model's errors in a threshold


class OutputWork(NamedTuple):
    """Scratch for one arm, which has n joints."""

    factor: Array  # (n, n) the Cholesky factor of S
    K_row: Array  # (n,) the row of K for one axis
    E: Array  # (n,) Nm²


class Outputs(NamedTuple):
    """The arrays of the `Estimate` that are written here, each with a leading axis over the arms."""

    tau_ext: Array  # (arms, n) Nm
    tau_threshold: Array  # (arms, n) Nm
    wrench: Array  # (arms, 6) force in N and moment in Nm, on the robot, in base axes about the tool point
    wrench_std: Array  # (arms, 6) likewise
    threshold: Array  # (arms, 6) likewise


@kernel
def write_outputs(
    errors: Records, joint_floor: Array, prior: ContactPrior, filters: Filters, work: OutputWork, J: Array, out: Outputs
) -> None:
    """(12)-(17) for every arm. J is (arms, 6, n), and `joint_floor` (n,) is the floor of (16) in Nm."""
    n = len(errors)
    K_row = work.K_row
    first = TAU_EXT * n
    for i in range(len(J)):
        c = filters.contact_probability[i]
        P = filters.P[i, TOUCHED]
        tau_1 = filters.x[i, TOUCHED, first:]

        for j in range(n):
            out.tau_ext[i, j] = c * tau_1[j]
            work.E[j] = _model_error_variance(P, filters.histories[i, j], j, n) + errors[j].link_friction ** 2
            out.tau_threshold[i, j] = joint_floor[j] + THRESHOLD_SIGMAS * math.sqrt(work.E[j])

        copy_matrix(work.factor, prior.S[i])
        cholesky(work.factor)
        for axis in range(6):
            W = prior.W[axis]
            for j in range(n):
                K_row[j] = W * J[i, axis, j]
            cho_solve(work.factor, K_row)

            h_1 = 0.0
            filter_variance = 0.0  # K·P_τ·Kᵀ
            unobservable_variance = W  # W - K·Jᵀ·W, which is what the joint torques cannot tell of the wrench
            error_variance = 0.0  # K·diag(E)·Kᵀ
            for j in range(n):
                h_1 += K_row[j] * tau_1[j]
                unobservable_variance -= K_row[j] * W * J[i, axis, j]
                error_variance += K_row[j] ** 2 * work.E[j]
                for k in range(n):
                    filter_variance += K_row[j] * P[first + j, first + k] * K_row[k]

            variance = c * (filter_variance + unobservable_variance + (1.0 - c) * h_1**2)
            out.wrench[i, axis] = c * h_1
            out.wrench_std[i, axis] = math.sqrt(max(variance, 0.0))
            out.threshold[i, axis] = WRENCH_FLOOR[axis] + THRESHOLD_SIGMAS * math.sqrt(error_variance)


@kernel
def _model_error_variance(P: Array, history: Record, j: int, n: int) -> float:
    """The variance of s + α·f + β·τ̄ + b + d at joint j, in Nm²."""
    weights = (0.0, 1.0, history.f, history.tau_bar, 1.0, 1.0, 0.0)  # by block
    variance = 0.0
    for row in range(PRESLIDING_ERROR, TAU_EXT):
        for column in range(PRESLIDING_ERROR, TAU_EXT):
            variance += weights[row] * P[row * n + j, column * n + j] * weights[column]
    return max(variance, 0.0)
