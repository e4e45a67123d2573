"""Simple reactions to a collision. Each follows the reference until a contact is flagged, and never resumes it."""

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
    """At the first contact, brakes as hard as the limits allow and holds that posture. It has no parameters."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._has_collided = np.zeros(setup.num_arms, dtype=bool)

    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        self._has_collided &= ~measurement.episode_start
        self._has_collided |= estimate.contact
        self._ik.override_velocity(self._has_collided, self._velocities_after_collision(measurement, estimate))
        return super().update(measurement, estimate)

    def _velocities_after_collision(self, measurement: Measurement, estimate: Estimate) -> Array | float:
        """Joint velocities (arms, joints) in rad/s. It runs at every tick, but counts only for arms that have hit."""
        return 0.0


@dataclass(kw_only=True)
class Retreat(Stop):
    """At the first contact, moves the joints the way that they are pushed: q' = speed·τ_ext/|τ_ext|. Then it stops.

    Args:
        speed: |q'|, in rad/s. Default 0.4.
        seconds: How long the arm goes on after the contact has ended, in s. Default 0.2.
    """

    yields: ClassVar[bool] = True
    live_parameters: ClassVar[tuple[str, ...]] = ("speed", "seconds")

    speed: float = 0.4
    seconds: float = 0.2

    def __post_init__(self) -> None:
        check_float("speed", self.speed, "positive")
        check_float("seconds", self.seconds, "non-negative")

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._dq_retreat = np.zeros((setup.num_arms, setup.arm.joint_count))
        self._end_time = np.zeros(setup.num_arms)

    def _velocities_after_collision(self, measurement: Measurement, estimate: Estimate) -> Array:
        self._end_time[measurement.episode_start] = -np.inf
        in_contact = estimate.contact
        if any_of(in_contact):
            tau_ext = estimate.tau_ext[in_contact]
            magnitudes = np.linalg.norm(tau_ext, axis=1, keepdims=True)
            self._dq_retreat[in_contact] = self.speed * tau_ext / (magnitudes + 1e-12)
            self._end_time[in_contact] = measurement.time[in_contact] + self.seconds

        is_retreating = measurement.time <= self._end_time
        return np.where(is_retreating[:, None], self._dq_retreat, 0.0)


@dataclass(kw_only=True)
class Float(Stop):
    """At the first contact, goes limp: τ = g + C·q' - damping·M·q'. The arm can then be pushed away anywhere.

    It needs an environment with `control="torque"`.

    Args:
        damping: The rate at which the joints' velocities decay, in 1/s. Default 8.
    """

    command: ClassVar[str] = "torque"
    live_parameters: ClassVar[tuple[str, ...]] = ("damping",)

    damping: float = 8.0

    def __post_init__(self) -> None:
        check_float("damping", self.damping, "non-negative")

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._servo = ComputedTorque(setup)

    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        servo = self._servo
        servo.set_targets(measurement, super().update(measurement, estimate))

        is_limp = self._has_collided
        servo.ddq_command[is_limp] = -self.damping * measurement.dq[is_limp]
        servo.dq_desired[is_limp] = 0
        return servo.torques(measurement)
