"""Reactions to a collision. Each follows the reference until a contact is flagged, and never resumes it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pliant.controllers.motion.computed_torque import ComputedTorque
from pliant.controllers.track import Track
from pliant.core.types import Array, any_of
from pliant.core.validation import check_float
from pliant.estimators.base import Estimate
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup


@dataclass
class Stop(Track):
    """Brakes as hard as the limits allow, and holds that posture."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._has_hit = np.zeros(setup.num_arms, dtype=bool)

    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        self._has_hit[:] = (self._has_hit & ~measurement.episode_start) | estimate.contact
        self._follower.override_velocity(self._has_hit, self._velocities(measurement, estimate))
        return super().update(measurement, estimate)

    def _velocities(self, measurement: Measurement, estimate: Estimate) -> Array | float:
        """The joint velocities (arms, joints) of the arms that have been hit."""
        return 0.0


@dataclass(kw_only=True)
class Retreat(Stop):
    """Moves the joints the way that the contact pushes them, q' = speed·τ_ext/|τ_ext|, and then stops.

    `speed` is in rad/s. The arm goes on for `seconds` after the contact has ended.
    """

    yields: ClassVar[bool] = True

    speed: float = 0.4
    seconds: float = 0.2

    def __post_init__(self) -> None:
        check_float("speed", self.speed, "positive")
        check_float("seconds", self.seconds, "non-negative")

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._away = np.zeros((setup.num_arms, setup.arm.joint_count))
        self._until = np.zeros(setup.num_arms)

    def _velocities(self, measurement: Measurement, estimate: Estimate) -> Array:
        pushed = estimate.contact
        self._until[measurement.episode_start] = -1
        if any_of(pushed):
            torques = estimate.tau_ext[pushed]
            self._away[pushed] = self.speed * torques / (np.linalg.norm(torques, axis=1, keepdims=True) + 1e-12)
            self._until[pushed] = measurement.time[pushed] + self.seconds
        return np.asarray(self._away * (measurement.time <= self._until)[:, None])


@dataclass(kw_only=True)
class Float(Stop):
    """Goes limp: τ = g + C·q' - damping·M·q', so the arm can be pushed away anywhere. `damping` is in 1/s."""

    command: ClassVar[str] = "torque"

    damping: float = 8.0

    def __post_init__(self) -> None:
        check_float("damping", self.damping, "non-negative")

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._servo = ComputedTorque(setup)

    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        servo = self._servo
        limp = self._has_hit
        servo.aim(measurement, super().update(measurement, estimate))
        servo.accelerations[limp] = -self.damping * measurement.dq[limp]
        servo.speeds[limp] = 0
        return servo.torques(measurement)
