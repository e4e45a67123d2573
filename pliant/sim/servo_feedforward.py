"""The dynamics compensation of a servo: Roveda et al. (7)."""

import numpy as np

from pliant.core.types import Array, Records
from pliant.robots.arm import Arm
from pliant.robots.dynamics.model_terms import ModelTerms


class Compensation:
    """Feeds forward C·q' + g + friction of the nominal model, anew each tick."""

    def __init__(self, arm: Arm, drives: Records, payloads: Array | None) -> None:
        self._true_q = drives["q"]
        self._true_dq = drives["dq"]
        self._feedforward = drives["feedforward"]
        self._q, self._dq, self._torque = np.zeros((3, *drives.shape))
        self._terms = ModelTerms(arm, self._q, self._dq, payloads)

    def update(self) -> None:
        self._q[:] = self._true_q
        self._dq[:] = self._true_dq
        self._terms.invalidate()
        self._terms.motor_torque(None, self._dq, self._torque)
        self._feedforward[:] = self._torque
