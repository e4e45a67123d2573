"""An admittance whose gains an agent chooses.

An action a in [-1, 1] spans its gain's range logarithmically: log gain = log low + (a + 1)/2·(log high - log low).
The agent acts once per *step*, which is several ticks. Over a step, a moves linearly from the last action to the new.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from pliant.controllers.admittance.dynamics import STIFFNESS
from pliant.controllers.admittance.fixed import Admittance
from pliant.controllers.admittance.stability_guard import GUARD_STATE
from pliant.controllers.admittance.tuned_gains import default_gains
from pliant.controllers.learned.observations import FILTER_STATE, ObservedLaw, observe, signal_names
from pliant.core.types import Array, Flags, Indices
from pliant.core.validation import InputError, UnsuitableError
from pliant.estimators.base import Estimate
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import bind, kernel
from pliant.numerics.linalg import clip, copy_matrix

AGENT_RATE = 25.0  # Hz
MIN_CONTROL_RATE = 20.0  # Hz

GROUPS = ("linear", "angular")
# The lowest and the highest value of each gain, for each group. The action is in this order.
GAIN_RANGES = {
    "mass": ((1.0, 40.0), (0.015, 1.0)),  # kg and kg m²
    "damping": ((8.0, 500.0), (0.15, 10.0)),  # Ns/m and Nms/rad
    "stiffness": ((20.0, 1000.0), (0.5, 25.0)),  # N/m and Nm/rad
}


@dataclass(frozen=True)
class Layout:
    """The names of an agent's actions and observations, in order. `has_spring` says whether it sets the stiffness."""

    has_spring: bool

    @classmethod
    def of(cls, setup: Setup) -> "Layout":
        """The layout in a task: the agent sets a spring if the task has one."""
        return cls(has_spring=any(setup.admittance["stiffness"]))

    @property
    def gains(self) -> list[str]:
        """The gains that the agent sets."""
        return ["mass", "damping", "stiffness"] if self.has_spring else ["mass", "damping"]

    @property
    def actions(self) -> list[str]:
        return [f"{group}_{gain}" for gain in self.gains for group in GROUPS]

    @property
    def observations(self) -> list[str]:
        signals = [f"{group}_{signal}" for group in GROUPS for signal in signal_names(self.has_spring)]
        return signals + self.actions

    @property
    def ranges(self) -> Array:
        """The lowest and the highest gain of each action, shape (actions, 2)."""
        return np.concatenate([GAIN_RANGES[gain] for gain in self.gains])


def ticks_per_step(dt: float) -> int:
    """How many ticks of length `dt` (s) one action lasts."""
    if dt * MIN_CONTROL_RATE > 1 + 1e-9:
        raise UnsuitableError(f"An agent needs a control rate of {MIN_CONTROL_RATE:g} Hz or more, got {1 / dt:g}.")
    return max(1, math.floor(1 / (dt * AGENT_RATE) + 1e-6))


def default_action(setup: Setup) -> Array:
    """The action that gives the task's default gains."""
    layout = Layout.of(setup)
    defaults = default_gains(setup, Admittance.name)
    log_gains = np.log(np.ravel([defaults[gain] for gain in layout.gains]))
    log_low, log_high = np.log(layout.ranges).T
    return np.asarray(np.clip(2 * (log_gains - log_low) / (log_high - log_low) - 1, -1, 1))


class Ramps(NamedTuple):
    """How each arm moves from one action to the next."""

    requested: Array  # (arms, actions) what the agent has written, which is taken when a step begins
    start: Array  # (arms, actions) the action of the step before
    end: Array  # (arms, actions) the action of this step
    tick: Indices  # (arms,) how many ticks of this step have passed
    length: int  # ticks per step


