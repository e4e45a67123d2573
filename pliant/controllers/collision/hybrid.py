"""Sliding along an unknown obstacle after a collision. Equation numbers are those of De Luca and Mattone."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from pliant.controllers.collision.hybrid_law import (
    JointRange,
    Law,
    Outputs,
    Phase,
    Readings,
    make_contacts,
    step,
)
from pliant.controllers.motion.computed_torque import ComputedTorque, Gains
from pliant.controllers.track import Track
from pliant.core.types import Array, Values
from pliant.core.validation import InputError, UnsuitableError, check_array, check_float, one_of
from pliant.estimators.base import Estimate
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import bind

JOINT_END_MARGIN = 0.05  # rad from the end of a joint's range, at which the arm gives the contact up


@dataclass(kw_only=True)
class Hybrid(Track):
    """Hybrid force and motion control in joint space, from the residual r alone (De Luca and Mattone).

    The arm follows the reference by computed torque. Once a contact is flagged and the arm has come to rest, it
    presses with the joint torque f = |r|, and slides with the velocities s:

        r   = r̂·f                                             (11)
        q'  = T·s                                             (12)
        τ   = M·T·u_s - r̂·u_f + C·q' + g                      (15)
        u_s = s_d' + kp_s·(s_d - s) + ki_s·∫(s_d - s) dt      (17)
        u_f = f_d + (kp_f - 1)·(f_d - f) + ki_f·∫(f_d - f) dt

    r is the estimator's `tau_ext`. The n - 1 columns of T are orthonormal and perpendicular to r. The first column is
    the way that the arm came. Its s_d is amplitude·sin(2π·frequency·t), and the others are zero.

    The contact must be frictionless, and the residual's gains must be equal. It needs `control="torque"`.

    Args:
        torque: f_d, in Nm. Near a joint, holding it takes a large force. The default is three times the mean of the
            estimator's joint thresholds.
        amplitude: Of s_d, in rad/s. Default 0.05.
        frequency: Of s_d, in Hz. Default 0.25.
        kp_s: In 1/s. Default 30.
        ki_s: In 1/s². Default 200.
        kp_f: Without a unit. Default 0.5.
        ki_f: In 1/s. Default 1.
        normal_damping: Of the motion along r̂, in 1/s. The paper has none, and a heavy link then bounces. Default 20.
        on_contact: How the arm comes to rest. `stop` (the default) brakes. `continue` goes on toward the reference,
            which only a very soft obstacle allows.
        rest_speed: The arm is at rest once its mean speed has been below this, in rad/s. Default 0.015.
        rest_time: The time over which that mean is taken, in s. Default 0.175.
        free_gains: The pair kp (1/s²) and kd (1/s) of the computed torque. The default has two poles at up to 30 rad/s.
    """

    command: ClassVar[str] = "torque"
    presets: ClassVar = {
        "de-luca": {
            "kp_s": 2,
            "ki_s": 1,
            "kp_f": 0.01,
            "ki_f": 0.1,
            "torque": 0.1,
            "amplitude": 0.2,
            "frequency": 0.1,
            "on_contact": "continue",
            "free_gains": (9, 6),
            "normal_damping": 0,
        }
    }

    torque: float | None = None
    amplitude: float = 0.05
    frequency: float = 0.25
    kp_s: float = 30.0
    ki_s: float = 200.0
    kp_f: float = 0.5
    ki_f: float = 1.0
    normal_damping: float = 20.0
    on_contact: Literal["stop", "continue"] = "stop"
    rest_speed: float = 0.015
    rest_time: float = 0.175
    free_gains: Values | None = None

    def __post_init__(self) -> None:
        self._checked_law()
        self._checked_free_gains()

    @property
    def sliding(self) -> Array:
        """Of `policy.controller`, shape (arms, 3): f in Nm, then the first s and s_d in rad/s. NaN unless sliding."""
        return self._outputs.report.copy()

    def start(self, setup: Setup) -> None:
        n = setup.arm.joint_count
        if n < 2:
            raise UnsuitableError("hybrid needs two joints or more: one to press, and one to slide.")
        super().start(setup)

        self._law = self._checked_law()
        self._servo = ComputedTorque(setup, self._checked_free_gains())
        self._contacts = make_contacts(setup.num_arms, n)
        self._outputs = Outputs(
            dq_desired=self._servo.dq_desired,
            ddq=self._servo.ddq_command,
            tau_press=np.zeros((setup.num_arms, n)),
            report=np.full((setup.num_arms, 3), np.nan),
        )
        robot = setup.arm.robot
        joint_range = JointRange(
            lower=robot.per_joint(robot.limits.lower) + JOINT_END_MARGIN,
            upper=robot.per_joint(robot.limits.upper) - JOINT_END_MARGIN,
        )
        self._step = bind(step, self._law, joint_range, self._contacts, self._outputs)

    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        servo = self._servo
        phases = self._contacts.states["phase"]
        phases[measurement.episode_start] = Phase.FREE.value

        # Computed torque follows the reference, or holds still. While an arm slides, its held posture moves with it.
        last_tracking_phase = Phase.TOUCHING if self._law.continues else Phase.FREE
        self._ik.override_velocity(phases > last_tracking_phase.value, 0.0)
        self._ik.rest_at(phases == Phase.SLIDING.value, measurement.q)
        servo.set_targets(measurement, super().update(measurement, estimate))

        readings = Readings(
            time=measurement.time,
            valid=measurement.valid,
            q=measurement.q,
            dq=measurement.dq,
            contact=estimate.contact,
            r=estimate.tau_ext,
            r_threshold=estimate.tau_threshold,
        )
        self._step(readings, measurement.dt)
        servo.restart_from_rest(phases == Phase.SLIDING.value)
        return servo.torques(measurement) + self._outputs.tau_press

    def _checked_law(self) -> Law:
        return Law(
            kp_s=check_float("kp_s", self.kp_s, "non-negative"),
            ki_s=check_float("ki_s", self.ki_s, "non-negative"),
            kp_f=check_float("kp_f", self.kp_f, "non-negative"),
            ki_f=check_float("ki_f", self.ki_f, "non-negative"),
            normal_damping=check_float("normal_damping", self.normal_damping, "non-negative"),
            amplitude=check_float("amplitude", self.amplitude, "non-negative"),
            frequency=check_float("frequency", self.frequency, "non-negative"),
            rest_speed=check_float("rest_speed", self.rest_speed, "positive"),
            rest_time=check_float("rest_time", self.rest_time, "positive"),
            torque=0.0 if self.torque is None else check_float("torque", self.torque, "positive"),
            continues=one_of("on_contact", self.on_contact, ["stop", "continue"]) == "continue",
        )

    def _checked_free_gains(self) -> Gains | None:
        if self.free_gains is None:
            return None
        gains = check_array("free_gains", self.free_gains, "positive")
        if gains.shape != (2,):
            raise InputError(f"free_gains needs two values, kp and kd; got {self.free_gains!s}.")
        return Gains(kp=float(gains[0]), kd=float(gains[1]))
