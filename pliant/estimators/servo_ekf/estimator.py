"""The estimator `servo-ekf`: its parameters, and what it takes from the robot file."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pliant.core.types import Records, Values
from pliant.core.validation import InputError, UnsuitableError, broadcast_to_size, check_array, check_bool, check_float
from pliant.estimators.base import Estimate, Estimator
from pliant.estimators.contact.tolerance import servo_tolerance
from pliant.estimators.contact.wrench_map import WrenchMap
from pliant.estimators.momentum.base import default_bandwidth
from pliant.estimators.servo_ekf.closed_loop import JOINT_PARAMS, NUM_BLOCKS, TORQUE_NOISE_DENSITY
from pliant.estimators.servo_ekf.ekf import Filters, Inputs, Model, Work, step
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import bind

# The filter bridges a gap in the readings up to the longer of these.
MAX_GAP = 0.03  # s
MAX_GAP_TICKS = 3.01  # three ticks, and some room for rounding

# These are added to the noise in the robot file, so that no measurement counts as exact.
_MIN_POSITION_STD = 1e-6  # rad
_MIN_VELOCITY_STD = 1e-3  # rad/s


@dataclass(kw_only=True)
class ServoEKF(Estimator):
    """Extended Kalman filter on the position servo's closed loop (Roveda et al.). It reads no torque and no current.

        B(q)·(q_ref'' - e'') = kp·e + kd·e' + y + τ_ext - τ_bias,    y' = ki·e      (5)-(8)

    e = q_ref - q is the position error, y the servo's integral term, and B the inertia. τ_bias is C·q' + g + friction,
    or zero under a compensated servo. The filter (9)-(18) measures e and e', and estimates y and τ_ext with them. The
    servo is taken to stop integrating at its torque limit.

    Nothing may touch the arm at the start, where y is found. A gap in the readings of over 30 ms, and over three
    ticks, loses y. The estimate is then not valid until the next reset.

    Args:
        kp: The servo's proportional gain, in Nm/rad. One value, or one per joint. Give all three gains or none. By
            default a simulation supplies them; a log or a real arm cannot.
        ki: The servo's integral gain, in Nm/(rad s). One value, or one per joint.
        kd: The servo's derivative gain, in Nm s/rad. One value, or one per joint.
        compensated: Whether the servo adds C·q' + g + friction to its torque, as in (7). The default is the robot
            file's.
        bandwidth: How fast the estimate follows the true torque, in rad/s. The default is 20 on an arm that reports
            motor currents, and 50 on one with joint torque sensors.
        force_only: Whether the contact is known to have no moment about the tool point. Default False. An arm
            with fewer than six joints cannot resolve a moment, and reports none either way.

    Attributes:
        state: (arms, 4·joints) e', e, y and τ_ext of a running estimator.
        covariance: (arms, 4·joints, 4·joints) the covariance of that state.
    """

    reads: ClassVar[tuple[str, ...]] = ("q_ref",)

    kp: Values | None = None
    ki: Values | None = None
    kd: Values | None = None
    compensated: bool | None = None
    bandwidth: float | None = None
    force_only: bool = False

    def __post_init__(self) -> None:
        is_given = [gain is not None for gain in (self.kp, self.ki, self.kd)]
        if all(is_given):
            check_array("kp", self.kp, "positive")
            check_array("ki", self.ki, "non-negative")
            check_array("kd", self.kd, "positive")
        elif any(is_given):
            raise InputError("servo-ekf takes all of kp, ki and kd, or none of them.")

        if self.bandwidth is not None:
            check_float("bandwidth", self.bandwidth, "positive")
        if self.compensated is not None:
            check_bool("compensated", self.compensated)
        check_bool("force_only", self.force_only)

    def start(self, setup: Setup) -> None:
        if setup.control != "position":
            raise UnsuitableError("servo-ekf watches the position servo, which does not run under torque control.")
        if self.kp is None and not setup.knows_servo:
            raise UnsuitableError(
                "servo-ekf needs the gains of the arm's position servo, and vendors do not publish theirs. "
                "If you know them, give them as in servo-ekf(kp=[...], ki=[...], kd=[...], compensated=true)."
            )

        num_arms = setup.num_arms
        n = setup.arm.joint_count
        size = NUM_BLOCKS * n
        self.state = np.zeros((num_arms, size))
        self.covariance = np.zeros((num_arms, size, size))
        filters = Filters(
            x=self.state,
            P=self.covariance,
            last_time=np.zeros(num_arms),
            last_dq_ref=np.zeros((num_arms, n)),
            last_tau_bias=np.zeros((num_arms, n)),
        )
        work = Work(
            F=np.zeros((size, size)),
            Q=np.zeros((size, size)),
            u=np.zeros(n),
            is_winding_up=np.zeros(n, dtype=bool),
            factor=np.zeros((n, n)),
            vector=np.zeros(n),
            matrix=np.zeros((size, size)),
        )
        self._step = bind(step, self._model(setup), filters, work)

        self._zero_acceleration = np.zeros((num_arms, n))
        self._tau_bias = np.zeros((num_arms, n))
        self._wrench_map = WrenchMap(setup, servo_tolerance(setup.arm), self.force_only)

    def update(self, measurement: Measurement, estimate: Estimate) -> None:
        terms = measurement.terms
        # τ_bias is the motor torque without acceleration, with the friction at the reference speed.
        terms.motor_torque(self._zero_acceleration, measurement.dq_ref, self._tau_bias)
        inputs = Inputs(
            episode_start=measurement.episode_start,
            time=measurement.time,
            q=measurement.q,
            dq=measurement.dq,
            q_ref=measurement.q_ref,
            dq_ref=measurement.dq_ref,
            M=terms.inertia,
            tau_bias=self._tau_bias,
        )
        self._step(inputs, estimate.valid, estimate.tau_ext)
        self._wrench_map.apply(measurement, estimate)

    def _model(self, setup: Setup) -> Model:
        is_compensated = setup.arm.robot.servo.compensated if self.compensated is None else self.compensated
        bandwidth = default_bandwidth(setup) if self.bandwidth is None else self.bandwidth
        return Model(
            joints=self._joint_params(setup),
            is_compensated=bool(is_compensated),
            # A random walk of density q, seen through white noise of density r, is followed at √(q/r) rad/s.
            q_tau=float(TORQUE_NOISE_DENSITY * bandwidth**2),
            max_gap=max(MAX_GAP, MAX_GAP_TICKS * setup.dt),
        )

    def _joint_params(self, setup: Setup) -> Records:
        arm = setup.arm
        robot = arm.robot
        joints = np.zeros(arm.joint_count, JOINT_PARAMS)
        if self.kp is None:
            joints["kp"] = robot.per_joint(robot.servo.kp)
            joints["ki"] = robot.per_joint(robot.servo.ki)
            joints["kd"] = robot.per_joint(robot.servo.kd)
        else:
            joints["kp"] = broadcast_to_size("kp", self.kp, arm.joint_count)
            joints["ki"] = broadcast_to_size("ki", self.ki, arm.joint_count)
            joints["kd"] = broadcast_to_size("kd", self.kd, arm.joint_count)
        joints["torque_limit"] = robot.per_joint(robot.limits.torque)
        joints["rotor_inertia"] = arm.hidden_rotor

        # The diagonal of R, (14). Rounding to a step has the variance step²/12.
        position_step = robot.per_joint(robot.realism.position_step)
        joints["position_step"] = position_step
        joints["error_variance"] = position_step**2 / 12 + _MIN_POSITION_STD**2
        joints["error_rate_variance"] = robot.per_joint(robot.realism.velocity_noise) ** 2 + _MIN_VELOCITY_STD**2
        if arm.has_coarse_velocity:
            joints["error_rate_variance"] += (position_step / setup.dt) ** 2
        return joints
