"""Plain position control."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pliant.controllers.base import Controller
from pliant.controllers.motion.differential_ik import DifferentialIK
from pliant.core.types import Array
from pliant.estimators.base import Estimate
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup


@dataclass
class Track(Controller):
    """Follows the task's reference by inverse kinematics, and yields to nothing. It has no parameters."""

    yields: ClassVar[bool] = False

    def start(self, setup: Setup) -> None:
        self._ik = DifferentialIK(setup)
        self._previous_reference = np.zeros((setup.num_arms, 7))

    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        reference = measurement.reference
        np.copyto(self._previous_reference, reference, where=measurement.episode_start[:, None])
        commands = self._ik.follow(measurement, self._previous_reference, reference)
        self._previous_reference[:] = reference
        return commands
