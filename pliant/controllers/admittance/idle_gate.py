"""Keeping an untouched arm still, where that matters more than the last bit of sensitivity.

At rest, friction holds some of the load. That can leave the estimate close to its threshold for good, and noise would
then make the arm creep. So a law that has been left alone becomes *idle*, and is given no wrench. It wakes only for a
wrench that is clearly beyond its threshold, and is also a threshold away from its slow *baseline*. At worst, the first
push then needs twice the threshold.
"""

import numpy as np

from pliant.core.types import Array, Flags, Record, Records, record_type
from pliant.estimators.base import Estimate
from pliant.numerics.jit import bind, kernel
from pliant.numerics.linalg import clip

QUIET_TIME = 1.5  # s without a push, after which a law is idle and its baseline has settled
SETTLING_TIME = 0.3  # s that a new estimate needs to settle
FAST_BASELINE_TIME = 0.1  # s: the baseline's time constant until it has settled
SLOW_BASELINE_TIME = 1.5  # s: the same afterwards
WAKING_RATE = 3.0  # s of quiet that 1 s of pushing undoes, so that brief false pushes do not keep a law awake
CLEAR_FACTOR = 1.25  # a wrench is clearly beyond its threshold at this many times the threshold

_GATE_STATE = record_type(
    is_idle=bool,
    quiet_for=float,  # s
    baseline=6,  # N and Nm, in base axes: the smoothed estimate, kept within the threshold
)


class IdleGate:
    """Withholds the wrench from the idle laws of a batch.

    Args:
        law_states: The laws' `dynamics.STATE` records (arms,), whose wrench the gate clears.
        dt: The length of a tick, in s.
    """

    def __init__(self, law_states: Records, dt: float) -> None:
        self._gates = np.zeros(len(law_states), _GATE_STATE)
        self._step = bind(step, self._gates, law_states, dt)

    def apply(self, episode_start: Flags, estimate: Estimate) -> Flags:
        """Take back the wrench that the dead band has passed to idle laws, and return which laws are idle."""
        self._step(episode_start, estimate.wrench, estimate.threshold)
        return np.asarray(self._gates["is_idle"])


@kernel
def step(
    gates: Records, law_states: Records, dt: float, episode_start: Flags, wrenches: Array, thresholds: Array
) -> None:
    """One tick for every arm. `wrenches` and `thresholds` (arms, 6) are the estimator's."""
    for i in range(len(gates)):
        gate = gates[i]
        law = law_states[i]
        if episode_start[i]:
            gate.is_idle = True
            gate.quiet_for = QUIET_TIME - SETTLING_TIME
            for axis in range(6):
                gate.baseline[axis] = 0.0

        _update_baseline(gate, wrenches[i], thresholds[i], dt)
        if law.is_pushed and _is_real_push(gate, wrenches[i], thresholds[i]):
            gate.is_idle = False
            quiet_for = min(gate.quiet_for, QUIET_TIME - SETTLING_TIME)
            gate.quiet_for = max(quiet_for - WAKING_RATE * dt, 0.0)
        else:
            gate.quiet_for += dt
            if gate.quiet_for >= QUIET_TIME:
                gate.is_idle = True

        if gate.is_idle:
            law.is_pushed = False
            for axis in range(6):
                law.wrench[axis] = 0.0


@kernel
def _update_baseline(gate: Record, wrench: Array, threshold: Array, dt: float) -> None:
    has_settled = gate.quiet_for >= QUIET_TIME
    time_constant = SLOW_BASELINE_TIME if has_settled else FAST_BASELINE_TIME
    filter_gain = dt / (dt + time_constant)
    for axis in range(6):
        baseline = gate.baseline[axis] + filter_gain * (wrench[axis] - gate.baseline[axis])
        gate.baseline[axis] = clip(baseline, -threshold[axis], threshold[axis])


@kernel
def _is_real_push(gate: Record, wrench: Array, threshold: Array) -> bool:
    """Whether the wrench on some axis is enough to keep the law awake, or to wake it."""
    has_settled = gate.quiet_for >= QUIET_TIME
    for axis in range(6):
        if abs(wrench[axis]) <= CLEAR_FACTOR * threshold[axis]:
            continue
        # Until the baseline has settled, it may be anywhere within the threshold.
        change = abs(wrench[axis] - gate.baseline[axis]) if has_settled else abs(wrench[axis]) - threshold[axis]
        if not gate.is_idle or change > threshold[axis]:
            return True
    return False
