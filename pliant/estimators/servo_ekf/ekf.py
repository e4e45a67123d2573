"""The extended Kalman filter of Roveda et al., (12)-(18), in discrete time. `closed_loop` has its model.

It measures e and e'. As in the paper, the Jacobian (17) neglects the change of B with q.
"""

from typing import NamedTuple

from pliant.core.types import Array, Flags, Record, Records
from pliant.estimators.servo_ekf.closed_loop import (
    ERROR,
    ERROR_RATE,
    INTEGRAL,
    TAU_EXT,
    process_covariance,
    transition_matrix,
)
from pliant.numerics.jit import kernel
from pliant.numerics.kalman import apply_covariance_update, predict_covariance, update_scalar
from pliant.numerics.linalg import clip, copy_into


class Model(NamedTuple):
    """What is the same for every arm and every tick. The arms have n joints."""

    joints: Records  # (n,) of JOINT_PARAMS
    is_compensated: bool  # whether the servo adds τ_bias to its torque: (7)
    q_tau: float  # Nm²/s, the spectral density of the rate of τ_ext
    max_gap: float  # s, the longest time between two readings that the filter can bridge


class Filters(NamedTuple):
    """One filter per arm, and what it keeps of the last reading that it used."""

    x: Array  # (arms, 4n) state: e', e, y and τ_ext
    P: Array  # (arms, 4n, 4n) covariance of the state
    last_time: Array  # (arms,) s
    last_dq_ref: Array  # (arms, n) rad/s
    last_tau_bias: Array  # (arms, n) Nm


class Work(NamedTuple):
    """Scratch for one arm's step."""

    F: Array  # (4n, 4n) transition matrix
    Q: Array  # (4n, 4n) process covariance
    u: Array  # (n,) Nm, the model's input
    is_winding_up: Flags  # (n,) whether integrating would push the servo further past its torque limit
    factor: Array  # (n, n)
    vector: Array  # (n,)
    matrix: Array  # (4n, 4n)


class Inputs(NamedTuple):
    """One tick's readings, and the nominal model's terms at them."""

    episode_start: Flags  # (arms,)
    time: Array  # (arms,) s
    q: Array  # (arms, n) rad
    dq: Array  # (arms, n) rad/s
    q_ref: Array  # (arms, n) rad
    dq_ref: Array  # (arms, n) rad/s
    M: Array  # (arms, n, n) kg m²
    tau_bias: Array  # (arms, n) Nm, C·q' + g + friction


@kernel
def step(model: Model, filters: Filters, work: Work, inputs: Inputs, valid: Flags, tau_ext: Array) -> None:
    """One tick for every arm. It writes `tau_ext` (arms, n), and clears `valid` (arms,) after too long a gap.

    The filter starts anew only with an episode, because it can find y only while nothing touches the arm.
    """
    n = len(model.joints)
    for i in range(len(filters.x)):
        x = filters.x[i]
        P = filters.P[i]
        dt = inputs.time[i] - filters.last_time[i]

        if inputs.episode_start[i]:
            _initialise(model, inputs, i, x, P)
        elif not valid[i] or not 0.0 <= dt <= model.max_gap:
            valid[i] = False
            for j in range(n):
                tau_ext[i, j] = 0.0
            continue  # `last_time` stays, so a gap that has grown too long lasts until the next episode
        elif dt > 0.0:  # a repeated report has dt = 0, and brings nothing new
            _find_input(model, filters, inputs, i, dt, work.u, work.is_winding_up)
            _predict(model, work, inputs.M[i], dt, x, P)
            _correct(model.joints, inputs, i, x, P, work.matrix)

        copy_into(tau_ext[i], x[TAU_EXT * n :])
        filters.last_time[i] = inputs.time[i]
        copy_into(filters.last_dq_ref[i], inputs.dq_ref[i])
        copy_into(filters.last_tau_bias[i], inputs.tau_bias[i])


