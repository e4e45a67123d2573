"""What `friction-kf` expects a contact to be like.

A contact is a wrench h at the tool point, plus joint torques τ_other from anywhere else on the arm. The two are
independent and Gaussian, with zero means and the diagonal covariances W and U. So the external torque has:

    τ_ext = Jᵀ·h + τ_other,    covariance S = Jᵀ·W·J + U                                        (5)

While the contact lasts, τ_ext is a first-order Gauss-Markov process that starts at zero, and whose covariance grows
toward S. In (2), it has a = exp(-dt/contact_time) and Q = (1 - a²)·S.
This Q is the only term of (2) that couples the joints.
"""

from typing import NamedTuple

import numpy as np

from pliant.core.types import Array
from pliant.interface.setup import Setup
from pliant.numerics.jit import kernel

MIN_OTHER_TORQUE = 0.01  # Nm, which keeps S invertible where J has fewer independent rows than the arm has joints


class ContactSize(NamedTuple):
    """The standard deviations of a contact."""

    force: float  # N, along each axis at the tool point
    moment: float  # Nm, about each axis at the tool point
    other_torque: float  # Nm at the strongest joint. The other joints have less, in proportion to their torque limits


class ContactPrior(NamedTuple):
    """The covariances of (5), for arms with n joints."""

    W: Array  # (6,) N² and Nm², the diagonal
    U: Array  # (n,) Nm², the diagonal
    S: Array  # (arms, n, n) Nm², at each arm's present posture


def make_prior(setup: Setup, size: ContactSize) -> ContactPrior:
    """The prior for contacts of the given size. Its S is zero until `update_prior` has run."""
    robot = setup.arm.robot
    n = robot.joint_count
    torque_limits = robot.per_joint(robot.limits.torque)
    other_torques = max(size.other_torque, MIN_OTHER_TORQUE) * torque_limits / torque_limits.max()
    return ContactPrior(
        W=np.repeat([size.force, size.moment], 3) ** 2,
        U=other_torques**2,
        S=np.zeros((setup.num_arms, n, n)),
    )


@kernel
def update_prior(prior: ContactPrior, J: Array) -> None:
    """Write S of (5) for the Jacobians J (arms, 6, n)."""
    n = len(prior.U)
    for i in range(len(J)):
        for j in range(n):
            for k in range(n):
                total = prior.U[j] if j == k else 0.0
                for axis in range(6):
                    total += J[i, axis, j] * prior.W[axis] * J[i, axis, k]
                prior.S[i, j, k] = total
