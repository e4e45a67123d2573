"""The guard's detector: whether an axis oscillates, and how much damping it would take to end that.

It watches the law's velocity v and wrench F for three signs:

- *Ringing*: v swings faster than a person moves, and does not die away. A *swing* runs from one extreme of v to the
  next.
- *Hunting*: the motion reverses twice in a short time.
- *Rebound*: a strong push follows at once on a push of the other sign, and is about as strong. A *push* lasts until F
  changes its sign.

A pair of constants is for translation and for rotation, and `group` (0 or 1) says which of the two an axis is.
"""

import math
from typing import NamedTuple

import numpy as np

from pliant.core.types import Flags, Record, Records, record_type
from pliant.numerics.jit import kernel

SUSTAINED_RATIO = 0.6  # a swing or a push that is smaller than this, relative to the one before, is dying away

SWING_HYSTERESIS = (0.03, 0.2)  # m/s and rad/s by which v must turn back to end a swing
MAX_SWING_TIME = 0.3  # s; a longer swing may be the person's
MIN_RINGING_SWINGS = 2  # sustained ones, with no slow swing between them
LOOP_LAG = (0.1, 0.07)  # s, with a margin: a hand of stiffness k needs a damping of about k times the loop's lag

MIN_HUNTING_SPEED = (0.025, 0.12)  # m/s and rad/s, each way
MAX_HUNTING_TIME = 0.55  # s from one reversal to the next

MIN_REBOUND_WRENCH = (15.0, 0.9)  # N and Nm
MAX_REBOUND_TIME = 0.4  # s since the push before was near its peak
CALM_SPEED = (0.06, 0.5)  # m/s and rad/s, to which a rebound is slowed
MAX_REBOUND_DAMPING = (800.0, 6.0)  # Ns/m and Nms/rad; more would trap the hand that the tool has overrun

RINGING_STATE = record_type(
    direction=float,  # +1 while v rises, -1 while it falls, and 0 before the first swing
    start_velocity=float,  # v at the start of this swing
    since_start=float,  # s
    extreme_velocity=float,  # the furthest that v has gone in this swing
    since_extreme=float,  # s
    min_wrench=float,  # of F in this swing
    max_wrench=float,
    last_size=float,  # the change of v over the swing before
    num_swings=int,  # sustained swings since the last slow one
)
HUNTING_STATE = record_type(
    direction=float,  # the sign of v when it was last fast, and 0 before that
    since_reversal=float,  # s
)
REBOUND_STATE = record_type(
    peak=float,  # F at the peak of this push
    since_peak=float,  # s since F was near that peak
    last_peak=float,  # the same two for the push before
    since_last_peak=float,
)


class Detectors(NamedTuple):
    """A record of each kind for every axis of every arm."""

    ringing: Records  # (arms, 6)
    hunting: Records  # (arms, 6)
    rebound: Records  # (arms, 6)


def make_detectors(num_arms: int) -> Detectors:
    """Detectors that are yet to be reset."""
    shape = (num_arms, 6)
    return Detectors(np.zeros(shape, RINGING_STATE), np.zeros(shape, HUNTING_STATE), np.zeros(shape, REBOUND_STATE))


def reset_detectors(detectors: Detectors, arms: Flags) -> None:
    """Forget all past motion of the chosen arms."""
    for records in detectors:
        records[arms] = 0
    detectors.ringing["since_start"][arms] = math.inf
    detectors.hunting["since_reversal"][arms] = math.inf


@kernel
def damping_against_ringing(state: Record, group: int, v: float, F: float, dt: float) -> float:
    """The damping that a ringing swing calls for, at the tick that ends the swing. Otherwise 0."""
    state.since_start += dt
    state.since_extreme += dt
    state.min_wrench = min(state.min_wrench, F)
    state.max_wrench = max(state.max_wrench, F)

    change = v - state.extreme_velocity
    if change * state.direction > 0.0:  # the swing goes on
        state.extreme_velocity = v
        state.since_extreme = 0.0
        return 0.0
    if abs(change) <= SWING_HYSTERESIS[group]:
        return 0.0

    damping = _end_swing(state, group)
    _begin_swing(state, math.copysign(1.0, change), v, F)
    return damping


@kernel
def _end_swing(state: Record, group: int) -> float:
    """Count the swing. If it is ringing, return LOOP_LAG times the stiffness that the tool has met; otherwise 0."""
    duration = state.since_start - state.since_extreme
    size = abs(state.extreme_velocity - state.start_velocity)
    is_sustained = size > SUSTAINED_RATIO * state.last_size
    state.last_size = size

    if duration >= MAX_SWING_TIME:
        state.num_swings = 0
    elif is_sustained:
        state.num_swings += 1
    if not is_sustained or state.num_swings < MIN_RINGING_SWINGS:
        return 0.0

    # The stiffness is the range of F over the travel. The swing is taken for half a period of a sinusoid.
    wrench_range = max(state.max_wrench - state.min_wrench, 1e-9)
    travel = size * duration / math.pi
    return LOOP_LAG[group] * wrench_range / travel


@kernel
def _begin_swing(state: Record, direction: float, v: float, F: float) -> None:
    """The new swing starts at the last one's extreme. The very first starts from no extreme, so it counts as slow."""
    state.start_velocity = state.extreme_velocity
    state.since_start = math.inf if state.direction == 0.0 else state.since_extreme
    state.direction = direction
    state.extreme_velocity = v
    state.since_extreme = 0.0
    state.min_wrench = F
    state.max_wrench = F


@kernel
def is_hunting(state: Record, group: int, v: float, dt: float) -> bool:
    """Whether the motion reverses at this tick, within MAX_HUNTING_TIME of its last reversal."""
    state.since_reversal += dt
    if abs(v) < MIN_HUNTING_SPEED[group] or v * state.direction > 0.0:
        return False

    is_soon = state.since_reversal < MAX_HUNTING_TIME
    state.since_reversal = math.inf if state.direction == 0.0 else 0.0  # the first motion reverses nothing
    state.direction = math.copysign(1.0, v)
    return is_soon


@kernel
def damping_against_rebound(state: Record, group: int, F: float, dt: float) -> float:
    """During a rebound, the damping at which F moves the tool at CALM_SPEED. Otherwise 0."""
    state.since_peak += dt
    state.since_last_peak += dt
    if F * state.peak < 0.0:  # a new push begins
        state.last_peak = state.peak
        state.since_last_peak = state.since_peak
        state.peak = 0.0
    if abs(F) > abs(state.peak):
        state.peak = F
    if abs(F) > SUSTAINED_RATIO * abs(state.peak):
        state.since_peak = 0.0

    last_was_recent = state.since_last_peak < MAX_REBOUND_TIME
    last_was_strong = abs(state.last_peak) > SUSTAINED_RATIO * MIN_REBOUND_WRENCH[group]
    is_strong = abs(F) > max(MIN_REBOUND_WRENCH[group], SUSTAINED_RATIO * abs(state.last_peak))
    if last_was_recent and last_was_strong and is_strong:
        return min(abs(F) / CALM_SPEED[group], MAX_REBOUND_DAMPING[group])
    return 0.0
