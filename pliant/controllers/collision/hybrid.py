"""Sliding along an unknown obstacle after a collision."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from pliant.controllers.motion.computed_torque import ComputedTorque
from pliant.controllers.track import Track
from pliant.core.types import Array, Flags, Record, Records, Values, record_type
from pliant.core.validation import InputError, UnsuitableError, check_array, check_float, one_of
from pliant.estimators.base import Estimate
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import clip, copy_into

FREE, TOUCHING, SLIDING, LOST = range(4)
LOST_TIME = 0.5  # s without contact after which the arm gives up, and holds its posture
MOST_YIELD, LIMIT_MARGIN = 0.15, 0.05  # rad along r̂, and from a joint's end, at which it gives up too

_GAINS = ("kp_s", "ki_s", "kp_f", "ki_f", "normal_damping")
_LAW = record_type(
    **dict.fromkeys((*_GAINS, "torque", "amplitude", "frequency", "rest_speed", "rest_time"), float), continues=bool
)
_STATE = record_type(phase=int, **dict.fromkeys(("since", "seen", "wanted", "force_integral", "yielded"), float))
_NORMAL, _ANCHOR, _INTEGRAL, _TANGENTS = range(4)  # rows of an arm's vectors; the n - 1 tangents come last


@dataclass(kw_only=True)
class Hybrid(Track):
    """Hybrid force and motion control in joint space, from the residual r alone (De Luca and Mattone).

    The arm follows the reference by computed torque. Once a contact is flagged and the arm has come to rest,
    τ = M·T·u_s - r̂·u_f + C·q' + g, where r̂ = r/|r| and the columns of T span the rest: (11)-(17). f = |r| is held
    at `torque` (Nm; by default three times the mean joint threshold). Near a joint, that takes a large force.
    The first entry of s = Tᵀ·q', which is
    the way that the arm came, follows amplitude·sin(2π·frequency·t) in rad/s; the others are held at zero.

    normal_damping: in 1/s, of the motion along r̂. The paper has none, and a heavy link then bounces.
    on_contact: `stop` brakes; `continue` goes on toward the reference, which only a very soft obstacle allows.
    rest_speed, rest_time: at rest is a mean speed below the one (rad/s) for the other (s).
    free_gains: kp and kd of the computed torque. The contact must be frictionless, and the residual's gains equal.
    """

    command: ClassVar[str] = "torque"
    presets: ClassVar = {
        "de-luca": {"kp_s": 2, "ki_s": 1, "kp_f": 0.01, "ki_f": 0.1, "torque": 0.1, "amplitude": 0.2}
        | {"frequency": 0.1, "on_contact": "continue", "free_gains": (9, 6), "normal_damping": 0}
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
        self._own_law()
        if self.free_gains is not None and check_array("free_gains", self.free_gains, "positive").shape != (2,):
            raise InputError(f"free_gains needs two values, kp and kd; got {self.free_gains}.")

    @property
    def sliding(self) -> Array:
        """Of a running `policy.controller`, per arm: f, the first entry of s, and its set-point; NaN unless sliding."""
        return self._report.copy()

    def start(self, setup: Setup) -> None:
        count = setup.num_arms
        n = setup.arm.joint_count
        if n < 2:
            raise UnsuitableError("hybrid needs two joints or more: one to press, and one to slide.")
        super().start(setup)
        gains = None if self.free_gains is None else tuple(np.asarray(self.free_gains, dtype=float).tolist())
        self._servo, self._law = ComputedTorque(setup, gains), self._own_law()
        self._states = np.zeros(count, _STATE)
        self._vectors = np.zeros((count, _TANGENTS + n - 1, n))
        robot = setup.arm.robot
        self._lower = robot.per_joint(robot.limits.lower) + LIMIT_MARGIN
        self._upper = robot.per_joint(robot.limits.upper) - LIMIT_MARGIN
        self._pressing = np.zeros((count, n))
        self._report = np.full((count, 3), np.nan)

    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        phases = np.where(measurement.episode_start, FREE, self._states["phase"])
        servo = self._servo
        self._follower.override_velocity(phases > (FREE if self.on_contact == "stop" else TOUCHING), 0.0)
        self._follower.rest_at(phases == SLIDING, measurement.q)
        servo.aim(measurement, super().update(measurement, estimate))
        _advance(
            self._law,
            self._states,
            self._vectors,
            measurement.dt,
            measurement.time,
            measurement.episode_start,
            measurement.valid & ((measurement.q > self._lower) & (measurement.q < self._upper)).all(axis=1),
            measurement.q,
            measurement.dq,
            estimate.contact,
            estimate.tau_ext,
            estimate.tau_threshold,
            servo.speeds,
            servo.accelerations,
            self._pressing,
            self._report,
        )
        servo.forget(self._states["phase"] == SLIDING)
        return servo.torques(measurement) + self._pressing

    def _own_law(self) -> Records:
        law = np.zeros(1, _LAW)
        for name in (*_GAINS, "amplitude", "frequency", "rest_speed", "rest_time"):
            law[name] = check_float(name, getattr(self, name), "positive" if "rest" in name else "non-negative")
        law["torque"] = 0 if self.torque is None else check_float("torque", self.torque, "positive")
        law["continues"] = one_of("on_contact", self.on_contact, ["stop", "continue"]) == "continue"
        return law


@kernel
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total


@kernel
def _orthonormalise(vectors: Array) -> None:
    """Turn the tangents as little as is needed to stay across the normal, so that s never changes sign."""
    n = vectors.shape[1]
    spare = 0
    for row in range(_TANGENTS, len(vectors)):
        tangent = vectors[row]
        length = 0.0
        for _ in range(n + 1):
            for earlier in range(_TANGENTS - 1, row):
                other = vectors[earlier if earlier >= _TANGENTS else _NORMAL]
                overlap = _dot(tangent, other)
                for j in range(n):
                    tangent[j] -= overlap * other[j]
            length = math.sqrt(_dot(tangent, tangent))
            if length > 1e-4:
                break
            tangent[spare % n], spare = 1.0, spare + 1  # nothing is left of it, so try a joint's axis
        for j in range(n):
            tangent[j] /= length


@kernel
def _wait_for_rest(law: Record, state: Record, vectors: Array, time: float, q: Array) -> bool:
    """By the distance moved, since a single encoder step would pass any limit on the speed itself."""
    moved = 0.0
    for j in range(len(q)):
        moved += (q[j] - vectors[_ANCHOR, j]) ** 2
    if math.sqrt(moved) > law.rest_speed * law.rest_time:
        copy_into(vectors[_ANCHOR], q)
        state.since = time
    return bool(time - state.since >= law.rest_time)


@kernel
def _advance(
    laws: Records,
    states: Records,
    all_vectors: Array,
    dt: float,
    times: Array,
    restart: Flags,
    valid: Flags,
    q: Array,
    dq: Array,
    contact: Flags,
    residuals: Array,
    thresholds: Array,
    speeds: Array,
    accelerations: Array,
    pressing: Array,
    reports: Array,
) -> None:
    law = laws[0]
    n = q.shape[1]
    for i in range(len(states)):
        state = states[i]
        vectors = all_vectors[i]
        time = times[i]
        if restart[i]:
            state.phase = FREE
        if state.phase == FREE and contact[i]:
            state.phase = TOUCHING
            state.since = time
            state.force_integral = 0.0
            state.yielded = 0.0
            for row in range(len(vectors)):
                for j in range(n):
                    vectors[row, j] = q[i, j] if row == _ANCHOR else speeds[i, j] if row == _TANGENTS else 0.0
        force = math.sqrt(_dot(residuals[i], residuals[i]))
        is_touching = contact[i] and force > 0.0
        if is_touching:  # otherwise r̂ is undefined, and the last one stands
            state.seen = time
            for j in range(n):
                vectors[_NORMAL, j] = residuals[i, j] / force
        is_pressing = is_touching or law.continues  # a soft regulator may press with less than the threshold
        if state.phase == TOUCHING and _wait_for_rest(law, state, vectors, time, q[i]) and is_pressing:
            state.phase = SLIDING
            state.since = time
            state.seen = time
            state.wanted = law.torque
            for j in range(n if law.torque == 0.0 else 0):
                state.wanted += 3.0 * thresholds[i, j] / n
        is_expected = state.phase == SLIDING or (state.phase == TOUCHING and not law.continues)
        if is_expected and (time - state.seen > LOST_TIME or abs(state.yielded) > MOST_YIELD or not valid[i]):
            state.phase = LOST
        for j in range(n):
            pressing[i, j] = 0.0
        reports[i, 0] = reports[i, 1] = reports[i, 2] = math.nan
        if state.phase == SLIDING:
            _slide(law, vectors, dt, time - state.since, dq[i], speeds[i], accelerations[i], reports[i])
            reports[i, 0] = force
            shortfall = state.wanted - force
            state.yielded += dt * _dot(vectors[_NORMAL], dq[i])
            state.force_integral = clip(state.force_integral + dt * law.ki_f * shortfall, -state.wanted, state.wanted)
            effort = state.wanted + (law.kp_f - 1.0) * shortfall + state.force_integral
            for j in range(n):
                pressing[i, j] = -effort * vectors[_NORMAL, j]


@kernel
def _slide(
    law: Record,
    vectors: Array,
    dt: float,
    time: float,
    dq: Array,
    speeds: Array,
    accelerations: Array,
    report: Array,
) -> None:
    """Set the joint speeds that are wanted, and the accelerations T·u_s."""
    _orthonormalise(vectors)
    pace = 2.0 * math.pi * law.frequency
    wanted = law.amplitude * math.sin(pace * time)
    wanted_rate = law.amplitude * pace * math.cos(pace * time)
    report[1] = _dot(vectors[_TANGENTS], dq)
    report[2] = wanted
    for j in range(len(dq)):
        speeds[j] = wanted * vectors[_TANGENTS, j]
        accelerations[j] = wanted_rate * vectors[_TANGENTS, j]
        accelerations[j] -= law.normal_damping * _dot(vectors[_NORMAL], dq) * vectors[_NORMAL, j]
    for k in range(len(dq) - 1):
        error = (k == 0) * wanted - _dot(vectors[_TANGENTS + k], dq)
        vectors[_INTEGRAL, k] += dt * error
        for j in range(len(dq)):
            accelerations[j] += (law.kp_s * error + law.ki_s * vectors[_INTEGRAL, k]) * vectors[_TANGENTS + k, j]
