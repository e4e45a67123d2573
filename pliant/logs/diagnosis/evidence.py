"""How well the model explains a log's torques, given that any probe may be part of a push.

    r_k = Φ_k·x + e_k,    x ~ N(0, I),    e_k ~ (1 - p)·N(0, free_k) + p·N(0, pushed_k)

r_k is the residual at probe k. Expectation-maximisation finds the likeliest x, and Laplace's approximation then gives
the evidence, in which a richer Φ pays for its freedom (MacKay, Information Theory, Inference, and Learning Algorithms,
chapter 28).
"""

import math
from typing import NamedTuple

import numpy as np

from pliant.core.types import Array
from pliant.logs.diagnosis.expectation import Expectation, Noise

_PUSH_PROBABILITY = 0.3  # p
_ITERATIONS = 4
_QUIET_START = 0.1  # of the probes; a log often begins before the first push


class Fit(NamedTuple):
    """The likeliest errors, and how likely they make the log."""

    surprise: float  # nats: the negative logarithm of the evidence, up to a constant
    errors: Array  # x, in standard deviations
    free_share: float  # of the probes need no push to explain them
    scatter: float  # nats of the surprise that are due to noise and pushes
    breadth: float  # nats of the surprise that are due to the size of the noise that the model allows

    @property
    def strain(self) -> float:
        """The part of the surprise that is due to the size of the errors, in nats."""
        return float(self.errors @ self.errors / 2)


def fit(expectation: Expectation, residual: Array, regressor: Array) -> Fit:
    """Explain `residual` (probes, joints) by `regressor` Φ (probes, joints, errors) and by pushes. Both are in Nm."""
    probe_count = len(residual)
    all_free = np.ones(probe_count)
    free_at_first = (np.arange(probe_count) < _QUIET_START * probe_count).astype(float)
    fits = [_fit_from(start, expectation, residual, regressor) for start in (all_free, free_at_first)]
    return min(fits, key=lambda each: each.surprise)


def _fit_from(freedom: Array, expectation: Expectation, residual: Array, regressor: Array) -> Fit:
    """Iterate from a first guess at `freedom` (probes,), the probability that each probe is free of contact."""
    error_count = regressor.shape[-1]
    rows = regressor.reshape(-1, error_count)
    for _ in range(_ITERATIONS):
        share = freedom[:, None, None]
        precision = share * expectation.free.precision + (1 - share) * expectation.pushed.precision
        weighted_rows = (expectation.weight * precision @ regressor).reshape(-1, error_count)
        information = np.eye(error_count) + rows.T @ weighted_rows
        errors = np.asarray(np.linalg.solve(information, weighted_rows.T @ residual.ravel()), dtype=float)

        unexplained = residual - regressor @ errors
        if_free = math.log(1 - _PUSH_PROBABILITY) + _log_density(expectation.free, unexplained)
        if_pushed = math.log(_PUSH_PROBABILITY) + _log_density(expectation.pushed, unexplained)
        log_likelihood = np.logaddexp(if_free, if_pushed)
        freedom = np.exp(if_free - log_likelihood)

    complexity = (errors @ errors + np.linalg.slogdet(information).logabsdet) / 2
    surprise = complexity - expectation.weight * log_likelihood.sum()
    if_exact = math.log(1 - _PUSH_PROBABILITY) - expectation.free.log_normaliser
    scatter = expectation.weight * np.maximum(if_exact - log_likelihood, 0).sum()
    breadth = expectation.weight * expectation.free.log_normaliser.sum()
    return Fit(float(surprise), errors, float(freedom.mean()), float(scatter), float(breadth))


def credit_for_currents(expectation: Expectation, result: Fit, torque: Array, constants: Array) -> float:
    """By how much a fit's surprise (nats) is to be lowered, if `torque` (probes, joints) is currents times `constants`.

    Evidence is a density of the logged numbers, so multiplying them by k earns Σ log k for each observation. Otherwise
    any log would fit better for being made smaller. The noise in the model is only an upper bound, so the credit is
    given only as far as the torques use it: for their scatter, and once for their size.
    """
    log_constants = np.log(constants)
    observation_count = expectation.weight * len(torque)
    for_scatter = min(result.scatter, observation_count * log_constants.sum())
    squared_size = np.mean(torque**2 * np.diagonal(expectation.free.precision, axis1=1, axis2=2), axis=0)
    return float(for_scatter + log_constants @ np.minimum(np.sqrt(squared_size), 1))


def load_uncertainty(expectation: Expectation) -> float:
    """How well a log without pushes would show the mass of a load: its posterior standard deviation over its prior."""
    regressor = np.dstack([expectation.load, expectation.model_errors])
    rows = regressor.reshape(-1, regressor.shape[-1])
    weighted_rows = (expectation.weight * expectation.free.precision @ regressor).reshape(rows.shape)
    information = np.eye(rows.shape[1]) + rows.T @ weighted_rows
    return math.sqrt(np.linalg.inv(information)[0, 0])


def _log_density(noise: Noise, residual: Array) -> Array:
    return np.asarray(-np.einsum("ki,kij,kj->k", residual, noise.precision, residual) / 2 - noise.log_normaliser)
