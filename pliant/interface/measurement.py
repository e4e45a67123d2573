"""What an arm reports, and the checks between that report and a policy."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pliant.core.types import Array, Flags, Indices, Records, record_type
from pliant.core.validation import InputError
from pliant.interface.setup import Setup, observation_shapes
from pliant.numerics.jit import bind, kernel
from pliant.numerics.signal_buffer import SignalBuffer
from pliant.robots.dynamics.model_terms import ModelTerms

MAX_TIME_STEP = 0.1  # s; a longer silence is a dropout. A repeated report counts as silence.
MAX_SILENT_TICKS = 3.0  # at a low rate, a silence must also be longer than this to be a dropout
MAX_READING = 1e12  # a larger value is garbage, and counts as not finite
TIME_TOLERANCE = 1e-9  # s within which two time steps are the same
_CANNOT_START = -1.0  # what `_accept_reports` returns in place of a time step
_LAST_JOINT_FIELD = 2  # an observation begins with time, q and dq

_TIMING = record_type(
    awaits_start=bool,  # whether the next report begins an episode, whatever its time
    stale_for=float,  # s for which the arm has repeated one report
    elapsed=float,  # s between its last two reports
)


class Reports(NamedTuple):
    """The observation's fields, as the buffers of two `SignalBuffer`s."""

    incoming: Array  # as just reported
    accepted: Array  # the last finite value of each field
    widths: Indices  # (fields,) values per arm in each field


class Status(NamedTuple):
    """The flags of `Measurement`, each of shape (arms,)."""

    episode_start: Flags
    reinit_filter: Flags
    valid: Flags
    has_joints: Flags
    joints_recovered: Flags


class Measurement:
    """The latest usable observation of each arm. Every array has a leading axis over the arms, and is changed in place.

    A field that arrives with NaN or infinity keeps its last good value.

    Args:
        setup: The arm and the size of the batch.
        reads: Which of `tau` and `ft` to take in. The others stay zero.

    Attributes:
        time, q, dq, tau, ft, pose, reference, q_ref, dq_ref, payload: The observation's fields.
        dt: The time since the last report, in s. It is zero for a repeated report.
        terms: The nominal model's kinematics and dynamics at `q` and `dq`.
        episode_start: Marks the arms whose episode begins with this report.
        valid: Marks the arms whose report was finite and in time.
        reinit_filter: Marks the arms whose filters must start anew. They begin an episode, are not valid, were not
            valid a tick ago, or have another time step than the rest of the batch.
        has_joints: Marks the arms whose `q` and `dq` are current, even if another field is not.
        joints_recovered: Marks the arms that have their joints again, after a tick without.
    """

    def __init__(self, setup: Setup, reads: tuple[str, ...]) -> None:
        num_arms = setup.num_arms
        unread = {"tau", "ft"} - set(reads)
        shapes = {key: shape for key, shape in observation_shapes(setup.arm).items() if key not in unread}
        incoming = SignalBuffer(num_arms, shapes)
        accepted = SignalBuffer(num_arms, shapes)
        self._shapes = {key: (num_arms, *shape) if setup.batched else shape for key, shape in shapes.items()}
        self._inputs = [(key, shape, incoming[key].reshape(shape)) for key, shape in self._shapes.items()]

        self.time = accepted["time"]
        self.q = accepted["q"]
        self.dq = accepted["dq"]
        self.pose = accepted["pose"]
        self.reference = accepted["reference"]
        self.q_ref = accepted["q_ref"]
        self.dq_ref = accepted["dq_ref"]
        self.tau = accepted.get("tau", np.zeros_like(self.q))
        self.ft = accepted.get("ft", np.zeros((num_arms, 6)))
        self.payload = accepted.get("payload", np.tile(setup.arm.payload.body.as_array(), (num_arms, 1)))
        self.dt = setup.dt
        self.terms = ModelTerms(setup.arm, self.q, self.dq, accepted.get("payload"))

        self.episode_start = np.ones(num_arms, dtype=bool)
        self.reinit_filter = np.ones(num_arms, dtype=bool)
        self.valid = np.ones(num_arms, dtype=bool)
        self.has_joints = np.ones(num_arms, dtype=bool)
        self.joints_recovered = np.zeros(num_arms, dtype=bool)
        status = Status(self.episode_start, self.reinit_filter, self.valid, self.has_joints, self.joints_recovered)

        widths = np.array([math.prod(shape) for shape in shapes.values()])
        reports = Reports(incoming.buffer, accepted.buffer, widths)
        self._timings = np.zeros(num_arms, _TIMING)
        self._accept_reports = bind(_accept_reports, reports, status, self._timings, setup.dt)
        self.forget()

    def forget(self) -> None:
        """Let every arm begin an episode with the next observation, whatever its time."""
        self._timings["awaits_start"] = True

    def take(self, observation: Mapping[str, Any]) -> None:
        """Check an observation and take it in."""
        try:
            for key, shape, target in self._inputs:
                value = observation[key]
                given_shape = value.shape if type(value) is np.ndarray else np.shape(value)  # the first is quicker
                if given_shape != shape:
                    raise ValueError
                target[...] = value
        except (KeyError, ValueError, TypeError, IndexError):
            raise InputError(self._explain_malformed(observation)) from None

        self.dt = self._accept_reports()
        if self.dt == _CANNOT_START:
            self.forget()
            faulty = [key for key, _, values in self._inputs if not np.isfinite(values).all()]
            culprit = faulty or f"a value over {MAX_READING:g}"
            raise InputError(f"A policy cannot start from NaN or infinity, but the observation has {culprit}.")
        self.terms.invalidate()

    def _explain_malformed(self, observation: Any) -> str:
        if not isinstance(observation, Mapping):
            return f"An observation is a dict, got {type(observation).__name__}. Note that reset returns (obs, info)."
        for key, shape in self._shapes.items():
            if key not in observation:
                return f"The observation lacks {key!r}. It needs: {', '.join(self._shapes)}."
            value = np.asarray(observation[key], dtype=object)
            if value.shape != shape:
                return f"The observation's {key!r} has shape {value.shape}, but this policy takes {shape}."
        return "The observation has values that are not numbers."


