"""The stability guard, which stands between the gains that a law asks for and those that it gets.

The law is given its wrench late, so even a passive law can shake a stiff hand. While `oscillation_detector` sees signs
of that, the guard raises a *floor* b under the damping. At each tick:

1. The floor's goal fades, or jumps up to the damping that the detector calls for. The floor follows its goal.
2. On the diagonals, B ← max(B, b) and M ← max(M, MASS_PER_DAMPING·b).
3. `energy_tank` lets the gains in force move toward these, as far as it can pay for.

Each `group` of three axes has its own floor: 0 is translation, and 1 is rotation. A pair has a value for each group.
"""

import math
from typing import NamedTuple

import numpy as np

from pliant.controllers.admittance.dynamics import DAMPING, MASS, spring_deflection
from pliant.controllers.admittance.energy_tank import TANK_INITIAL_LEVEL, change_gains
from pliant.controllers.admittance.oscillation_detector import (
    Detectors,
    damping_against_rebound,
    damping_against_ringing,
    is_hunting,
    make_detectors,
    reset_detectors,
)
from pliant.core.types import Array, Flags, Record, Records, any_of, record_type
from pliant.numerics.jit import bind, kernel
from pliant.numerics.linalg import copy_matrix

MIN_ALARM_FLOOR = (100.0, 1.5)  # Ns/m and Nms/rad: ringing or hunting calls for at least this
MAX_FLOOR = (4000.0, 60.0)  # Ns/m and Nms/rad
ALARM_FACTOR = 2.0  # ringing or hunting also calls for at least this many times the recent damping
RECENT_TIME = 0.3  # s over which the recent damping is averaged
MIN_RECENT_DAMPING = 1e-3  # Ns/m or Nms/rad; a geometric mean cannot take zero
MASS_PER_DAMPING = 0.02  # s: the floor under the mass, over that under the damping

RISE_TIME = 0.03  # s: the time constant with which the floor follows its goal
FADE_TIME = 5.0  # s: the time constant with which the goal fades
IDLE_FADE_TIME = 0.4  # s: the same while no hand is on the arm
MIN_FADE_RATE = (60.0, 0.8)  # Ns/m and Nms/rad per second, so that a false alarm is soon over

GUARD_STATE = record_type(
    tank_level=float,  # J
    floor=2,  # b, in Ns/m and Nms/rad
    floor_goal=2,  # likewise
    recent_damping=2,  # likewise: a running geometric mean of the damping of the least damped axis
)


class Work(NamedTuple):
    """Scratch for one arm."""

    floored: Array  # (3, 6, 6) the gains after step 2
    x: Array  # (6,) the spring's deflection


class StabilityGuard:
    """Guards the admittance laws of a batch of arms.

    Args:
        law_states: The laws' `dynamics.STATE` records (arms,), which the guard reads at each tick.
        dt: The length of a tick, in s.

    Attributes:
        gains: M, B and K (arms, 3, 6, 6) as last allowed.
        states: A `GUARD_STATE` record for each arm.
    """

    def __init__(self, law_states: Records, dt: float) -> None:
        num_arms = len(law_states)
        self.gains = np.zeros((num_arms, 3, 6, 6))
        self.states = np.zeros(num_arms, GUARD_STATE)
        self._detectors = make_detectors(num_arms)
        self._idle_decay = math.exp(-dt / IDLE_FADE_TIME)
        work = Work(floored=np.zeros((3, 6, 6)), x=np.zeros(6))
        self._step = bind(step, self.states, self._detectors, law_states, dt, work, self.gains)

    def filter_gains(self, episode_start: Flags, desired: Array) -> Array:
        """The gains for this tick, given the `desired` ones (arms, 3, 6, 6). It runs after the dead band."""
        if any_of(episode_start):
            self._reset(episode_start, desired)
        self._step(desired)
        return self.gains

    def relax(self, arms: Flags) -> None:
        """Let the floors of these arms fall quickly, as no hand is on them."""
        self.states["floor_goal"][arms] *= self._idle_decay

    def _reset(self, arms: Flags, desired: Array) -> None:
        reset_detectors(self._detectors, arms)
        self.states[arms] = 0
        self.states["tank_level"][arms] = TANK_INITIAL_LEVEL
        damping = np.diagonal(desired[arms, DAMPING], axis1=1, axis2=2)
        z_damping = damping[:, [2, 5]]  # each group's mean starts from its z axis
        self.states["recent_damping"][arms] = np.maximum(z_damping, MIN_RECENT_DAMPING)


@kernel
def step(
    guards: Records, detectors: Detectors, law_states: Records, dt: float, work: Work, gains: Array, desired: Array
) -> None:
    """One tick for every arm: move `gains` toward `desired`. Both are (arms, 3, 6, 6)."""
    for i in range(len(guards)):
        guard = guards[i]
        law = law_states[i]
        for group in range(2):
            _track_recent_damping(guard, desired[i, DAMPING], group, dt)
            needed = _needed_damping(detectors, i, law, guard.recent_damping[group], group, dt)
            _move_floor(guard, needed, group, dt)

        _apply_floors(guard, desired[i], work.floored)
        spring_deflection(law, work.x)
        guard.tank_level = change_gains(guard.tank_level, gains[i], work.floored, law.velocity, work.x, dt)


@kernel
def _track_recent_damping(guard: Record, B: Array, group: int, dt: float) -> None:
    lowest = math.inf
    for axis in range(3 * group, 3 * group + 3):
        lowest = min(lowest, B[axis, axis])
    damping = max(lowest, guard.floor[group], MIN_RECENT_DAMPING)
    guard.recent_damping[group] *= (damping / guard.recent_damping[group]) ** min(dt / RECENT_TIME, 1.0)


@kernel
def _needed_damping(detectors: Detectors, i: int, law: Record, recent_damping: float, group: int, dt: float) -> float:
    """Run the detectors on a group of arm i. Return the damping that they call for, which is 0 if all is calm."""
    for_ringing = 0.0
    for_rebound = 0.0
    any_hunting = False
    for axis in range(3 * group, 3 * group + 3):
        v = law.velocity[axis]
        F = law.wrench[axis]
        for_ringing = max(for_ringing, damping_against_ringing(detectors.ringing[i, axis], group, v, F, dt))
        for_rebound = max(for_rebound, damping_against_rebound(detectors.rebound[i, axis], group, F, dt))
        if is_hunting(detectors.hunting[i, axis], group, v, dt):
            any_hunting = True

    if for_ringing > 0.0 or any_hunting:
        return max(for_ringing, for_rebound, ALARM_FACTOR * recent_damping, MIN_ALARM_FLOOR[group])
    return for_rebound


@kernel
def _move_floor(guard: Record, needed: float, group: int, dt: float) -> None:
    goal = guard.floor_goal[group]
    faded = goal - dt * max(goal / FADE_TIME, MIN_FADE_RATE[group])
    goal = min(max(faded, needed), MAX_FLOOR[group])
    guard.floor_goal[group] = goal
    guard.floor[group] += min(dt / RISE_TIME, 1.0) * (goal - guard.floor[group])


@kernel
def _apply_floors(guard: Record, desired: Array, floored: Array) -> None:
    """Only the diagonals are lifted, which keeps each matrix symmetric and positive."""
    for gain in range(3):
        copy_matrix(floored[gain], desired[gain])
    for axis in range(6):
        floor = guard.floor[axis // 3]
        floored[DAMPING, axis, axis] = max(floored[DAMPING, axis, axis], floor)
        floored[MASS, axis, axis] = max(floored[MASS, axis, axis], MASS_PER_DAMPING * floor)
