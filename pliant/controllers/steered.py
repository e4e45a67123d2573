"""An admittance whose gains an agent chooses, and what that agent observes.

A gain is spread logarithmically over its range: an action of -1 is the lowest, and 1 the highest. The gains move
to each new action over one step of the agent. An observation is asinh(signal/unit), clipped to ±BOUND.
"""

import math
from dataclasses import dataclass

import numpy as np

from pliant.controllers.admittance import Admittance
from pliant.controllers.compliance import stretch_of
from pliant.controllers.guard import GUARD
from pliant.controllers.tuning import default_gains
from pliant.core.checks import UnsuitableError
from pliant.core.jit import kernel
from pliant.core.linalg import clip, copy_into
from pliant.core.spatial import dot, inverse, norm, put_vector, rotate, scale, subtract, vector_at
from pliant.core.types import Array, Flags, Record, Records, record_type
from pliant.estimators.base import Estimate
from pliant.robots.measurement import Measurement, Setup

AGENT_RATE, LEAST_RATE = 25.0, 20.0  # Hz
# In the order of the action, and each for translation and for rotation.
GAIN_RANGES = {
    "mass": ((1.0, 40.0), (0.015, 1.0)),
    "damping": ((8.0, 500.0), (0.15, 10.0)),
    "stiffness": ((20.0, 1000.0), (0.5, 25.0)),
}
BOUND = 8.0
# The units of the signals, for translation and for rotation.
FORCE, SPEED, ACCELERATION, DISTANCE, DAMPING_UNIT = (4.0, 0.3), (0.05, 0.15), (0.5, 1.5), (0.03, 0.1), (50.0, 1.0)
QUICK_TIME, SLOW_TIME, LONG_TIME = 0.04, 0.15, 0.8  # s over which signals are smoothed
_VECTOR_SHARE = 0.25  # the vectors in the law's axes are scaled down, as they matter least

_SIGNALS = (
    *(f"{vector}_{axis}" for vector in ("wrench", "velocity") for axis in "xyz"),
    *("speed", "recent_speed", "speeding", "recent_speeding", "push", "push_along", "push_across", "push_rising"),
    *("estimate", "estimate_along", "shaking", "guard_damping"),
)
_SPRING_SIGNALS = ("offset", "push_outward", "speed_outward")
_MEMORY = record_type(quick_velocity=6, slow_velocity=6, quick_wrench=6, slow_wrench=6, speed=2, shaking=2)


@dataclass(frozen=True)
class Layout:
    """The names of an agent's actions and observations, in order."""

    has_spring: bool

    @property
    def actions(self) -> list[str]:
        return [f"{part}_{gain}" for gain in list(GAIN_RANGES)[: 2 + self.has_spring] for part in ("linear", "angular")]

    @property
    def observations(self) -> list[str]:
        signals = _SIGNALS + _SPRING_SIGNALS * self.has_spring
        return [f"{part}_{signal}" for part in ("linear", "angular") for signal in signals] + self.actions

    @property
    def ranges(self) -> Array:
        """The lowest and the highest gain of each action, shape (actions, 2)."""
        return np.reshape(list(GAIN_RANGES.values()), (-1, 2))[: len(self.actions)]

    @classmethod
    def of(cls, setup: Setup) -> "Layout":
        return cls(any(setup.admittance["stiffness"]))


def ticks_per_step(dt: float) -> int:
    """How many ticks of the control loop one action lasts."""
    if dt * LEAST_RATE > 1 + 1e-9:
        raise UnsuitableError(f"An agent needs a control rate of {LEAST_RATE:g} Hz or more, got {1 / dt:g}.")
    return max(1, math.floor(1 / (dt * AGENT_RATE) + 1e-6))


def usual_action(setup: Setup) -> Array:
    """The action that gives the task's default gains."""
    gains, (low, high) = default_gains(setup, Admittance.name), np.log(Layout.of(setup).ranges).T
    wanted = np.log(np.ravel([gains[name] for name in GAIN_RANGES])[: len(low)])
    return np.asarray((2 * (wanted - low) / (high - low) - 1).clip(-1, 1))


@dataclass(kw_only=True)
class Steered(Admittance):
    """Each arm takes its row of `actions` at its start, and then whenever `ticks_per_step` ticks have passed.

    `observations` (arms, signals) describes the tick just made. It is all zeros for an arm that is yet to start.
    """

    def least_mass(self) -> tuple[float, float]:
        return GAIN_RANGES["mass"][0][0], GAIN_RANGES["mass"][1][0]

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self.layout, self._period, count = self._layout_for(setup), ticks_per_step(setup.dt), setup.count
        self.actions, self._before, self._held = np.zeros((3, count, len(self.layout.actions)))
        self.observations = np.zeros((count, len(self.layout.observations)))
        self._log_ranges, self._phases = np.log(self.layout.ranges), np.zeros(count, dtype=int)
        self._memories, self._varied = np.zeros(count, _MEMORY), self._gains.copy()
        self._guard_states = self._guard.states if self._guard else np.zeros(count, GUARD)

    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        commands = super().update(measurement, estimate)
        _observe(
            self._memories,
            self._states,
            self._guard_states,
            self._dt,
            self.layout.has_spring,
            measurement.restart,
            estimate.wrench,
            self._held,
            self.observations,
            *self._scratch[:2],
        )
        return commands

    def _layout_for(self, setup: Setup) -> Layout:
        return Layout.of(setup)

    def _gains_now(self, measurement: Measurement) -> Array:
        actions = self.actions, self._before, self._held
        _steer(self._phases, self._period, measurement.restart, *actions, self._log_ranges, self._gains, self._varied)
        return self._varied


