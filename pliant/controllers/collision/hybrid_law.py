"""The kernels of `Hybrid`: the phases of a contact, and (11)-(17) of De Luca and Mattone. The arms have n joints."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pliant.core.types import Array, Flags, Record, Records, record_type
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import clip, copy_into
from pliant.numerics.se3 import put_vector

LOST_TIME = 0.5  # s without contact, after which the arm gives up
MAX_NORMAL_TRAVEL = 0.15  # rad along r̂, after which it gives up too, since the obstacle is not fixed
DEFAULT_TORQUE_FACTOR = 3.0  # the default f_d, over the mean joint threshold
MIN_TANGENT_LENGTH = 1e-4  # a shorter remainder of a tangent has no reliable direction


class Phase(IntEnum):
    """Within an episode, an arm's phase only rises."""

    FREE = 0  # it follows the reference
    TOUCHING = 1  # a contact has been flagged, and the arm is coming to rest
    SLIDING = 2  # hybrid control
    LOST = 3  # it has given the contact up, and holds its posture


_CONTACT_STATE = record_type(
    phase=int,
    still_since=float,  # s: when the arm was at `q_still`
    sliding_since=float,  # s
    last_contact_time=float,  # s
    f_d=float,  # Nm
    force_integral=float,  # Nm: ki_f·∫(f_d - f) dt
    normal_travel=float,  # rad: ∫r̂·q' dt while sliding
)


class Law(NamedTuple):
    """The parameters of `Hybrid`, which says what they mean."""

    kp_s: float  # 1/s
    ki_s: float  # 1/s²
    kp_f: float
    ki_f: float  # 1/s
    normal_damping: float  # 1/s
    amplitude: float  # rad/s
    frequency: float  # Hz
    rest_speed: float  # rad/s
    rest_time: float  # s
    torque: float  # Nm; 0 stands for the default
    continues: bool  # whether `on_contact` is `continue`


class JointRange(NamedTuple):
    """The joint positions within which the arm may keep a contact."""

    lower: Array  # (n,) rad
    upper: Array  # (n,) rad


class Contacts(NamedTuple):
    """What is known of each arm's contact."""

    states: Records  # (arms,)
    q_still: Array  # (arms, n) rad: the posture that the arm has stayed near
    r_hat: Array  # (arms, n) r̂ = r/|r|
    tangents: Array  # (arms, n - 1, n) the columns of T
    s_integral: Array  # (arms, n - 1) rad: ∫(s_d - s) dt


class Readings(NamedTuple):
    """This tick's measurement and estimate."""

    time: Array  # (arms,) s
    valid: Flags  # (arms,)
    q: Array  # (arms, n) rad
    dq: Array  # (arms, n) rad/s
    contact: Flags  # (arms,)
    r: Array  # (arms, n) Nm: the residual
    r_threshold: Array  # (arms, n) Nm


class Outputs(NamedTuple):
    """The terms of (15). The first two come filled by computed torque, and are overwritten for an arm that slides."""

    dq_desired: Array  # (arms, n) rad/s: T·s_d, at which friction is compensated
    ddq: Array  # (arms, n) rad/s²: T·u_s, and the damping along r̂
    tau_press: Array  # (arms, n) Nm: -r̂·u_f
    report: Array  # (arms, 3) f, the first s and the first s_d: see `Hybrid.sliding`


def make_contacts(num_arms: int, n: int) -> Contacts:
    """The contacts of arms that are all free."""
    return Contacts(
        states=np.zeros(num_arms, _CONTACT_STATE),
        q_still=np.zeros((num_arms, n)),
        r_hat=np.zeros((num_arms, n)),
        tangents=np.zeros((num_arms, n - 1, n)),
        s_integral=np.zeros((num_arms, n - 1)),
    )


@kernel
def step(law: Law, joint_range: JointRange, contacts: Contacts, outputs: Outputs, now: Readings, dt: float) -> None:
    """One tick for every arm: advance its phase, and apply the hybrid law if it slides."""
    n = now.q.shape[1]
    for i in range(len(contacts.states)):
        state = contacts.states[i]
        r_hat = contacts.r_hat[i]
        time = now.time[i]

        if state.phase == Phase.FREE and now.contact[i]:
            _begin_touching(contacts, i, time, now.q[i], outputs.dq_desired[i])

        f = math.sqrt(_dot(now.r[i], now.r[i]))  # (11)
        is_touching = now.contact[i] and f > 0.0
        if is_touching:  # otherwise r̂ is undefined, and the last one stands
            state.last_contact_time = time
            for j in range(n):
                r_hat[j] = now.r[i, j] / f

        if state.phase == Phase.TOUCHING:
            is_at_rest = _has_come_to_rest(law, state, contacts.q_still[i], time, now.q[i])
            is_pressing = is_touching or law.continues  # a soft regulator may press with less than the threshold
            if is_at_rest and is_pressing:
                _begin_sliding(law, state, time, now.r_threshold[i])

        needs_contact = state.phase == Phase.SLIDING or (state.phase == Phase.TOUCHING and not law.continues)
        if needs_contact and (not now.valid[i] or _must_give_up(state, joint_range, time, now.q[i])):
            state.phase = Phase.LOST

        if state.phase == Phase.SLIDING:
            _orthonormalise(contacts.tangents[i], r_hat)
            s, s_d = _control_motion(law, contacts, outputs, i, now.dq[i], time - state.sliding_since, dt)
            u_f = _control_force(law, state, f, dt)
            state.normal_travel += dt * _dot(r_hat, now.dq[i])
            for j in range(n):
                outputs.tau_press[i, j] = -u_f * r_hat[j]
            put_vector(outputs.report[i], 0, (f, s, s_d))
        else:
            _set_to_zero(outputs.tau_press[i])
            put_vector(outputs.report[i], 0, (math.nan, math.nan, math.nan))


