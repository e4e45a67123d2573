"""Dense algebra for kernels. At these sizes plain loops beat BLAS, and they allocate nothing."""

import math

from pliant.core.types import Array
from pliant.numerics.jit import kernel


@kernel
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@kernel
def copy_into(target: Array, source: Array) -> None:
    """target[:] = source, which Numba would take seconds to compile."""
    for k in range(len(source)):
        target[k] = source[k]


@kernel
def copy_matrix(target: Array, source: Array) -> None:
    """target[:, :] = source."""
    for row in range(len(source)):
        copy_into(target[row], source[row])


@kernel
def add_product(total: Array, matrix: Array, vector: Array) -> None:
    """total += matrix·vector."""
    for row in range(len(total)):
        for k in range(len(vector)):
            total[row] += matrix[row, k] * vector[k]


@kernel
def cholesky(matrix: Array) -> None:
    """Overwrite the lower triangle of a positive definite matrix with its Cholesky factor L."""
    for row in range(len(matrix)):
        for column in range(row + 1):
            rest = matrix[row, column]
            for k in range(column):
                rest -= matrix[row, k] * matrix[column, k]
            if column < row:
                matrix[row, column] = rest / matrix[column, column]
            else:
                matrix[row, row] = math.sqrt(max(rest, 1e-30))


@kernel
def cho_solve(factor: Array, vector: Array) -> None:
    """Overwrite b with the x that solves L·Lᵀ·x = b."""
    size = len(factor)
    for row in range(size):
        for k in range(row):
            vector[row] -= factor[row, k] * vector[k]
        vector[row] /= factor[row, row]
    for row in range(size - 1, -1, -1):
        for k in range(row + 1, size):
            vector[row] -= factor[k, row] * vector[k]
        vector[row] /= factor[row, row]


@kernel
def cholesky_gram(jacobian: Array, damping: float, factor: Array) -> None:
    """Set `factor` to the Cholesky factor of J·Jᵀ + damping²·I, using as many rows of J as it has."""
    for row in range(len(factor)):
        for column in range(row + 1):
            total = 0.0
            for k in range(jacobian.shape[1]):
                total += jacobian[row, k] * jacobian[column, k]
            factor[row, column] = total
        factor[row, row] += damping**2
    cholesky(factor)


@kernel
def cholesky_damped(jacobian: Array, onset: float, factor: Array) -> float:
    """Factorise J·Jᵀ + λ²·I for damped least squares, and return the clearance w of J.

    w = tr((J·Jᵀ)⁻¹)^(-1/2) is smooth, never above the smallest singular value, and meets it near a
    singularity. λ² = max(0, onset² - w²), so the inverse is exact wherever w ≥ onset, and its gain
    never exceeds 1/onset.
    """
    cholesky_gram(jacobian, 1e-7, factor)
    trace = 0.0
    for column in range(len(factor)):  # a column of L⁻¹, kept in the unused upper triangle
        first = 1.0 / factor[column, column]
        trace += first**2
        for row in range(column + 1, len(factor)):
            total = factor[row, column] * first
            for k in range(column + 1, row):
                total += factor[row, k] * factor[column, k]
            factor[column, row] = -total / factor[row, row]
            trace += factor[column, row] ** 2
    clearance = 1.0 / math.sqrt(trace)
    if clearance < onset:
        cholesky_gram(jacobian, math.sqrt(onset**2 - clearance**2), factor)
    return clearance