@kernel
def _steer(
    phases: Array,
    period: int,
    restart: Flags,
    actions: Array,
    before: Array,
    held: Array,
    log_ranges: Array,
    gains: Array,
    varied: Array,
) -> None:
    for i in range(len(phases)):
        phase = 0 if restart[i] else phases[i]
        for k in range(len(log_ranges)):
            if phase == 0:
                before[i, k] = clip(actions[i, k], -1.0, 1.0) if restart[i] else held[i, k]
                held[i, k] = clip(actions[i, k], -1.0, 1.0)
            action = before[i, k] + (phase + 1) / period * (held[i, k] - before[i, k])
            gain = math.exp(log_ranges[k, 0] + 0.5 * (action + 1.0) * (log_ranges[k, 1] - log_ranges[k, 0]))
            for axis in range(3 * (k % 2), 3 * (k % 2) + 3):
                varied[i, k // 2, axis, axis] = gain
        for kind in range(len(log_ranges) // 2, 3):  # a spring that the agent does not set
            for row in range(6):
                copy_into(varied[i, kind, row], gains[i, kind, row])
        phases[i] = (phase + 1) % period


@kernel
def _observe(
    memories: Records,
    states: Records,
    guards: Records,
    dt: float,
    has_spring: bool,
    restart: Flags,
    estimates: Array,
    actions: Array,
    observations: Array,
    stretch: Array,
    estimate: Array,
) -> None:
    width = (observations.shape[1] - actions.shape[1]) // 2
    for i in range(len(states)):
        state, frame = states[i], states[i].frame
        stretch_of(state, stretch)
        for part in range(2):
            into_frame = inverse((frame[0], frame[1], frame[2], frame[3]))
            put_vector(estimate, 3 * part, rotate(into_frame, vector_at(estimates[i], 3 * part)))
            row = observations[i, part * width : (part + 1) * width]
            _remember(memories[i], state, estimate, part, dt, restart[i])
            _describe(memories[i], state, estimate, stretch, guards[i].floor[part], part, has_spring, row)
            for k in range(width):
                row[k] = clip(math.asinh(row[k]), -BOUND, BOUND) * (_VECTOR_SHARE if k < 6 else 1.0)
        copy_into(observations[i, 2 * width :], actions[i])


@kernel
def _remember(memory: Record, state: Record, estimate: Array, part: int, dt: float, restarts: bool) -> None:
    kept = 0.0 if restarts else 1.0
    for k in range(3 * part, 3 * part + 3):
        memory.quick_velocity[k] = _smoothed(kept * memory.quick_velocity[k], state.velocity[k], dt, QUICK_TIME)
        memory.slow_velocity[k] = _smoothed(kept * memory.slow_velocity[k], state.velocity[k], dt, SLOW_TIME)
        memory.quick_wrench[k] = _smoothed(kept * memory.quick_wrench[k], estimate[k], dt, QUICK_TIME)
        memory.slow_wrench[k] = _smoothed(kept * memory.slow_wrench[k], estimate[k], dt, SLOW_TIME)
    change = norm(subtract(vector_at(estimate, 3 * part), vector_at(memory.quick_wrench, 3 * part)))
    memory.shaking[part] = _smoothed(kept * memory.shaking[part], change, dt, LONG_TIME)
    memory.speed[part] = _smoothed(kept * memory.speed[part], norm(vector_at(state.velocity, 3 * part)), dt, LONG_TIME)


@kernel
def _smoothed(before: float, signal: float, dt: float, time: float) -> float:
    return before + dt / (time + dt) * (signal - before)


@kernel
def _describe(
    memory: Record,
    state: Record,
    estimate: Array,
    stretch: Array,
    floor: float,
    part: int,
    has_spring: bool,
    row: Array,
) -> None:
    """Write `_SIGNALS` and `_SPRING_SIGNALS`, in their units. `along` is the direction of motion, fading at rest."""
    start = 3 * part
    velocity, push = scale(1.0 / SPEED[part], vector_at(state.velocity, start)), vector_at(state.wrench, start)
    push, whole = scale(1.0 / FORCE[part], push), scale(1.0 / FORCE[part], vector_at(estimate, start))
    along = scale(1.0 / (norm(velocity) + 0.1), velocity)
    put_vector(row, 0, whole)
    put_vector(row, 3, velocity)
    speed = norm(vector_at(state.velocity, start))
    row[6], row[7] = norm(velocity), memory.speed[part] / SPEED[part]
    row[8] = (speed - norm(vector_at(memory.quick_velocity, start))) / QUICK_TIME / ACCELERATION[part]
    row[9] = (speed - norm(vector_at(memory.slow_velocity, start))) / SLOW_TIME / ACCELERATION[part]
    row[10], row[11] = norm(push), dot(push, along)
    row[12] = norm(subtract(push, scale(row[11], along)))
    rise = subtract(vector_at(memory.quick_wrench, start), vector_at(memory.slow_wrench, start))
    row[13], row[14], row[15] = 2.0 * dot(rise, along) / FORCE[part], norm(whole), dot(whole, along)
    row[16], row[17] = 4.0 * memory.shaking[part] / FORCE[part], floor / DAMPING_UNIT[part]
    if has_spring:
        offset = scale(1.0 / DISTANCE[part], vector_at(stretch, start))
        outward = scale(1.0 / (norm(offset) + 0.1), offset)
        row[18], row[19], row[20] = norm(offset), dot(push, outward), dot(velocity, outward)
