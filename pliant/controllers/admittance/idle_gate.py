"""Keeping an untouched arm still, where that matters more than the last bit of sensitivity.

At rest, friction holds a part of the load, which can leave the estimate close to its threshold for good; noise would
then make the arm creep. So a law that has been left alone takes a wrench for a push only once that wrench is clearly
beyond its threshold, and has also changed by as much. At worst, the first push then needs twice the threshold.
"""

import numpy as np

from pliant.core.types import Array, Flags, Records, record_type
from pliant.estimators.base import Estimate
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import clip

QUIET_TIME, SETTLING_TIME = 1.5, 0.3  # s: to come to rest; for a new estimate to settle
SMOOTHING_TIME, FOLLOWING_TIME = 0.1, 1.5  # s in which the baseline follows the wrench, before rest and in it
WAKING = 3.0  # seconds of quiet that one second of pushing undoes, so that brief false ones do not keep it awake
CLEARLY = 1.25  # times the threshold

_REST = record_type(is_resting=bool, quiet_for=float, baseline=6)


class IdleGate:
    def __init__(self, count: int, dt: float) -> None:
        self._dt = dt
        self._rests = np.zeros(count, _REST)

    def apply(self, restart: Flags, estimate: Estimate, motions: Records) -> Flags:
        """Take back the wrench that `compliance.sense` has passed to the arms that still rest, and return those."""
        _apply(self._rests, self._dt, restart, estimate.wrench, estimate.threshold, motions)
        return np.asarray(self._rests["is_resting"])


@kernel
def _apply(rests: Records, dt: float, restart: Flags, wrenches: Array, thresholds: Array, motions: Records) -> None:
    for i in range(len(rests)):
        rest = rests[i]
        is_clear = False
        has_changed = False
        if restart[i]:
            rest.is_resting = True
            rest.quiet_for = QUIET_TIME - SETTLING_TIME
        is_settled = rest.quiet_for >= QUIET_TIME
        for axis in range(6):
            wrench = wrenches[i, axis]
            threshold = thresholds[i, axis]
            before = 0.0 if restart[i] else rest.baseline[axis]
            share = dt / (dt + (FOLLOWING_TIME if is_settled else SMOOTHING_TIME))
            rest.baseline[axis] = clip(before + share * (wrench - before), -threshold, threshold)
            if abs(wrench) > CLEARLY * threshold:
                change = abs(wrench - rest.baseline[axis]) if is_settled else abs(wrench) - threshold
                is_clear = True
                has_changed = has_changed or change > threshold
        if motions[i].guided and (has_changed or (is_clear and not rest.is_resting)):
            rest.quiet_for = max(min(rest.quiet_for, QUIET_TIME - SETTLING_TIME) - WAKING * dt, 0.0)
            rest.is_resting = False
        else:
            rest.quiet_for += dt
            rest.is_resting |= rest.quiet_for >= QUIET_TIME
        if rest.is_resting:
            motions[i].guided = False
            for axis in range(6):
                motions[i].wrench[axis] = 0.0
