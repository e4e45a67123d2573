"""An admittance whose gains an agent chooses.

A gain is spread logarithmically over its range: an action of -1 is the lowest, and 1 the highest. The gains move
to each new action over one step of the agent.
"""

import math
from dataclasses import dataclass

import numpy as np

from pliant.controllers.admittance.fixed import Admittance
from pliant.controllers.admittance.stability_guard import GUARD
from pliant.controllers.admittance.tuned_gains import default_gains
from pliant.controllers.learned.observations import MEMORY, SIGNALS, SPRING_SIGNALS, observe
from pliant.core.types import Array, Flags
from pliant.core.validation import UnsuitableError
from pliant.estimators.base import Estimate
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import clip, copy_into

AGENT_RATE, LEAST_RATE = 25.0, 20.0  # Hz
# In the order of the action, and each for translation and for rotation.
GAIN_RANGES = {
    "mass": ((1.0, 40.0), (0.015, 1.0)),
    "damping": ((8.0, 500.0), (0.15, 10.0)),
    "stiffness": ((20.0, 1000.0), (0.5, 25.0)),
}


@dataclass(frozen=True)
class Layout:
    """The names of an agent's actions and observations, in order."""

    has_spring: bool

    @property
    def actions(self) -> list[str]:
        return [f"{part}_{gain}" for gain in list(GAIN_RANGES)[: 2 + self.has_spring] for part in ("linear", "angular")]

    @property
    def observations(self) -> list[str]:
        signals = SIGNALS + SPRING_SIGNALS * self.has_spring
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


def default_action(setup: Setup) -> Array:
    """The action that gives the task's default gains."""
    gains = default_gains(setup, Admittance.name)
    (low, high) = np.log(Layout.of(setup).ranges).T
    wanted = np.log(np.ravel([gains[name] for name in GAIN_RANGES])[: len(low)])
    return np.asarray((2 * (wanted - low) / (high - low) - 1).clip(-1, 1))


@dataclass(kw_only=True)
class AgentAdmittance(Admittance):
    """Each arm takes its row of `actions` at its start, and then whenever `ticks_per_step` ticks have passed.

    `observations` (arms, signals) describes the tick just made. It is all zeros for an arm that is yet to start.
    """

    def least_mass(self) -> tuple[float, float]:
        return GAIN_RANGES["mass"][0][0], GAIN_RANGES["mass"][1][0]

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self.layout = self._layout_for(setup)
        self._period = ticks_per_step(setup.dt)
        count = setup.num_arms
        self.actions, self._before, self._held = np.zeros((3, count, len(self.layout.actions)))
        self.observations = np.zeros((count, len(self.layout.observations)))
        self._log_ranges = np.log(self.layout.ranges)
        self._phases = np.zeros(count, dtype=int)
        self._memories = np.zeros(count, MEMORY)
        self._varied = self._gains.copy()
        self._guard_states = self._guard.states if self._guard else np.zeros(count, GUARD)

    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        commands = super().update(measurement, estimate)
        observe(
            self._memories,
            self._states,
            self._guard_states,
            self._dt,
            self.layout.has_spring,
            measurement.episode_start,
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
        _steer(
            self._phases, self._period, measurement.episode_start, *actions, self._log_ranges, self._gains, self._varied
        )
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
