"""Dense algebra for kernels. At these sizes plain loops beat BLAS, and they allocate nothing."""

import math

from pliant.core.types import Array
from pliant.numerics.jit import kernel

MIN_PIVOT = 1e-30  # keeps the factor finite where rounding makes a matrix singular
MIN_DAMPING = 1e-7  # likewise for a Jacobian that is exactly singular


@kernel
def clip(value: float, low: float, high: float) -> float:
    """`np.clip` for one number."""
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
            remainder = matrix[row, column]
            for k in range(column):
                remainder -= matrix[row, k] * matrix[column, k]
            if column < row:
                matrix[row, column] = remainder / matrix[column, column]
            else:
                matrix[row, row] = math.sqrt(max(remainder, MIN_PIVOT))


@kernel
def cho_solve(factor: Array, vector: Array) -> None:
    """Overwrite the vector b with the x that solves L·Lᵀ·x = b, where `factor` is L."""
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
    """Factorise J·Jᵀ + λ²·I for damped least squares, and return w, the distance of J from a singularity.

    w = tr((J·Jᵀ)⁻¹)^(-1/2) is smooth, never above the smallest singular value, and meets it near a
    singularity. λ² = max(0, onset² - w²), so the inverse is exact wherever w ≥ onset, and its gain
    never exceeds 1/onset.
    """
    cholesky_gram(jacobian, MIN_DAMPING, factor)
    trace = 0.0
    # The trace is the sum of the squares of L⁻¹. Each column of L⁻¹ is kept in the unused upper triangle.
    for column in range(len(factor)):
        diagonal = 1.0 / factor[column, column]
        trace += diagonal**2
        for row in range(column + 1, len(factor)):
            total = factor[row, column] * diagonal
            for k in range(column + 1, row):
                total += factor[row, k] * factor[column, k]
            factor[column, row] = -total / factor[row, row]
            trace += factor[column, row] ** 2
    w = 1.0 / math.sqrt(trace)
    if w < onset:
        cholesky_gram(jacobian, math.sqrt(onset**2 - w**2), factor)
    return w