@kernel
def _control_motion(
    law: Law, contacts: Contacts, outputs: Outputs, i: int, dq: Array, time: float, dt: float
) -> tuple[float, float]:
    """Write T·s_d and T·u_s of (17) for arm i, which has slid for `time` (s). Return the first s and s_d."""
    n = len(dq)
    r_hat = contacts.r_hat[i]
    tangents = contacts.tangents[i]
    s_integral = contacts.s_integral[i]
    ddq = outputs.ddq[i]

    # The feedforward, which only the first tangent has, and the damping along r̂.
    omega = 2.0 * math.pi * law.frequency
    s_d = law.amplitude * math.sin(omega * time)
    ds_d = law.amplitude * omega * math.cos(omega * time)
    normal_velocity = _dot(r_hat, dq)
    for j in range(n):
        outputs.dq_desired[i, j] = s_d * tangents[0, j]
        ddq[j] = ds_d * tangents[0, j] - law.normal_damping * normal_velocity * r_hat[j]

    # The feedback. T is orthonormal, so s = Tᵀ·q'.
    for k in range(n - 1):
        s = _dot(tangents[k], dq)
        error = s_d - s if k == 0 else -s
        s_integral[k] += dt * error
        feedback = law.kp_s * error + law.ki_s * s_integral[k]
        for j in range(n):
            ddq[j] += feedback * tangents[k, j]
    return _dot(tangents[0], dq), s_d


@kernel
def _control_force(law: Law, state: Record, f: float, dt: float) -> float:
    """u_f of (17), in Nm. The integral term is kept within ±f_d, against windup."""
    f_d = state.f_d
    state.force_integral = clip(state.force_integral + dt * law.ki_f * (f_d - f), -f_d, f_d)
    return float(f_d + (law.kp_f - 1.0) * (f_d - f) + state.force_integral)


@kernel
def _begin_touching(contacts: Contacts, i: int, time: float, q: Array, dq_desired: Array) -> None:
    state = contacts.states[i]
    state.phase = Phase.TOUCHING
    state.still_since = time
    state.force_integral = 0.0
    state.normal_travel = 0.0
    copy_into(contacts.q_still[i], q)
    _set_to_zero(contacts.r_hat[i])
    _set_to_zero(contacts.s_integral[i])

    # The first tangent is the way that the arm came. `_orthonormalise` finds the others.
    tangents = contacts.tangents[i]
    copy_into(tangents[0], dq_desired)
    for k in range(1, len(tangents)):
        _set_to_zero(tangents[k])


@kernel
def _has_come_to_rest(law: Law, state: Record, q_still: Array, time: float, q: Array) -> bool:
    """Judged by the distance moved, since a single encoder step would pass any limit on the speed itself."""
    distance_squared = 0.0
    for j in range(len(q)):
        distance_squared += (q[j] - q_still[j]) ** 2
    if math.sqrt(distance_squared) > law.rest_speed * law.rest_time:
        copy_into(q_still, q)
        state.still_since = time
    return bool(time - state.still_since >= law.rest_time)


@kernel
def _begin_sliding(law: Law, state: Record, time: float, r_threshold: Array) -> None:
    state.phase = Phase.SLIDING
    state.sliding_since = time
    state.last_contact_time = time
    state.f_d = law.torque
    if law.torque == 0.0:
        n = len(r_threshold)
        for j in range(n):
            state.f_d += DEFAULT_TORQUE_FACTOR * r_threshold[j] / n


@kernel
def _must_give_up(state: Record, joint_range: JointRange, time: float, q: Array) -> bool:
    """Whether a joint is near its end, the contact is gone, or the obstacle has moved."""
    for j in range(len(q)):
        if not joint_range.lower[j] < q[j] < joint_range.upper[j]:
            return True
    return bool(time - state.last_contact_time > LOST_TIME or abs(state.normal_travel) > MAX_NORMAL_TRAVEL)


@kernel
def _orthonormalise(tangents: Array, r_hat: Array) -> None:
    """Gram-Schmidt on the last tick's tangents. They turn as little as is needed, so s never changes its sign."""
    n = len(r_hat)
    next_joint = 0
    for k in range(len(tangents)):
        tangent = tangents[k]
        length = 0.0
        for _ in range(n + 1):
            _remove_component(tangent, r_hat)
            for earlier in range(k):
                _remove_component(tangent, tangents[earlier])
            length = math.sqrt(_dot(tangent, tangent))
            if length > MIN_TANGENT_LENGTH:
                break
            # Nothing is left of this tangent, so try a joint's axis in its place.
            tangent[next_joint % n] = 1.0
            next_joint += 1
        for j in range(n):
            tangent[j] /= length


@kernel
def _remove_component(vector: Array, unit: Array) -> None:
    """vector -= (vector·unit)·unit."""
    component = _dot(vector, unit)
    for j in range(len(vector)):
        vector[j] -= component * unit[j]


@kernel
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total


@kernel
def _set_to_zero(vector: Array) -> None:
    for j in range(len(vector)):
        vector[j] = 0.0
