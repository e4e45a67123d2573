"""Whether the compensated wrench is a contact. Equation numbers are those of Farsoni et al.

    ΔF_nc = √Σ (∂F_nc/∂Θ_j·ΔΘ_j)²        (31)
    F_th  = F_min + ΔF_nc                (32)

Θ is the nine values of the motion and the ten parameters of the load, and ΔΘ is their uncertainty. Each axis has its
threshold F_th, in base axes about the tool point.

Two terms are not in the paper. The sum also has the weight that went into the tared bias. F_th also grows by what the
bias may have drifted while a contact kept it from being followed.
"""

import math
from typing import NamedTuple

from pliant.core.types import Array, Flags, Indices, Pose, Record, Records, Vector
from pliant.estimators.wrist.load_regressor import (
    INERTIA,
    MOTION_SIZE,
    NUM_LOAD_PARAMETERS,
    OMEGA,
    motion_column,
    regressor_column,
)
from pliant.estimators.wrist.pose_filter import ACCELERATION, ANGULAR_VELOCITY
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import clip
from pliant.numerics.se3 import pose_of, wrench_in_parent
from pliant.robots.dynamics.kinematics import torques_of

SIGMAS = 2.0  # standard deviations in an uncertainty, for the paper's confidence of 95 %
MAX_UNTRACKED_TIME = 100.0  # s of contact, after which the threshold stops growing for drift


class ThresholdRule(NamedTuple):
    """The terms of a threshold."""

    margin: Array  # (6,) F_min, in N and Nm
    has_motion_term: bool  # whether (31) has the motion's uncertainty
    has_load_term: bool  # whether (31) has the load's uncertainty
    load_uncertainty: float  # ΔΦ/Φ
    drift_uncertainty: Array  # (6,) N/s and Nm/s at which the threshold grows while the bias is not followed


class Outputs(NamedTuple):
    """The arrays of the `Estimate` that `decide` reads and writes, each with a leading axis over the arms."""

    wrench: Array
    threshold: Array
    tau_ext: Array
    contact: Flags
    link: Indices


@kernel
def set_thresholds(
    rule: ThresholdRule, states: Records, P_linear: Array, P_angular: Array, unit: Array, thresholds: Array
) -> None:
    """Write F_th (arms, 6). `P_linear` and `P_angular` are the pose filter's, and `unit` is scratch of ten zeros."""
    for i in range(len(states)):
        state = states[i]
        squares = thresholds[i]  # the sum of (31) is gathered in place
        for axis in range(6):
            squares[axis] = 0.0
        if rule.has_motion_term:
            _add_motion_uncertainty(squares, state, P_linear[i], P_angular[i])
        if rule.has_load_term:
            _add_load_uncertainty(squares, state, rule.load_uncertainty, unit)

        for axis in range(6):
            possible_drift = rule.drift_uncertainty[axis] * state.untracked_time
            thresholds[i, axis] = rule.margin[axis] + math.sqrt(squares[axis]) + possible_drift


@kernel
def _add_motion_uncertainty(squares: Array, state: Record, P_linear: Array, P_angular: Array) -> None:
    """Add the nine terms of (31) for a, ω and ω'. As in the paper, their correlations are neglected."""
    frame = pose_of(state.frame)
    for k in range(MOTION_SIZE):
        if k < OMEGA:  # the linear filter is in base axes, but its variance is the same along any axis
            index = ACCELERATION + k
            variance = P_linear[index, index]
        else:
            index = ANGULAR_VELOCITY + k - OMEGA
            variance = P_angular[index, index]
        _add_square(squares, frame, motion_column(k, state.phi, state.motion), SIGMAS * math.sqrt(variance))


@kernel
def _add_load_uncertainty(squares: Array, state: Record, relative_uncertainty: float, unit: Array) -> None:
    """Add the ten terms of (31) for Φ, and four for the weight in the tared bias, which is as uncertain."""
    frame = pose_of(state.frame)
    for k in range(NUM_LOAD_PARAMETERS):
        _add_square(squares, frame, regressor_column(k, state.motion, unit), relative_uncertainty * state.phi[k])
        if k < INERTIA and state.tare_samples > 0.0:
            at_tare = regressor_column(k, state.tare_motion, unit)
            _add_square(squares, frame, at_tare, relative_uncertainty * state.tare_phi[k])


@kernel
def _add_square(squares: Array, frame: Pose, derivative: tuple[Vector, Vector], uncertainty: float) -> None:
    """Add (∂F_nc/∂Θ_j·ΔΘ_j)² on each axis, once the derivative has been moved out of the sensor's `frame`."""
    force, moment = wrench_in_parent(frame, derivative[0], derivative[1])
    for axis in range(3):
        squares[axis] += (uncertainty * force[axis]) ** 2
        squares[3 + axis] += (uncertainty * moment[axis]) ** 2


@kernel
def decide(
    has_dead_band: bool, max_drift: Array, states: Records, valid: Flags, J: Array, dt: float, out: Outputs
) -> None:
    """Flag a contact, apply the dead band (33), and follow the bias while there is no contact.

    `out` arrives with the filtered wrench and its threshold. `max_drift` (6,) is in N/s and Nm/s.
    """
    last_link = out.tau_ext.shape[1] - 1
    for i in range(len(states)):
        wrench = out.wrench[i]
        threshold = out.threshold[i]

        is_contact = False
        for axis in range(6):
            if abs(wrench[axis]) > threshold[axis]:
                is_contact = True
        out.contact[i] = is_contact
        out.link[i] = last_link if is_contact else -1

        if has_dead_band:
            for axis in range(6):
                wrench[axis] -= clip(wrench[axis], -threshold[axis], threshold[axis])
                threshold[axis] = 0.0
        torques_of(J[i], wrench, out.tau_ext[i])

        _follow_bias(states[i], max_drift, is_contact, valid[i], dt)


@kernel
def _follow_bias(state: Record, max_drift: Array, is_contact: bool, is_valid: bool, dt: float) -> None:
    """Without a contact, move the bias towards the reading with a time constant of 1 s, at up to `max_drift`."""
    if is_contact:
        state.untracked_time = min(state.untracked_time + dt, MAX_UNTRACKED_TIME)
        return

    state.untracked_time = max(state.untracked_time - dt, 0.0)
    if is_valid:
        for axis in range(6):
            state.bias[axis] += dt * clip(state.contact_wrench[axis], -max_drift[axis], max_drift[axis])
