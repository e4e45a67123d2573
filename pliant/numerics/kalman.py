"""The two steps of a Kalman filter, in place. The prediction skips zeros, so decoupled states cost little."""

import math

from pliant.core.types import Array
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import copy_into


@kernel
def predict_covariance(covariance: Array, transition: Array, noise: Array, scratch: Array) -> None:
    """P ← F·P·Fᵀ + Q. `scratch` has the shape of P."""
    size = len(covariance)
    for row in range(size):
        for column in range(size):
            scratch[column, row] = 0.0
        for k in range(size):
            if transition[row, k] != 0.0:
                for column in range(size):
                    scratch[column, row] += transition[row, k] * covariance[k, column]
    for row in range(size):
        for column in range(row + 1):
            covariance[row, column] = noise[row, column]
        for k in range(size):
            if transition[row, k] != 0.0:
                for column in range(row + 1):
                    covariance[row, column] += transition[row, k] * scratch[k, column]
        for column in range(row):
            covariance[column, row] = covariance[row, column]


@kernel
def update_scalar(
    state: Array, covariance: Array, index: int, value: float, variance: float, factors: Array, k: int
) -> float:
    """Correct the state with measurement k of a tick, of one state, and return -2·ln(its likelihood) - ln 2π.

    Measurements are independent. Each leaves its part of the covariance's correction in row k of `factors`;
    call `settle` after the last.
    """
    own = factors[k]
    copy_into(own, covariance[index])
    for earlier in range(k):
        factor = factors[earlier]
        weight = factors[earlier, index]
        for column in range(len(own)):
            own[column] -= weight * factor[column]
    total = own[index] + variance
    innovation = value - state[index]
    gain = innovation / total
    root = 1.0 / math.sqrt(total)
    for column in range(len(own)):
        state[column] += gain * own[column]
        own[column] *= root
    return innovation * gain + math.log(total)


@kernel
def apply_covariance_update(covariance: Array, factors: Array, count: int) -> None:
    """P ← P - Wᵀ·W, for the first `count` rows W of `factors`. Taking four at a time halves the cost."""
    for k in range(0, count, 4):
        last = count - 1
        a = factors[k]
        b = factors[min(k + 1, last)]
        c = factors[min(k + 2, last)]
        d = factors[min(k + 3, last)]
        for row in range(len(covariance)):
            own = covariance[row]
            wa = a[row]
            wb = b[row] * (k < last)
            wc = c[row] * (k + 1 < last)
            wd = d[row] * (k + 2 < last)
            for column in range(len(own)):
                own[column] -= wa * a[column] + wb * b[column] + wc * c[column] + wd * d[column]
