"""What an arm reports, and the checks between that report and a policy."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pliant.core.types import Array, Flags, Indices, Records, record_type
from pliant.core.validation import InputError
from pliant.interface.setup import Setup, observation_shapes
from pliant.numerics.jit import bind, kernel
from pliant.numerics.signal_buffer import SignalBuffer
from pliant.robots.dynamics.model_terms import ModelTerms

# A silence longer than this many seconds, and than three ticks, is a dropout. A repeated report is silence.
MAX_TIME_STEP = 0.1
_LINK = record_type(awaits_start=bool, stale_for=float, elapsed=float)


class Measurement:
    """The latest usable observation of each arm, every array with a leading axis over the arms.

    `episode_start` marks the arms whose episode begins, and `valid` those whose report was finite and in time. A
    field that is not finite keeps its last good value. `reinit_filter` marks the arms whose filters must start anew:
    those that restart, are invalid, were invalid a tick ago, or are out of step with the batch. `has_joints`
    marks those whose `q` and `dq` are current even so, and `joints_recovered` those for which they just were not.
    `dt` is the time since the last report (s); it is zero for a repeated one.
    """

    def __init__(self, setup: Setup, reads: tuple[str, ...]) -> None:
        """Of `tau` and `ft`, only those in `reads` are taken in; the others stay zero."""
        shapes = observation_shapes(setup.arm)
        shapes = {key: shape for key, shape in shapes.items() if key in reads or key not in ("tau", "ft")}
        self._shapes = {key: (setup.num_arms, *shape) if setup.batched else shape for key, shape in shapes.items()}
        incoming = SignalBuffer(setup.num_arms, shapes)
        fields = SignalBuffer(setup.num_arms, shapes)
        self._inlets = [(key, shape, incoming[key].reshape(shape)) for key, shape in self._shapes.items()]
        self.time = fields["time"]
        self.q = fields["q"]
        self.dq = fields["dq"]
        self.pose = fields["pose"]
        self.reference = fields["reference"]
        self.q_ref = fields["q_ref"]
        self.dq_ref = fields["dq_ref"]
        self.tau = fields.get("tau", np.zeros_like(self.q))
        self.ft = fields.get("ft", np.zeros((setup.num_arms, 6)))
        self.payload = fields.get("payload", np.tile(setup.arm.payload.body.as_array(), (setup.num_arms, 1)))
        self.episode_start, self.reinit_filter, self.valid = (np.ones(setup.num_arms, dtype=bool) for _ in range(3))
        self.has_joints = np.ones(setup.num_arms, dtype=bool)
        self.joints_recovered = np.zeros(setup.num_arms, dtype=bool)
        self._links = np.zeros(setup.num_arms, _LINK)
        widths = np.array([math.prod(shape) for shape in shapes.values()])
        flags = self.episode_start, self.reinit_filter, self.valid, self.has_joints, self.joints_recovered
        self._admit = bind(_admit, incoming.buffer, fields.buffer, widths, setup.dt, self._links, *flags)
        self.forget()
        self.dt = setup.dt
        self.terms = ModelTerms(setup.arm, self.q, self.dq, fields.get("payload"))

    def forget(self) -> None:
        """Let every arm restart with the next observation, whatever its time."""
        self._links["awaits_start"] = True

    def take(self, observation: Mapping[str, Any]) -> None:
        """Check an observation and take it in."""
        try:
            for key, shape, inlet in self._inlets:
                value = observation[key]
                if (value.shape if type(value) is np.ndarray else np.shape(value)) != shape:
                    raise ValueError
                inlet[...] = value
        except (KeyError, ValueError, TypeError, IndexError):
            raise InputError(self._explain(observation)) from None
        self.dt = self._admit()
        if self.dt < 0:
            self.forget()
            faulty = [key for key, _, inlet in self._inlets if not np.isfinite(inlet).all()] or ["a value over 1e12"]
            raise InputError(f"A policy cannot start from NaN or infinity, but the observation has {faulty}.")
        self.terms.invalidate()

    def _explain(self, observation: Any) -> str:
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
def _admit(
    incoming: Array,
    accepted: Array,
    widths: Indices,
    tick: float,
    links: Records,
    restart: Flags,
    fresh: Flags,
    valid: Flags,
    has_joints: Flags,
    regained: Flags,
) -> float:
    """Accept each finite field and set the flags. Return the time step, or -1 if an arm cannot start."""
    count = len(valid)
    step = math.inf
    longest = max(MAX_TIME_STEP, 3.0 * tick)
    for i in range(count):
        link = links[i]
        link.elapsed = incoming[i] - accepted[i]  # time, q and dq come first
        restart[i] = link.awaits_start or incoming[i] == 0.0
        link.awaits_start = False
        first_fault = len(widths)
        start = 0
        for field_index in range(len(widths)):
            span = range(start + i * widths[field_index], start + (i + 1) * widths[field_index])
            is_finite = True
            for k in span:
                is_finite = is_finite and abs(incoming[k]) < 1e12
            for k in span:
                accepted[k] = incoming[k] if is_finite else accepted[k]
            first_fault = first_fault if is_finite else min(first_fault, field_index)
            start += count * widths[field_index]
        if restart[i] and first_fault < len(widths):
            return -1.0
        link.stale_for = link.stale_for + tick if link.elapsed == 0.0 and not restart[i] else 0.0
        is_in_time = restart[i] or 0.0 <= link.elapsed + link.stale_for <= longest
        was_valid = valid[i]
        had_joints = has_joints[i]
        valid[i] = is_in_time and first_fault == len(widths)
        has_joints[i] = is_in_time and first_fault > 2
        fresh[i] = restart[i] or not (valid[i] and was_valid)
        regained[i] = has_joints[i] and not had_joints
        if not fresh[i] and link.elapsed > 0.0:
            step = min(step, link.elapsed)
    step = 0.0 if step == math.inf else step
    for i in range(count):
        fresh[i] |= abs(links[i].elapsed - step) > 1e-9
    # Rounding in the times must not make an arm in a batch differ from the same arm alone.
    return tick if abs(step - tick) < 1e-9 else step
