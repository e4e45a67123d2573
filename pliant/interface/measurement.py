"""What an arm reports, and the checks between that report and a policy."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pliant.core.types import Array, Flags, Indices, Records, record_type
from pliant.core.validation import InputError
from pliant.numerics.jit import bound, kernel
from pliant.numerics.signal_buffer import Signals
from pliant.robots.arm import Arm
from pliant.robots.dynamics.model_terms import Terms
from pliant.robots.safety import Safety

# A silence longer than this many seconds, and than three ticks, is a dropout. A repeated report is silence.
LONGEST_STEP = 0.1
# For translation and for rotation, where a hand is all that touches.
USUAL_ADMITTANCE = {"mass": (8.0, 0.2), "damping": (120.0, 3.0), "stiffness": (150.0, 4.0)}
_LINK = record_type(awaits_start=bool, stale_for=float, elapsed=float)


def observation_shapes(arm: Arm) -> dict[str, tuple[int, ...]]:
    """The keys of an observation, and their shapes for one arm."""
    joints = (arm.joint_count,)
    shapes = {"time": (), "q": joints, "dq": joints, "tau": joints, "pose": (7,), "reference": (7,)}
    shapes |= {"q_ref": joints, "dq_ref": joints} | ({"ft": (6,)} if arm.sensor else {})
    return shapes | ({"payload": (10,)} if arm.payload_varies else {})


@dataclass(frozen=True)
class Setup:
    """All that a policy may know before it runs."""

    arm: Arm  # the nominal model
    dt: float  # s per tick
    count: int = 1  # arms in the batch
    batched: bool = False  # whether observations have a leading axis
    truth: Callable[[], tuple[Array, Array]] | None = None  # (wrench, tau_ext), handed to the oracle alone
    control: str = "position"  # or "torque"
    admittance: Mapping[str, tuple[float, float]] = field(default_factory=USUAL_ADMITTANCE.copy)  # suits the task
    knows_servo: bool = False  # whether the arm's servo really has the gains of the robot file
    guard: bool | None = None  # whether admittance laws run behind the stability guard; None leaves it to each
    is_tuned: bool = False  # whether laws take the defaults that were tuned for this robot
    safety: Safety | None = None  # the limits that a supervisor will enforce, beyond the robot's own
    unverified: frozenset[str] = frozenset()  # which of `tau` and `ft` may have the wrong sign
    stop: Callable[[str], None] | None = None  # stops a real arm, for the reason given

    def without_truth(self) -> "Setup":
        return replace(self, truth=None)


class RealObservation(dict[str, Array]):
    """An observation of a real arm. It carries that arm's `setup`, so that no policy can command it under another."""

    setup: Setup


class Measurement:
    """The latest usable observation of each arm, every array with a leading axis over the arms.

    `restart` marks the arms whose episode begins, and `valid` those whose report was finite and in time. A
    field that is not finite keeps its last good value. `fresh` marks the arms whose filters must start anew:
    those that restart, are invalid, were invalid a tick ago, or are out of step with the batch. `has_joints`
    marks those whose `q` and `dq` are current even so, and `regained` those for which they just were not.
    `dt` is the time since the last report (s); it is zero for a repeated one.
    """

    def __init__(self, setup: Setup, reads: tuple[str, ...]) -> None:
        """Of `tau` and `ft`, only those in `reads` are taken in; the others stay zero."""
        shapes = observation_shapes(setup.arm)
        shapes = {key: shape for key, shape in shapes.items() if key in reads or key not in ("tau", "ft")}
        self._shapes = {key: (setup.count, *shape) if setup.batched else shape for key, shape in shapes.items()}
        incoming, fields = Signals(setup.count, shapes), Signals(setup.count, shapes)
        self._inlets = [(key, shape, incoming[key].reshape(shape)) for key, shape in self._shapes.items()]
        self.time, self.q, self.dq = fields["time"], fields["q"], fields["dq"]
        self.pose, self.reference = fields["pose"], fields["reference"]
        self.q_ref, self.dq_ref = fields["q_ref"], fields["dq_ref"]
        self.tau = fields.get("tau", np.zeros_like(self.q))
        self.ft = fields.get("ft", np.zeros((setup.count, 6)))
        self.payload = fields.get("payload", np.tile(setup.arm.payload.body.as_array(), (setup.count, 1)))
        self.restart, self.fresh, self.valid = (np.ones(setup.count, dtype=bool) for _ in range(3))
        self.has_joints, self.regained = np.ones(setup.count, dtype=bool), np.zeros(setup.count, dtype=bool)
        self._links = np.zeros(setup.count, _LINK)
        widths = np.array([math.prod(shape) for shape in shapes.values()])
        flags = self.restart, self.fresh, self.valid, self.has_joints, self.regained
        self._admit = bound(_admit, incoming.buffer, fields.buffer, widths, setup.dt, self._links, *flags)
        self.forget()
        self.dt = setup.dt
        self.terms = Terms(setup.arm, self.q, self.dq, fields.get("payload"))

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
    count, step, longest = len(valid), math.inf, max(LONGEST_STEP, 3.0 * tick)
    for i in range(count):
        link = links[i]
        link.elapsed = incoming[i] - accepted[i]  # time, q and dq come first
        restart[i], link.awaits_start = link.awaits_start or incoming[i] == 0.0, False
        first_fault, start = len(widths), 0
        for field_index in range(len(widths)):
            span, is_finite = range(start + i * widths[field_index], start + (i + 1) * widths[field_index]), True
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
        was_valid, had_joints = valid[i], has_joints[i]
        valid[i], has_joints[i] = is_in_time and first_fault == len(widths), is_in_time and first_fault > 2
        fresh[i], regained[i] = restart[i] or not (valid[i] and was_valid), has_joints[i] and not had_joints
        if not fresh[i] and link.elapsed > 0.0:
            step = min(step, link.elapsed)
    step = 0.0 if step == math.inf else step
    for i in range(count):
        fresh[i] |= abs(links[i].elapsed - step) > 1e-9
    # Rounding in the times must not make an arm in a batch differ from the same arm alone.
    return tick if abs(step - tick) < 1e-9 else step
