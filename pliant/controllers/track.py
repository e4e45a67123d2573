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
    """Follows the task's reference and yields to nothing."""

    yields: ClassVar[bool] = False

    def start(self, setup: Setup) -> None:
        self._follower = DifferentialIK(setup)
        self._previous = np.zeros((setup.num_arms, 7))

    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        np.copyto(self._previous, measurement.reference, where=measurement.episode_start[:, None])
        commands = self._follower.follow(measurement, self._previous, measurement.reference)
        self._previous[:] = measurement.reference
        return commands