@dataclass(kw_only=True)
class AgentAdmittance(Admittance):
    """The law under an agent, which writes `actions` and reads `observations`.

    It takes the arguments of `Admittance`, except for the gains that the agent sets. Those are the mass, the damping,
    and the stiffness if the `layout` has a spring.
    """

    presets: ClassVar = {}

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mass is not None or self.damping is not None:
            raise InputError(
                "An agent or its network sets this controller's mass and damping, so they cannot be given. "
                "For gains of your own, use the controller `admittance`."
            )

    @property
    def actions(self) -> Array:
        """(arms, actions), to be written in place. An arm takes its row at its start, and whenever a step begins."""
        return self._ramps.requested

    @property
    def observations(self) -> Array:
        """(arms, values), which describe the tick just made. The row of an arm that is yet to start is zero."""
        return self._observations

    def min_mass(self) -> tuple[float, float]:
        (min_mass, _), (min_inertia, _) = GAIN_RANGES["mass"]
        return min_mass, min_inertia

    def start(self, setup: Setup) -> None:
        super().start(setup)
        num_arms = setup.num_arms
        self.layout = self._layout_on_start(setup)

        shape = (num_arms, len(self.layout.actions))
        self._ramps = Ramps(
            requested=np.zeros(shape),
            start=np.zeros(shape),
            end=np.zeros(shape),
            tick=np.zeros(num_arms, dtype=int),
            length=ticks_per_step(setup.dt),
        )
        self._varied_gains = self._gains.copy()
        log_ranges = np.log(self.layout.ranges)
        self._ramp_gains = bind(ramp_gains, self._ramps, log_ranges, self._gains, self._varied_gains)

        guards = self._guard.states if self._guard else np.zeros(num_arms, GUARD_STATE)
        law = ObservedLaw(self._states, guards, actions=self._ramps.end, has_spring=self.layout.has_spring)
        filters = np.zeros((num_arms, len(GROUPS)), FILTER_STATE)
        self._observations = np.zeros((num_arms, len(self.layout.observations)))
        self._observe = bind(observe, law, filters, setup.dt, np.zeros(6), self._observations)

    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        commands = super().update(measurement, estimate)
        self._observe(measurement.episode_start, estimate.wrench)
        return commands

    def _layout_on_start(self, setup: Setup) -> Layout:
        """What the agent sees and sets. It runs once the fixed law has started."""
        layout = Layout.of(setup)
        if layout.has_spring and self.stiffness is not None:
            raise UnsuitableError("In a task with a spring, the agent sets the stiffness, so it cannot be given.")
        return layout

    def _gains_before_integration(self, measurement: Measurement) -> Array:
        self._ramp_gains(measurement.episode_start)
        return self._varied_gains

    def _check_before_set_gains(self, names: Collection[str]) -> None:
        if not self._is_started:
            raise InputError(
                "set_gains cannot change this controller, since it runs no law: it is not yet in a policy, or the "
                "environment has control='admittance' and runs the law itself. Give stiffness= when you make the "
                "controller, or call policy.controller.set_gains(...) under control='position'."
            )
        overwritten = [name for name in names if name in self.layout.gains]
        if overwritten:
            raise InputError(
                f"set_gains cannot change the {' and '.join(overwritten)}, which an agent or its network sets anew at "
                "every step. For gains of your own, use the controller `admittance`."
            )


@kernel
def ramp_gains(ramps: Ramps, log_ranges: Array, gains: Array, varied: Array, episode_start: Flags) -> None:
    """Write this tick's gains to the diagonals of `varied`. A spring that the agent does not set is that of `gains`."""
    num_actions = len(log_ranges)
    for i in range(len(varied)):
        tick = 0 if episode_start[i] else ramps.tick[i]
        ramps.tick[i] = (tick + 1) % ramps.length
        progress = (tick + 1) / ramps.length

        for k in range(num_actions):
            if tick == 0:
                requested = clip(ramps.requested[i, k], -1.0, 1.0)
                ramps.start[i, k] = requested if episode_start[i] else ramps.end[i, k]
                ramps.end[i, k] = requested
            action = ramps.start[i, k] + progress * (ramps.end[i, k] - ramps.start[i, k])

            log_low = log_ranges[k, 0]
            log_high = log_ranges[k, 1]
            value = math.exp(log_low + 0.5 * (action + 1.0) * (log_high - log_low))
            gain, group = divmod(k, 2)
            for axis in range(3 * group, 3 * group + 3):
                varied[i, gain, axis, axis] = value

        sets_spring = num_actions // 2 > STIFFNESS
        if not sets_spring:
            copy_matrix(varied[i, STIFFNESS], gains[i, STIFFNESS])
