"""External torque from how far the servo lets the arm be pushed."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pliant.core.types import Array, Flags, Records, Values, record_type
from pliant.core.validation import InputError, UnsuitableError, broadcast_to_size, check_array, check_bool, check_float
from pliant.estimators.base import Estimate, Estimator
from pliant.estimators.contact.wrench_map import WrenchMap, servo_tolerance
from pliant.estimators.momentum.base import default_bandwidth
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import kernel
from pliant.numerics.kalman import apply_covariance_update, predict_covariance, update_scalar
from pliant.numerics.linalg import cho_solve, cholesky, clip, copy_into

RATE, ERROR, INTEGRAL, TORQUE = range(4)  # the state's blocks, of one value per joint
DISTURBANCE = 1e-3  # Nm²·s: the density of the white torque that the model misses
SLIP = 1e-9  # rad²/s: likewise of the difference between the reported velocity and the change of position
LONGEST_GAP = 0.03  # s, or three ticks
_LEAST_POSITION_NOISE = 1e-6
_LEAST_VELOCITY_NOISE = 1e-3

JOINT = record_type(
    **dict.fromkeys(("kp", "ki", "kd", "rotor", "most", "step", "error_variance", "rate_variance"), float)
)


@dataclass(kw_only=True)
class ServoEKF(Estimator):
    """Extended Kalman filter on the servo's closed loop (Roveda et al.). It reads no torque and no current.

    With e = q_ref - q, the state is e', e, the integral term y and τ_ext, and
    B(q)·(q_ref'' - e'') = kp·e + kd·e' + y + τ_ext - n, y' = ki·e: (8)-(18). n is C·q' + g + friction, or zero
    under a `compensated` servo. Nothing may touch the arm at the start, where y is found. The
    servo is taken to stop integrating at its torque limit. After a gap of over LONGEST_GAP, y is lost, and the
    estimate is not valid until the next reset.

    `kp`, `ki`, `kd` and `compensated` are the servo's; a simulation supplies them. `bandwidth` is in rad/s.
    """

    reads: ClassVar[tuple[str, ...]] = ("q_ref",)

    kp: Values | None = None
    ki: Values | None = None
    kd: Values | None = None
    compensated: bool | None = None
    bandwidth: float | None = None
    force_only: bool = False

    def __post_init__(self) -> None:
        given = {name: getattr(self, name) for name in ("kp", "ki", "kd") if getattr(self, name) is not None}
        if 0 < len(given) < 3:
            raise InputError("servo-ekf takes all of kp, ki and kd, or none of them.")
        for name, gain in given.items():
            check_array(name, gain, "non-negative" if name == "ki" else "positive")
        if self.bandwidth is not None:
            check_float("bandwidth", self.bandwidth, "positive")
        check_bool("compensated", False if self.compensated is None else self.compensated)
        check_bool("force_only", self.force_only)

    def start(self, setup: Setup) -> None:
        robot = setup.arm.robot
        count = setup.num_arms
        n = setup.arm.joint_count
        if setup.control != "position":
            raise UnsuitableError("servo-ekf watches the position servo, which does not run under torque control.")
        if self.kp is None and not setup.knows_servo:
            raise UnsuitableError(
                "servo-ekf needs the gains of the arm's position servo, and vendors do not publish theirs. "
                "If you know them, give them as in servo-ekf(kp=[...], ki=[...], kd=[...], compensated=true)."
            )
        self._joints = joints = np.zeros(n, JOINT)
        for name in ("kp", "ki", "kd"):
            given = getattr(self, name)
            joints[name] = (
                robot.per_joint(getattr(robot.servo, name)) if given is None else broadcast_to_size(name, given, n)
            )
        joints["most"] = robot.per_joint(robot.limits.torque)
        joints["rotor"] = setup.arm.hidden_rotor
        joints["step"] = robot.per_joint(robot.realism.position_step)
        joints["error_variance"] = joints["step"] ** 2 / 12 + _LEAST_POSITION_NOISE**2
        joints["rate_variance"] = robot.per_joint(robot.realism.velocity_noise) ** 2 + _LEAST_VELOCITY_NOISE**2
        joints["rate_variance"] += setup.arm.has_coarse_velocity * (joints["step"] / setup.dt) ** 2
        self._is_compensated = robot.servo.compensated if self.compensated is None else self.compensated
        self._wander = DISTURBANCE * (self.bandwidth or default_bandwidth(setup)) ** 2
        self._map = WrenchMap(setup, self.force_only, servo_tolerance(setup.arm))
        self.state = np.zeros((count, 4 * n))
        self.covariance = np.zeros((count, 4 * n, 4 * n))
        self._still, self._load, self._last_load, self._last_dq_ref = np.zeros((4, count, n))
        self._last_times = np.zeros(count)
        self._longest_gap = max(LONGEST_GAP, 3.01 * setup.dt)
        self._scratch = np.zeros((3, 4 * n, 4 * n)), np.zeros((n, n)), np.zeros((3, n))

    def update(self, measurement: Measurement, estimate: Estimate) -> None:
        terms = measurement.terms
        terms.motor_torque(self._still, measurement.dq_ref, self._load)
        _advance(
            self._joints,
            self.state,
            self.covariance,
            self._wander,
            self._is_compensated,
            self._longest_gap,
            measurement.time,
            self._last_times,
            measurement.episode_start,
            measurement.valid,
            terms.inertia,
            measurement.q,
            measurement.dq,
            measurement.q_ref,
            measurement.dq_ref,
            self._last_dq_ref,
            self._load,
            self._last_load,
            estimate.tau_ext,
            *self._scratch,
        )
        self._map.apply(measurement, estimate)


@kernel
def _advance(
    joints: Records,
    states: Array,
    covariances: Array,
    wander: float,
    is_compensated: bool,
    longest_gap: float,
    times: Array,
    last_times: Array,
    restart: Flags,
    valid: Flags,
    inertia: Array,
    q: Array,
    dq: Array,
    q_ref: Array,
    dq_ref: Array,
    last_dq_ref: Array,
    load: Array,
    last_load: Array,
    tau_ext: Array,
    matrices: Array,
    factor: Array,
    vectors: Array,
) -> None:
    n = len(joints)
    transition = matrices[0]
    noise = matrices[1]
    spare = matrices[2]
    for i in range(len(states)):
        state = states[i]
        covariance = covariances[i]
        drive = vectors[0]
        errors = vectors[1]
        held = vectors[2]
        dt = times[i] - last_times[i]
        valid[i] = restart[i] or (valid[i] and 0.0 <= dt <= longest_gap)
        if not valid[i]:
            for j in range(n):
                tau_ext[i, j] = 0.0
            continue
        last_times[i] = times[i]
        if dt > 0.0 and not restart[i]:
            for j in range(n):  # all that drives the error acts like an external torque
                joint = joints[j]
                error = state[ERROR * n + j]
                mean_load = 0.5 * (load[i, j] + last_load[i, j])
                wanted = joint.kp * error + joint.kd * state[j] + state[INTEGRAL * n + j] + is_compensated * mean_load
                refused = wanted - clip(wanted, -joint.most, joint.most)
                held[j] = state[INTEGRAL * n + j] if refused * error > 0.0 else math.nan  # the servo's anti-windup
                drive[j] = joint.rotor * (last_dq_ref[i, j] - dq_ref[i, j]) / dt - refused
                drive[j] -= (not is_compensated) * mean_load
                for k in range(n):
                    drive[j] += inertia[i, j, k] * (last_dq_ref[i, k] - dq_ref[i, k]) / dt
            discretise(joints, inertia[i], dt, transition, factor, errors)
            _predict(joints, state, transition, drive, wander, dt, noise, spare[0])
            predict_covariance(covariance, transition, noise, spare)
            for j in range(n):
                state[INTEGRAL * n + j] = state[INTEGRAL * n + j] if math.isnan(held[j]) else held[j]
        for j in range(n):
            joint = joints[j]
            error = q_ref[i, j] - q[i, j]
            rate = dq_ref[i, j] - dq[i, j]
            error *= abs(error) > 0.5 * joint.step  # or the rounding of an arm at rest would integrate without end
            if restart[i]:
                state[RATE * n + j] = rate
                state[ERROR * n + j] = error
                state[TORQUE * n + j] = 0.0
                state[INTEGRAL * n + j] = (not is_compensated) * load[i, j] - joint.kp * error - joint.kd * rate
                for block in range(4):
                    for column in range(4 * n):
                        covariance[block * n + j, column] = 0.0
                covariance[j, j] = joint.rate_variance
                covariance[n + j, n + j] = joint.error_variance
            elif dt > 0.0:
                update_scalar(state, covariance, ERROR * n + j, error, joint.error_variance, spare, 2 * j)
                update_scalar(state, covariance, RATE * n + j, rate, joint.rate_variance, spare, 2 * j + 1)
        if dt > 0.0 and not restart[i]:
            apply_covariance_update(covariance, spare, 2 * n)
        copy_into(tau_ext[i], state[TORQUE * n :])
        copy_into(last_load[i], load[i])
        copy_into(last_dq_ref[i], dq_ref[i])


@kernel
def discretise(joints: Records, inertia: Array, dt: float, transition: Array, factor: Array, mean: Array) -> None:
    """The transition matrix by the trapezoidal rule, which is stable however stiff the servo.

    With h = dt/2, the step's mean e' solves (B/h + kd + h·kp + h²·ki)·w = B·e'/h - (kp + h·ki)·e - y - τ_ext.
    """
    n = len(joints)
    half = 0.5 * dt
    for j in range(n):
        for k in range(n):
            factor[j, k] = inertia[j, k] / half
        factor[j, j] += joints[j].rotor / half + joints[j].kd + half * joints[j].kp + half**2 * joints[j].ki
    cholesky(factor)
    for k in range(n):
        for j in range(n):
            mean[j] = 1.0 * (j == k)
        cho_solve(factor, mean)
        stiffness = joints[k].kp + half * joints[k].ki
        for block in range(4):
            # B/h is the factored matrix less its gains, so each block is a multiple of one solution.
            factor_of_block = joints[k].kd + half * stiffness if block == RATE else stiffness if block == ERROR else 1.0
            column = block * n + k
            for j in range(n):
                w = (column == j) - factor_of_block * mean[j]
                own_error = column == ERROR * n + j
                transition[RATE * n + j, column] = 2.0 * w - (column == j)
                transition[ERROR * n + j, column] = own_error + dt * w
                integral = (column == INTEGRAL * n + j) + dt * joints[j].ki * (own_error + half * w)
                transition[INTEGRAL * n + j, column] = integral
                transition[TORQUE * n + j, column] = column == TORQUE * n + j


@kernel
def _predict(
    joints: Records,
    state: Array,
    transition: Array,
    drive: Array,
    wander: float,
    dt: float,
    noise: Array,
    predicted: Array,
) -> None:
    """Advance the state, and set the lower triangle of the process noise."""
    n = len(drive)
    for row in range(3 * n):
        predicted[row] = 0.0
        for k in range(4 * n):
            predicted[row] += transition[row, k] * (state[k] + (drive[k - 3 * n] if k >= 3 * n else 0.0))
        for column in range(row + 1):
            total = 0.0
            for k in range(3 * n, 4 * n):
                total += transition[row, k] * transition[column, k]
            noise[row, column] = total * DISTURBANCE / dt
    copy_into(state, predicted[: 3 * n])
    for j in range(n):
        error = ERROR * n + j
        integral = INTEGRAL * n + j
        share = 0.5 * dt * joints[j].ki
        noise[error, error] += SLIP * dt
        noise[integral, error] += SLIP * dt * share
        noise[integral, integral] += SLIP * dt * share**2
        noise[TORQUE * n + j, TORQUE * n + j] = wander * dt
