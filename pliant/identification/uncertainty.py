"""What a fit has shown, and what it has left unknown.

Both are measured by the ratio of a quantity's posterior standard deviation to its prior one. The ratio is 1 where the
data say nothing. The torque constants scale every force, so they are held to a relative accuracy instead.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import approx_fprime

from pliant.core.types import Array
from pliant.identification.fit import Fit, Fitter
from pliant.identification.parameters import (
    DRIVE_TYPE_STD,
    JOINT_PARAMETER_NAMES,
    LINK_PARAMETER_NAMES,
    TORQUE_CONSTANT_STD,
    Parameterisation,
)
from pliant.identification.regressor import RegressionData, rigid_body_regressor
from pliant.robots.arm import Arm

IDENTIFIED_STD_RATIO = 0.5  # below it, a parameter counts as identified
MAX_TORQUE_CONSTANT_STD = 0.06  # relative, for a constant to count as identified; twice the links' masses' own

# A real arm changes with wear and heat, so no fit removes all of the model's errors.
MIN_ERROR_SCALE = 0.2  # of the nominal robot's errors
MIN_FRICTION_ERROR = 0.15  # relative

_GRAVITY_POSTURES = 30  # drawn at random from the whole range of the joints
_MIN_GRAVITY_FRACTION = 0.1  # of the largest gravity torque; smaller torques are ignored
_REST_WEIGHT = 1e-3  # of a sample at rest, in the RMS of the error that remains

_FINITE_DIFFERENCE = 1e-5  # prior standard deviations
_BOUND_CLEARANCE = 1e-4  # prior standard deviations; at its bound, a friction is clipped and has no slope
_TINY = 1e-300  # prevents a division by zero


def identified_parameters(parameterisation: Parameterisation, fit: Fit) -> dict[str, list[bool]]:
    """For each kind of parameter, the links or joints at which it is identified individually."""
    n = len(fit.friction_shapes)
    # The prior of x has unit variance, so its posterior standard deviation is already the ratio.
    link_ratios = parameterisation.blocks(np.sqrt(np.diag(fit.covariance))).links.T
    joint_ratios = _std_ratio(lambda x: np.concatenate(parameterisation.joint_parameters(x)), fit).reshape(-1, n)

    is_identified = np.vstack([link_ratios, joint_ratios]) < IDENTIFIED_STD_RATIO
    flags = dict(zip(LINK_PARAMETER_NAMES + JOINT_PARAMETER_NAMES, is_identified.tolist(), strict=True))
    flags["torque constant"] = (torque_constant_std(parameterisation, fit) < MAX_TORQUE_CONSTANT_STD).tolist()
    return flags


def torque_constant_std(parameterisation: Parameterisation, fit: Fit) -> Array:
    """The relative standard deviation to which the data fix each torque constant on its own, shape (joints,).

    The fit ties the drives of one type together, so a joint without load gets the constant of its twin. That is a good
    guess, but no measurement. So here the prior of each drive is as wide as that of a type. With P the fit's
    covariance, and E the selector of the single drives' entries of x, the covariance becomes

        (P⁻¹ - (1 - (σ/σ_type)²)·E)⁻¹

    The result is infinite if the constants were not fitted.
    """
    if not parameterisation.fits_torque_constants:
        return np.full(len(fit.friction_shapes), np.inf)

    removed_precision = np.zeros(parameterisation.size)
    parameterisation.blocks(removed_precision).joints.torque_scale[:] = 1 - (TORQUE_CONSTANT_STD / DRIVE_TYPE_STD) ** 2
    covariance = np.linalg.inv(np.linalg.inv(fit.covariance) - np.diag(removed_precision))

    G = approx_fprime(fit.x, lambda x: np.log(parameterisation.joint_parameters(x).torque_scale), _FINITE_DIFFERENCE)
    return np.sqrt(np.diag(np.atleast_2d(G @ covariance @ G.T)))


def identified_combinations(parameterisation: Parameterisation, fit: Fit) -> int:
    """How many independent linear combinations of the links' parameters are identified."""
    links = parameterisation.link_block
    variances = np.linalg.eigvalsh(fit.covariance[links, links])
    return int(np.sum(variances < IDENTIFIED_STD_RATIO**2))


def remaining_model_errors(arm: Arm, fitter: Fitter, fit: Fit, data: RegressionData) -> dict[str, Any]:
    """The fields of the `[realism]` table that the fit changes.

    The model's errors shrink as far as the uncertainty of the gravity torque has. The torque error that the fit leaves
    becomes `torque_wander`.
    """
    robot = arm.robot
    nominal = robot.realism
    error_scale = max(MIN_ERROR_SCALE, min(_gravity_std_ratio(arm, fitter.parameterisation, fit), 1.0))
    # What was measured in amperes changes with the torque constant.
    torque_scale = fitter.parameterisation.joint_parameters(fit.x).torque_scale

    errors = fitter.torque_errors(data, fit)
    weights = np.where(data.is_moving, 1, _REST_WEIGHT)
    return {
        "mass_error": error_scale * nominal.mass_error,
        "com_error": error_scale * nominal.com_error,
        "torque_gain_error": error_scale * nominal.torque_gain_error,
        "torque_noise": torque_scale * robot.per_joint(nominal.torque_noise),
        "torque_ripple": torque_scale * robot.per_joint(nominal.torque_ripple),
        "torque_step": torque_scale * robot.per_joint(nominal.torque_step),
        "friction_error": min(nominal.friction_error, max(MIN_FRICTION_ERROR, error_scale * nominal.friction_error)),
        "torque_wander": np.sqrt(np.average(errors**2, axis=0, weights=weights)),
    }


def _gravity_std_ratio(arm: Arm, parameterisation: Parameterisation, fit: Fit) -> float:
    """The RMS ratio for the reading that gravity causes. It covers the whole range, and not only the recorded path."""
    robot = arm.robot
    lower = robot.per_joint(robot.limits.lower)
    upper = robot.per_joint(robot.limits.upper)
    postures = np.random.default_rng(0).uniform(lower, upper, (_GRAVITY_POSTURES, arm.joint_count))
    at_rest = np.zeros_like(postures)
    Y = rigid_body_regressor(arm, postures, at_rest, at_rest)

    def readings(x: Array) -> Array:
        torques = Y @ parameterisation.inertial_parameters(x)
        return np.ravel(torques / parameterisation.joint_parameters(x).torque_scale)

    magnitudes = np.abs(readings(fit.x))
    is_loaded = magnitudes > _MIN_GRAVITY_FRACTION * magnitudes.max()
    if not is_loaded.any():
        return 1.0
    return float(np.sqrt(np.mean(_std_ratio(readings, fit)[is_loaded] ** 2)))


def _std_ratio(function: Callable[[Array], Array], fit: Fit) -> Array:
    """The ratio for each output of a function of x, to first order.

    With G the function's Jacobian and P the fit's covariance, it is √(diag(G·P·Gᵀ)/diag(G·Gᵀ)). It is 1 for an output
    that does not depend on x.
    """
    G = approx_fprime(fit.x + _BOUND_CLEARANCE, function, _FINITE_DIFFERENCE)
    prior_variance = np.sum(G**2, axis=1)
    posterior_variance = np.sum((G @ fit.covariance) * G, axis=1)
    return np.sqrt(np.where(prior_variance > 0, posterior_variance / (prior_variance + _TINY), 1))