@kernel
def _accept_reports(reports: Reports, status: Status, timings: Records, tick: float) -> float:
    """Accept each finite field, set the flags, and return the batch's time step. `tick` is the nominal step, in s."""
    num_arms = len(timings)
    num_fields = len(reports.widths)
    max_silence = max(MAX_TIME_STEP, MAX_SILENT_TICKS * tick)
    dt = math.inf
    for i in range(num_arms):
        timing = timings[i]
        time = reports.incoming[i]
        timing.elapsed = time - reports.accepted[i]
        starts = timing.awaits_start or time == 0.0
        timing.awaits_start = False
        status.episode_start[i] = starts

        first_fault = _accept_finite_fields(reports, i, num_arms)
        is_finite = first_fault == num_fields
        if starts and not is_finite:
            return _CANNOT_START

        is_repeated = timing.elapsed == 0.0 and not starts
        timing.stale_for = timing.stale_for + tick if is_repeated else 0.0
        is_in_time = starts or 0.0 <= timing.elapsed + timing.stale_for <= max_silence

        was_valid = status.valid[i]
        had_joints = status.has_joints[i]
        status.valid[i] = is_in_time and is_finite
        status.has_joints[i] = is_in_time and first_fault > _LAST_JOINT_FIELD
        status.reinit_filter[i] = starts or not (status.valid[i] and was_valid)
        status.joints_recovered[i] = status.has_joints[i] and not had_joints
        if not status.reinit_filter[i] and timing.elapsed > 0.0:
            dt = min(dt, timing.elapsed)

    # The batch has one time step, the shortest. An arm with another step cannot go on filtering.
    if dt == math.inf:
        dt = 0.0
    for i in range(num_arms):
        if abs(timings[i].elapsed - dt) > TIME_TOLERANCE:
            status.reinit_filter[i] = True
    # Rounding in the times must not make an arm in a batch differ from the same arm alone.
    return tick if abs(dt - tick) < TIME_TOLERANCE else dt


@kernel
def _accept_finite_fields(reports: Reports, i: int, num_arms: int) -> int:
    """Accept arm i's finite fields. Return the index of the first other field, or the number of fields if none."""
    first_fault = len(reports.widths)
    field_start = 0
    for field in range(len(reports.widths)):
        width = reports.widths[field]
        start = field_start + i * width
        is_finite = True
        for k in range(start, start + width):
            is_finite = is_finite and abs(reports.incoming[k]) < MAX_READING
        if is_finite:
            for k in range(start, start + width):
                reports.accepted[k] = reports.incoming[k]
        else:
            first_fault = min(first_fault, field)
        field_start += num_arms * width
    return first_fault
