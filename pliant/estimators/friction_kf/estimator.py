"""Pliant's own estimator for arms without a wrist sensor."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pliant.core.types import Array, Values
from pliant.core.validation import InputError, check_array, check_float, one_of
from pliant.estimators.base import Estimate, Estimator
from pliant.estimators.contact.detection import Detector
from pliant.estimators.contact.wrench_map import centre_errors
from pliant.estimators.friction_kf import imm
from pliant.estimators.friction_kf.contact_prior import ContactPrior
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.robots.arm import Arm
from pliant.robots.dynamics.friction import joint_friction

# Typical sizes of a contact: force (N) and moment (Nm) at the tool point, and any other joint torque (Nm).
CONTACTS = {"tool": (35.0, 1.0, 0.6), "force": (35.0, 0.0, 0.6), "anywhere": (10.0, 1.0, 10.0)}
SENSED_MOMENT = 3.0  # Nm, in place of that moment at the tool: torque sensors can resolve one, where currents cannot
CONFIRMATION = 0.008  # s


@dataclass(kw_only=True)
class FrictionKF(Estimator):
    """Two Kalman filters on the joints' momentum, one for an untouched arm and one for a contact, mixed by likelihood.

    Both predict friction through reversals from the encoders, distrust each joint as far as its friction is
    unsure, and carry the errors of the model as states. Those adapt while nothing touches. The estimate is the
    mean of the mixture, so it is near zero unless a contact is likely, and `wrench_std` is the mixture's spread.

    contact: where it is expected. `tool`, `force` (the tool point, with no moment), `anywhere`, or its typical
        force (N), moment (Nm) and other torque (Nm at the strongest joint, and less at the others).
    contact_time: how long (s) a contact stays alike. A shorter time follows faster, and passes more noise.
    """

    reads: ClassVar[tuple[str, ...]] = ("tau",)

    contact: Values = "tool"
    contact_time: float = 2.0

    def __post_init__(self) -> None:
        self._sizes()
        check_float("contact_time", self.contact_time, low=1e-3, high=1e3)

    def start(self, setup: Setup) -> None:
        arm = setup.arm
        count = setup.num_arms
        n = setup.arm.joint_count
        self._figures = _figures(arm, setup.dt)
        self._friction = joint_friction(arm, felt_only=True)
        self._prior = ContactPrior(setup, *self._sizes(arm))
        self._detector = Detector(setup, CONFIRMATION)
        self._joints = np.zeros((count, n), imm.JOINT)
        self._chances = np.zeros(count)
        self._doubts = np.zeros((count, n))
        size = imm.BLOCKS * n
        self._states = np.zeros((count, 2, size))
        self._covariances = np.zeros((count, 2, size, size))
        contact = slice(imm.CONTACT * n, None)
        self._if_touched = self._states[:, 1, contact], self._covariances[:, 1, contact, contact]
        self._scratch = np.zeros((n, size)), np.zeros((n, imm.STEP_FIELDS))

    def update(self, measurement: Measurement, estimate: Estimate) -> None:
        terms = measurement.terms
        momentum, rate = terms.momentum(measurement.tau, with_friction=False)
        inertia = terms.inertia
        gravity = terms.gravity
        imm.advance(
            self._figures,
            self._friction,
            self._joints,
            self._states,
            self._covariances,
            self._chances,
            self._doubts,
            self._prior.covariances(terms),
            self.contact_time,
            measurement.dt,
            measurement.episode_start,
            measurement.reinit_filter,
            measurement.q,
            measurement.dq,
            measurement.tau,
            inertia,
            gravity,
            momentum,
            rate,
            *self._scratch,
        )
        self._prior.report(self._chances, *self._if_touched, self._doubts, estimate)
        self._detector.apply(measurement, estimate)

    def _sizes(self, arm: Arm | None = None) -> Array:
        if isinstance(self.contact, str):
            force, moment, elsewhere = CONTACTS[one_of("contact", self.contact, CONTACTS)]
            is_sensed = self.contact == "tool" and arm and arm.robot.drives.torque_source == "link"
            return np.array([force, SENSED_MOMENT if is_sensed else moment, elsewhere])
        sizes = check_array("contact", self.contact, "non-negative")
        if sizes.shape != (3,) or not sizes.any():
            raise InputError(f"contact is a name, or a force, a moment and a torque, not all zero; got {self.contact}.")
        return sizes


def _figures(arm: Arm, dt: float) -> Any:
    """What the robot file says of each joint's errors, as standard deviations."""
    robot = arm.robot
    errors = arm.robot.realism
    figures = np.zeros(arm.joint_count, imm.FIGURES)
    for name in ("torque_wander", "torque_noise", "torque_ripple", "velocity_noise", "position_step"):
        figures[name] = robot.per_joint(getattr(errors, name))
    figures["velocity_noise"] += arm.has_coarse_velocity * figures["position_step"] / dt
    figures["limit"] = robot.per_joint(robot.limits.torque)
    figures["cycles"] = 2 * robot.per_joint(robot.drives.gear_ratio)
    figures["offset"] = np.hypot(robot.per_joint(errors.torque_offset), centre_errors(arm) / np.sqrt(3))
    figures["gain_error"] = np.hypot(errors.torque_gain_error, errors.mass_error) / np.sqrt(3)
    figures["link_friction"] = robot.per_joint(robot.friction.link_coulomb) * robot.per_joint(robot.friction.stiction)
    figures["friction_error"] = errors.friction_error / np.sqrt(3)
    return figures