@kernel
def _initialise(model: Model, inputs: Inputs, i: int, x: Array, P: Array) -> None:
    """Start arm i's filter with τ_ext = 0, and with the y at which the servo holds the arm in balance."""
    n = len(model.joints)
    for row in range(len(P)):
        for column in range(len(P)):
            P[row, column] = 0.0

    for j in range(n):
        joint = model.joints[j]
        error = _measured_error(joint, inputs.q_ref[i, j], inputs.q[i, j])
        error_rate = inputs.dq_ref[i, j] - inputs.dq[i, j]
        tau_pid = 0.0 if model.is_compensated else inputs.tau_bias[i, j]

        x[ERROR_RATE * n + j] = error_rate
        x[ERROR * n + j] = error
        x[INTEGRAL * n + j] = tau_pid - joint.kp * error - joint.kd * error_rate
        x[TAU_EXT * n + j] = 0.0
        P[ERROR_RATE * n + j, ERROR_RATE * n + j] = joint.error_rate_variance
        P[ERROR * n + j, ERROR * n + j] = joint.error_variance


@kernel
def _find_input(
    model: Model, filters: Filters, inputs: Inputs, i: int, dt: float, u: Array, is_winding_up: Flags
) -> None:
    """Write arm i's input u = -B·q_ref'' - τ_bias - excess, and which joints would wind up.

    `excess` is the torque that the servo asks for beyond its limit. A compensated servo has no τ_bias in u.
    """
    n = len(model.joints)
    x = filters.x[i]
    dq_ref = inputs.dq_ref[i]
    last_dq_ref = filters.last_dq_ref[i]
    for j in range(n):
        joint = model.joints[j]
        error = x[ERROR * n + j]
        tau_bias = 0.5 * (inputs.tau_bias[i, j] + filters.last_tau_bias[i, j])

        demand = joint.kp * error + joint.kd * x[ERROR_RATE * n + j] + x[INTEGRAL * n + j]
        if model.is_compensated:
            demand += tau_bias
        excess = demand - clip(demand, -joint.torque_limit, joint.torque_limit)
        is_winding_up[j] = excess * error > 0.0

        u[j] = -joint.rotor_inertia * (dq_ref[j] - last_dq_ref[j]) / dt - excess
        if not model.is_compensated:
            u[j] -= tau_bias
        for k in range(n):
            u[j] -= inputs.M[i, j, k] * (dq_ref[k] - last_dq_ref[k]) / dt


@kernel
def _predict(model: Model, work: Work, M: Array, dt: float, x: Array, P: Array) -> None:
    """x ← F·(x + (0, 0, 0, u)) for all but τ_ext, which stays, and P ← F·P·Fᵀ + Q."""
    n = len(model.joints)
    F = work.F
    transition_matrix(model.joints, M, dt, F, work.factor, work.vector)
    process_covariance(model.joints, F, model.q_tau, dt, work.Q)

    x_next = work.matrix[0, : TAU_EXT * n]
    for row in range(len(x_next)):
        total = 0.0
        for k in range(TAU_EXT * n):
            total += F[row, k] * x[k]
        for j in range(n):
            total += F[row, TAU_EXT * n + j] * (x[TAU_EXT * n + j] + work.u[j])
        x_next[row] = total

    for j in range(n):
        if work.is_winding_up[j]:  # the servo's anti-windup holds its integral
            x_next[INTEGRAL * n + j] = x[INTEGRAL * n + j]
    copy_into(x, x_next)
    predict_covariance(P, F, work.Q, work.matrix)


@kernel
def _correct(joints: Records, inputs: Inputs, i: int, x: Array, P: Array, work: Array) -> None:
    """Correct arm i's filter with the measured e and e', one value at a time."""
    n = len(joints)
    for j in range(n):
        joint = joints[j]
        error = _measured_error(joint, inputs.q_ref[i, j], inputs.q[i, j])
        error_rate = inputs.dq_ref[i, j] - inputs.dq[i, j]
        update_scalar(x, P, ERROR * n + j, error, joint.error_variance, work, 2 * j)
        update_scalar(x, P, ERROR_RATE * n + j, error_rate, joint.error_rate_variance, work, 2 * j + 1)
    apply_covariance_update(P, work, 2 * n)


@kernel
def _measured_error(joint: Record, q_ref: float, q: float) -> float:
    """e, but zero within half an encoder step. Otherwise the rounding of an arm at rest would integrate without end."""
    error = q_ref - q
    return error if abs(error) > 0.5 * joint.position_step else 0.0
