"""The stability guard, which stands between the gains that a law wants and those that it gets.

The tank. A change of M or K changes the stored energy H = ½·vᵀ·M·v + ½·xᵀ·K·x. The tank pays for each rise, and
is filled by what the damper takes out; a change that it cannot pay for is made in part. So H plus the tank never
rises by more than the work of the wrench that the law is given.

The detector. That wrench is late, so a passive law can still shake a stiff hand. While `oscillation` sees signs
of that, the least damping and mass that are allowed go up. They sink back slowly.
"""

import math

import numpy as np

from pliant.controllers.admittance.dynamics import DAMPING, MASS, STIFFNESS, spring_deflection
from pliant.controllers.admittance.oscillation_detector import (
    AXIS,
    against_rebound,
    against_ringing,
    forget,
    is_hunting,
)
from pliant.core.types import Array, Flags, Record, Records, record_type
from pliant.numerics.jit import kernel

TANK_SIZE, TANK_START = 2.0, 0.5  # J

RAISE, USUAL_TIME = 2.0, 0.3  # the floor goes to at least this many times the damping of the last so many seconds
FIRST_FLOOR, HIGHEST_FLOOR = (100.0, 1.5), (4000.0, 60.0)  # Ns/m and Nms/rad
MASS_TIME = 0.02  # s: the least mass over the least damping
RISE_TIME, FADING_TIME, RELAXING_TIME = 0.03, 5.0, 0.4  # s
LEAST_FADING = (60.0, 0.8)  # per second, so that a false alarm is soon over

GUARD = record_type(tank=float, floor=2, wanted_floor=2, usual=2)  # the pairs are dampings


class StabilityGuard:
    """`gains` (arms, 3, 6, 6) are those last allowed, and `states` has each arm's `tank` (J) and damping `floor`."""

    def __init__(self, count: int, dt: float) -> None:
        self._dt = dt
        self.states = np.zeros(count, GUARD)
        self.gains = np.zeros((count, 3, 6, 6))
        self._axes = np.zeros((count, 6), AXIS)
        self._scratch = np.zeros((3, 6, 6)), np.zeros(6)

    def filter_gains(self, restart: Flags, motions: Records, wanted: Array) -> Array:
        """The gains for this tick. `motions` are the law's states, as `compliance.sense` has left them."""
        _allow(self.states, self._axes, self._dt, restart, motions, wanted, self.gains, *self._scratch)
        return self.gains

    def relax(self, arms: Flags) -> None:
        """Let the floors of these arms fall quickly, as no hand is on them."""
        self.states["wanted_floor"][arms] *= math.exp(-self._dt / RELAXING_TIME)


@kernel
def _allow(
    states: Records,
    axes: Records,
    dt: float,
    restart: Flags,
    motions: Records,
    wanted: Array,
    gains: Array,
    raised: Array,
    stretch: Array,
) -> None:
    for i in range(len(states)):
        state = states[i]
        motion = motions[i]
        if restart[i]:
            _start(state, axes[i], wanted[i])
        _set_floors(state, axes[i], motion, wanted[i, DAMPING], dt)
        _raise(state, wanted[i], raised)
        spring_deflection(motion, stretch)
        kinetic = _energy(raised[MASS], motion.velocity) - _energy(gains[i, MASS], motion.velocity)
        potential = _energy(raised[STIFFNESS], stretch) - _energy(gains[i, STIFFNESS], stretch)
        price = max(kinetic, 0.0) + max(potential, 0.0)
        state.tank = min(state.tank + 2.0 * dt * _energy(gains[i, DAMPING], motion.velocity), TANK_SIZE)
        share = 1.0 if price <= state.tank else state.tank / price
        state.tank = max(state.tank - share * price, 0.0)
        shares = (share if kinetic > 0.0 else 1.0, 1.0, share if potential > 0.0 else 1.0)
        for kind in range(3):
            for row in range(6):
                for k in range(6):
                    kept = (1.0 - shares[kind]) * gains[i, kind, row, k]
                    gains[i, kind, row, k] = kept + shares[kind] * raised[kind, row, k]


@kernel
def _start(state: Record, axes: Records, wanted: Array) -> None:
    state.tank = TANK_START
    for axis in range(6):
        state.floor[axis // 3] = state.wanted_floor[axis // 3] = 0.0
        state.usual[axis // 3] = max(wanted[DAMPING, axis, axis], 1e-3)
        forget(axes[axis])


@kernel
def _set_floors(state: Record, axes: Records, motion: Record, damping: Array, dt: float) -> None:
    for part in range(2):
        ringing = 0.0
        rebound = 0.0
        hunts = False
        least = math.inf
        for axis in range(3 * part, 3 * part + 3):
            ringing = max(ringing, against_ringing(axes[axis], part, motion.velocity[axis], motion.wrench[axis], dt))
            rebound = max(rebound, against_rebound(axes[axis], part, motion.wrench[axis], dt))
            hunts |= is_hunting(axes[axis], part, motion.velocity[axis], dt)
            least = min(least, max(damping[axis, axis], state.floor[part]))
        state.usual[part] *= (max(least, 1e-3) / state.usual[part]) ** min(dt / USUAL_TIME, 1.0)
        needed = max(ringing, RAISE * state.usual[part], FIRST_FLOOR[part]) if ringing > 0.0 or hunts else 0.0
        fading = state.wanted_floor[part] - dt * max(state.wanted_floor[part] / FADING_TIME, LEAST_FADING[part])
        state.wanted_floor[part] = min(max(fading, needed, rebound), HIGHEST_FLOOR[part])
        state.floor[part] += min(dt / RISE_TIME, 1.0) * (state.wanted_floor[part] - state.floor[part])


@kernel
def _raise(state: Record, wanted: Array, raised: Array) -> None:
    """Lift the diagonals to the floors, which keeps each matrix symmetric and positive."""
    for kind in range(3):
        for row in range(6):
            for k in range(6):
                raised[kind, row, k] = wanted[kind, row, k]
    for axis in range(6):
        floor = state.floor[axis // 3]
        raised[DAMPING, axis, axis] = max(raised[DAMPING, axis, axis], floor)
        raised[MASS, axis, axis] = max(raised[MASS, axis, axis], MASS_TIME * floor)


@kernel
def _energy(matrix: Array, vector: Array) -> float:
    total = 0.0
    for row in range(6):
        for k in range(6):
            total += vector[row] * matrix[row, k] * vector[k]
    return 0.5 * total
