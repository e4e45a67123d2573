"""The guard's energy tank, which keeps changes of the gains from pumping energy into the law.

The law stores the energy H = ½·vᵀ·M·v + ½·xᵀ·K·x. A change of the gains by ΔM and ΔK adds

    cost = max(½·vᵀ·ΔM·v, 0) + max(½·xᵀ·ΔK·x, 0)

The tank's level T is filled by what the damper dissipates, and pays that cost. At each tick:

    T ← min(T + dt·vᵀ·B·v, TANK_CAPACITY)
    β = min(1, T/cost)
    T ← T - β·cost

A change that adds energy is made only by the fraction β. So H + T never rises by more than the work of the wrench that
the law is given.
"""

from pliant.controllers.admittance.dynamics import DAMPING, MASS, STIFFNESS
from pliant.core.types import Array
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import copy_matrix

TANK_CAPACITY = 2.0  # J
TANK_INITIAL_LEVEL = 0.5  # J


@kernel
def change_gains(level: float, gains: Array, desired: Array, v: Array, x: Array, dt: float) -> float:
    """Move `gains` toward `desired`, both (3, 6, 6), as far as the tank's `level` (J) pays. Return the new level."""
    kinetic_rise = _quadratic_energy(desired[MASS], v) - _quadratic_energy(gains[MASS], v)
    potential_rise = _quadratic_energy(desired[STIFFNESS], x) - _quadratic_energy(gains[STIFFNESS], x)
    cost = max(kinetic_rise, 0.0) + max(potential_rise, 0.0)

    dissipated = 2.0 * dt * _quadratic_energy(gains[DAMPING], v)
    level = min(level + dissipated, TANK_CAPACITY)
    beta = 1.0 if cost <= level else level / cost

    _blend(gains[MASS], desired[MASS], beta if kinetic_rise > 0.0 else 1.0)
    _blend(gains[STIFFNESS], desired[STIFFNESS], beta if potential_rise > 0.0 else 1.0)
    copy_matrix(gains[DAMPING], desired[DAMPING])  # a damper stores nothing
    return max(level - beta * cost, 0.0)


@kernel
def _quadratic_energy(matrix: Array, vector: Array) -> float:
    """½·vectorᵀ·matrix·vector."""
    total = 0.0
    for row in range(6):
        for column in range(6):
            total += vector[row] * matrix[row, column] * vector[column]
    return 0.5 * total


@kernel
def _blend(matrix: Array, desired: Array, fraction: float) -> None:
    """Move `matrix` toward `desired` by `fraction` of the way."""
    for row in range(6):
        for column in range(6):
            matrix[row, column] = (1.0 - fraction) * matrix[row, column] + fraction * desired[row, column]
