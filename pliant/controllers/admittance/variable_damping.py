"""The two classical ways to vary an admittance with what the person seems to want."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pliant.controllers.admittance.dynamics import DAMPING, MASS, STIFFNESS, spring_deflection
from pliant.controllers.admittance.fixed import Admittance
from pliant.core.types import Array, Flags, Records, Values
from pliant.core.validation import check_float, check_pair
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import clip
from pliant.numerics.se3 import add, dot, norm, scale, vector_at

FACTOR_RANGE = (0.05, 20.0)  # of intent-damping
_LOOK_AHEAD = 0.01  # s; it gives a tool at rest a direction of motion


@dataclass(kw_only=True)
class VariableDamping(Admittance):
    """B = damping·f and M = mass·f^coupling, with one factor f for translation and one for rotation.

    A `coupling` of 0 keeps the mass, and 1 keeps M/B. Each parameter is a (translation, rotation) pair.
    """

    coupling: Values | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._read()

    def least_mass(self) -> tuple[float, float]:
        mass, inertia = super().least_mass() * np.minimum(*self._factor_range() ** self._coupling)
        return float(mass), float(inertia)

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._read()
        self._factors = np.ones((setup.num_arms, 2))
        self._varied = self._gains.copy()

    def _read(self) -> None:
        self._coupling = check_pair("coupling", self._setting("coupling"), low=-2, high=2)

    @abstractmethod
    def _factor_range(self) -> Array:
        """The least and the greatest f, shape (2, 2)."""

    def _scaled(self) -> Array:
        _scale(self._gains, self._factors, self._coupling, self._varied)
        return self._varied


@dataclass(kw_only=True)
class VelocityDamping(VariableDamping):
    """Less damping when fast: f = fast + (1 - fast)·exp(-|v|/speed), with `speed` in m/s and rad/s."""

    name: ClassVar[str] = "velocity-damping"
    usual: ClassVar = {"fast": (0.7, 0.7), "speed": (0.2, 0.6), "coupling": (0.0, 0.0)}

    fast: Values | None = None
    speed: Values | None = None

    def _read(self) -> None:
        super()._read()
        self._fast = check_pair("fast", self._setting("fast"), low=1e-3, high=1)
        self._speed = check_pair("speed", self._setting("speed"), low=1e-3, high=1e3)

    def _factor_range(self) -> Array:
        return np.array([self._fast, np.ones(2)])

    def _gains_now(self, measurement: Measurement) -> Array:
        _by_speed(self._states, self._fast, self._speed, self._factors)
        return self._scaled()


@dataclass(kw_only=True)
class IntentDamping(VariableDamping):
    """Less damping while the person speeds up, and more while they brake.

    a is the acceleration along the motion that the fixed gains would give now, smoothed over `smoothing` seconds; the
    real one would feed back on itself. Then f = 1/(1 + speeding·a) for a > 0, and 1 - braking·a otherwise, kept
    between 0.05 and 20. `speeding` and `braking` are in s²/m and s²/rad.
    """

    name: ClassVar[str] = "intent-damping"
    usual: ClassVar = {"speeding": (0.1, 0.05), "braking": (0.1, 0.05), "smoothing": 0.1, "coupling": (0.0, 0.0)}

    speeding: Values | None = None
    braking: Values | None = None
    smoothing: float | None = None

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._intents = np.zeros((setup.num_arms, 2))

    def _read(self) -> None:
        super()._read()
        self._slopes = np.array(
            [check_pair(name, self._setting(name), low=0, high=1e3) for name in ("speeding", "braking")]
        )
        self._smoothing = check_float("smoothing", self._setting("smoothing"), low=1e-3, high=10)

    def _factor_range(self) -> Array:
        return np.where(self._slopes > 0, np.array(FACTOR_RANGE)[:, None], 1.0)

    def _gains_now(self, measurement: Measurement) -> Array:
        share = self._dt / (self._smoothing + self._dt)
        motion = (self._states, self._gains, measurement.episode_start)
        _by_intent(*motion, share, self._slopes, self._intents, self._factors, self._scratch[0])
        return self._scaled()


@kernel
def _by_speed(states: Records, fast: Array, speed: Array, factors: Array) -> None:
    for i in range(len(states)):
        for part in range(2):
            slowness = math.exp(-norm(vector_at(states[i].velocity, 3 * part)) / speed[part])
            factors[i, part] = fast[part] + (1.0 - fast[part]) * slowness


@kernel
def _by_intent(
    states: Records,
    gains: Array,
    restart: Flags,
    share: float,
    slopes: Array,
    intents: Array,
    factors: Array,
    spare: Array,
) -> None:
    for i in range(len(states)):
        state = states[i]
        spring_deflection(state, spare)
        for k in range(6):
            resistance = gains[i, DAMPING, k, k] * state.velocity[k] + gains[i, STIFFNESS, k, k] * spare[k]
            spare[k] = (state.wrench[k] - resistance) / gains[i, MASS, k, k]
        for part in range(2):
            acceleration = vector_at(spare, 3 * part)
            heading = add(vector_at(state.velocity, 3 * part), scale(_LOOK_AHEAD, acceleration))
            before = 0.0 if restart[i] else intents[i, part]
            intent = intents[i, part] = before + share * (dot(acceleration, heading) / (norm(heading) + 1e-9) - before)
            speeding = max(intent, 0.0) * slopes[0, part]
            braking = max(-intent, 0.0) * slopes[1, part]
            factors[i, part] = clip((1.0 + braking) / (1.0 + speeding), FACTOR_RANGE[0], FACTOR_RANGE[1])


@kernel
def _scale(gains: Array, factors: Array, coupling: Array, varied: Array) -> None:
    for i in range(len(gains)):
        roots = math.sqrt(factors[i, 0]), math.sqrt(factors[i, 1])  # these keep a full matrix symmetric
        mass_roots = roots[0] ** coupling[0], roots[1] ** coupling[1]
        for row in range(6):
            for k in range(6):
                varied[i, MASS, row, k] = gains[i, MASS, row, k] * mass_roots[row // 3] * mass_roots[k // 3]
                varied[i, DAMPING, row, k] = gains[i, DAMPING, row, k] * roots[row // 3] * roots[k // 3]
                varied[i, STIFFNESS, row, k] = gains[i, STIFFNESS, row, k]
