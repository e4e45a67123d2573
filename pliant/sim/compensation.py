"""The dynamics compensation of a servo: Roveda et al. (7)."""

import numpy as np

from pliant.core.types import Array, Records
from pliant.robots.arm import Arm
from pliant.robots.terms import Terms


class Compensation:
    """Feeds forward C·q' + g + friction of the nominal model, anew each tick.

    The friction is that of the set-point's speed: at the measured speed, too much of it would be a negative damper.
    """

    def __init__(self, arm: Arm, drives: Records, payloads: Array | None) -> None:
        self._drives = drives
        self._q, self._dq, self._dq_ref, self._still, self._torque = np.zeros((5, *drives.shape))
        self._terms = Terms(arm, self._q, self._dq, payloads)

    def update(self) -> None:
        self._q[:], self._dq[:], self._dq_ref[:] = (self._drives[name] for name in ("q", "dq", "dq_ref"))
        self._terms.invalidate()
        self._terms.motor_torque(self._still, self._dq_ref, self._torque)
        self._drives["feedforward"] = self._torque
