"""The two steps of a Kalman filter, in place. The prediction skips zeros, so decoupled states cost little."""

import math

from pliant.core.types import Array
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import copy_into


@kernel
def predict_covariance(P: Array, F: Array, Q: Array, work: Array) -> None:
    """P ← F·P·Fᵀ + Q. `work` is scratch of the same shape."""
    size = len(P)
    # work = (F·P)ᵀ
    for row in range(size):
        for column in range(size):
            work[column, row] = 0.0
        for k in range(size):
            if F[row, k] != 0.0:
                for column in range(size):
                    work[column, row] += F[row, k] * P[k, column]
    # The lower triangle of F·work + Q, and then its mirror image.
    for row in range(size):
        for column in range(row + 1):
            P[row, column] = Q[row, column]
        for k in range(size):
            if F[row, k] != 0.0:
                for column in range(row + 1):
                    P[row, column] += F[row, k] * work[k, column]
        for column in range(row):
            P[column, row] = P[row, column]


@kernel
def update_scalar(x: Array, P: Array, index: int, y: float, variance: float, W: Array, k: int) -> float:
    """Correct the state with the tick's measurement number k, which is y = x[index] + noise of the given variance.

        s = P_k[index, index] + variance,    x ← x + P_k[index]·(y - x[index])/s

    P_k is the covariance after the k earlier measurements. To save time it is never formed: each measurement writes
    its factor P_k[index]/√s to row k of `W`, so that P_k = P - W[:k]ᵀ·W[:k]. Call `apply_covariance_update` after the
    last measurement. The measurements' noises must be independent.

    Returns:
        innovation²/s + ln s, which is -2·ln(likelihood) up to a constant.
    """
    factor = W[k]
    copy_into(factor, P[index])
    for earlier in range(k):
        earlier_factor = W[earlier]
        weight = W[earlier, index]
        for column in range(len(factor)):
            factor[column] -= weight * earlier_factor[column]

    s = factor[index] + variance
    innovation = y - x[index]
    weighted_innovation = innovation / s
    inverse_root = 1.0 / math.sqrt(s)
    for column in range(len(factor)):
        x[column] += weighted_innovation * factor[column]
        factor[column] *= inverse_root
    return innovation * weighted_innovation + math.log(s)


@kernel
def apply_covariance_update(P: Array, W: Array, num_measurements: int) -> None:
    """P ← P - Wᵀ·W, over the rows of `W` that `update_scalar` has written.

    Taking four rows at a time halves the cost. A row past the last has the weight zero.
    """
    last = num_measurements - 1
    for k in range(0, num_measurements, 4):
        a = W[k]
        b = W[min(k + 1, last)]
        c = W[min(k + 2, last)]
        d = W[min(k + 3, last)]
        for row in range(len(P)):
            w_a = a[row]
            w_b = b[row] if k + 1 <= last else 0.0
            w_c = c[row] if k + 2 <= last else 0.0
            w_d = d[row] if k + 3 <= last else 0.0
            P_row = P[row]
            for column in range(len(P_row)):
                P_row[column] -= w_a * a[column] + w_b * b[column] + w_c * c[column] + w_d * d[column]
