"""The dynamics compensation of a servo: Roveda et al. (7)."""

import numpy as np

from pliant.core.types import Array, Records
from pliant.robots.arm import Arm
from pliant.robots.terms import Terms


class Compensation:
    """Feeds forward C·q' + g + friction of the nominal model, anew each tick."""

    def __init__(self, arm: Arm, drives: Records, payloads: Array | None) -> None:
        self._drives = drives
        self._q, self._dq, self._still, self._torque = np.zeros((4, *drives.shape))
        self._terms = Terms(arm, self._q, self._dq, payloads)

    def update(self) -> None:
        self._q[:], self._dq[:] = self._drives["q"], self._drives["dq"]
        self._terms.invalidate()
        self._terms.motor_torque(self._still, self._dq, self._torque)
        self._drives["feedforward"] = self._torque
