"""The two steps of a Kalman filter, in place. Both skip zeros, so decoupled states cost little."""

from pliant.core.jit import kernel
from pliant.core.types import Array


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
def observe(state: Array, covariance: Array, index: int, value: float, variance: float, scratch: Array) -> None:
    """Correct with a measurement of one state. Independent measurements may be taken one by one."""
    size = len(state)
    total = covariance[index, index] + variance
    innovation = value - state[index]
    for k in range(size):
        scratch[k] = covariance[index, k]
    for row in range(size):
        if scratch[row] != 0.0:
            gain = scratch[row] / total
            state[row] += gain * innovation
            for column in range(size):
                covariance[row, column] -= gain * scratch[column]
