"""The dynamics compensation of a `compensated` servo."""

import numpy as np

from pliant.core.types import Array, Records
from pliant.robots.arm import Arm
from pliant.robots.dynamics.model_terms import ModelTerms


class ServoFeedforward:
    """Sets each drive's feedforward torque, once per tick: Roveda et al. (7).

        feedforward = C(q, q')·q' + g(q) + friction(q')

    The terms are those of the nominal model, at the true q and q'.

    Args:
        arm: The nominal model.
        drives: (arms, joints) DRIVE records.
        payloads: (arms, 10) the payload that each arm declares, or None where the payload does not vary.
    """

    def __init__(self, arm: Arm, drives: Records, payloads: Array | None) -> None:
        self._drive_q = drives["q"]
        self._drive_dq = drives["dq"]
        self._drive_feedforward = drives["feedforward"]

        # The fields of records are strided, and `ModelTerms` needs contiguous arrays.
        self._q = np.zeros(drives.shape)
        self._dq = np.zeros(drives.shape)
        self._torque = np.zeros(drives.shape)
        self._terms = ModelTerms(arm, self._q, self._dq, payloads)

    def update(self) -> None:
        self._q[:] = self._drive_q
        self._dq[:] = self._drive_dq
        self._terms.invalidate()
        self._terms.motor_torque(ddq=None, sliding=self._dq, out=self._torque)
        self._drive_feedforward[:] = self._torque
