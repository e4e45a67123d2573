"""The two classical ways to vary an admittance with what the person seems to want.

A `group` is three of the six axes: 0 is translation, and 1 is rotation.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from pliant.controllers.admittance.dynamics import DAMPING, MASS, STIFFNESS, spring_deflection
from pliant.controllers.admittance.fixed import Admittance
from pliant.core.types import Array, Flags, Record, Records, Values
from pliant.core.validation import check_float, check_pair
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import bind, kernel
from pliant.numerics.linalg import clip
from pliant.numerics.se3 import add, dot, norm, scale, vector_at

MIN_INTENT_FACTOR = 0.05
MAX_INTENT_FACTOR = 20.0
LOOK_AHEAD_TIME = 0.01  # s; looking ahead gives a tool at rest a direction of motion


@dataclass(kw_only=True)
class VariableDamping(Admittance):
    """The base of the laws with B = damping·f and M = mass·f^coupling. Each group has its own factor f."""

    coupling: Values | None = None

    def min_mass(self) -> tuple[float, float]:
        min_factors, max_factors = self._factor_range()
        min_scales = np.minimum(min_factors**self._coupling, max_factors**self._coupling)
        mass, inertia = super().min_mass()
        return float(mass * min_scales[0]), float(inertia * min_scales[1])

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._factors = np.ones((setup.num_arms, 2))
        self._varied_gains = self._gains.copy()
        self._scale_gains = bind(scale_gains, self._gains, self._factors, self._coupling, self._varied_gains)

    def _on_configure(self) -> None:
        super()._on_configure()
        self._coupling = check_pair("coupling", self._parameter("coupling"), low=-2, high=2)

    @abstractmethod
    def _factor_range(self) -> tuple[Array, Array]:
        """The smallest and the largest f, each as a (translation, rotation) pair."""


@dataclass(kw_only=True)
class VelocityDamping(VariableDamping):
    """Admittance with less damping when the tool is fast.

        f = fast + (1 - fast)·exp(-|v|/speed),    B = damping·f,    M = mass·f^coupling

    v is the law's velocity. Translation and rotation each have their own f. A "pair" is (translation, rotation), and
    "per axis" means a pair or six values. In `Guide`, the defaults are those tuned for the robot.

    Args:
        fast: f at high speed, a pair from 0.001 to 1. Default (0.7, 0.7).
        speed: The speed over which f falls, a pair in m/s and rad/s. Default (0.2, 0.6).
        coupling: A pair from -2 to 2. 0 (the default) keeps the mass, and 1 keeps M/B.
        mass: M, in kg and kg m², per axis or as a symmetric 6×6 matrix. The default depends on the task.
        damping: B, in Ns/m and Nms/rad, per axis or as a matrix. The default depends on the task.
        stiffness: K, in N/m and Nm/rad, per axis or as a matrix. The default depends on the task.
        threshold: In N and Nm, per axis. A smaller wrench counts as zero. The default is the estimator's threshold.
        dead_band: `soft` (the default) takes the threshold off a larger wrench, and `hard` passes that wrench whole.
        max_speed: In m/s and rad/s, per axis, relative to the reference. Default (0.9, 2).
        axes: The axes that yield, as names (`"x y rz"`) or six booleans. The others follow the reference. Default all.
        frame: The axes of all per-axis values: `base` (the default), `tool`, or a fixed quaternion (w, x, y, z).
        guard: Whether the stability guard is on. The default is what the environment says.
    """

    name: ClassVar[str] = "velocity-damping"
    parameter_defaults: ClassVar = {"fast": (0.7, 0.7), "speed": (0.2, 0.6), "coupling": (0.0, 0.0)}

    fast: Values | None = None
    speed: Values | None = None

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._update_factors = bind(velocity_factors, self._fast, self._speed, self._states, self._factors)

    def _on_configure(self) -> None:
        super()._on_configure()
        self._fast = check_pair("fast", self._parameter("fast"), low=1e-3, high=1)
        self._speed = check_pair("speed", self._parameter("speed"), low=1e-3, high=1e3)

    def _gains_before_integration(self, measurement: Measurement) -> Array:
        self._update_factors()
        self._scale_gains()
        return self._varied_gains

    def _factor_range(self) -> tuple[Array, Array]:
        return self._fast, np.ones(2)


@dataclass(kw_only=True)
class IntentDamping(VariableDamping):
    """Admittance with less damping while the person speeds up, and more while they brake.

        f = 1/(1 + speeding·a) for a > 0,    f = 1 - braking·a otherwise,    B = damping·f,    M = mass·f^coupling

    a is the smoothed acceleration along the motion that the fixed gains would give now. The real acceleration would
    feed back on itself. f is kept between 0.05 and 20.

    Translation and rotation each have their own f. A "pair" is (translation, rotation), and "per axis" means a pair or
    six values. In `Guide`, the defaults are those tuned for the robot.

    Args:
        speeding: A pair, in s²/m and s²/rad. Default (0.1, 0.05).
        braking: A pair, in s²/m and s²/rad. Default (0.1, 0.05).
        smoothing: The time constant of the filter on a, in s. Default 0.1.
        coupling: A pair from -2 to 2. 0 (the default) keeps the mass, and 1 keeps M/B.
        mass: M, in kg and kg m², per axis or as a symmetric 6×6 matrix. The default depends on the task.
        damping: B, in Ns/m and Nms/rad, per axis or as a matrix. The default depends on the task.
        stiffness: K, in N/m and Nm/rad, per axis or as a matrix. The default depends on the task.
        threshold: In N and Nm, per axis. A smaller wrench counts as zero. The default is the estimator's threshold.
        dead_band: `soft` (the default) takes the threshold off a larger wrench, and `hard` passes that wrench whole.
        max_speed: In m/s and rad/s, per axis, relative to the reference. Default (0.9, 2).
        axes: The axes that yield, as names (`"x y rz"`) or six booleans. The others follow the reference. Default all.
        frame: The axes of all per-axis values: `base` (the default), `tool`, or a fixed quaternion (w, x, y, z).
        guard: Whether the stability guard is on. The default is what the environment says.
    """

    name: ClassVar[str] = "intent-damping"
    parameter_defaults: ClassVar = {
        "speeding": (0.1, 0.05),
        "braking": (0.1, 0.05),
        "smoothing": 0.1,
        "coupling": (0.0, 0.0),
    }

    speeding: Values | None = None
    braking: Values | None = None
    smoothing: float | None = None

    def start(self, setup: Setup) -> None:
        super().start(setup)
        law = IntentLaw(self._speeding, self._braking, filter_gain=setup.dt / (self._smoothing + setup.dt))
        intents = np.zeros((setup.num_arms, 2))
        self._update_factors = bind(intent_factors, law, self._states, self._gains, intents, self._factors, np.zeros(6))

    def _on_configure(self) -> None:
        super()._on_configure()
        self._speeding = check_pair("speeding", self._parameter("speeding"), low=0, high=1e3)
        self._braking = check_pair("braking", self._parameter("braking"), low=0, high=1e3)
        self._smoothing = check_float("smoothing", self._parameter("smoothing"), low=1e-3, high=10)

    def _gains_before_integration(self, measurement: Measurement) -> Array:
        self._update_factors(measurement.episode_start)
        self._scale_gains()
        return self._varied_gains

    def _factor_range(self) -> tuple[Array, Array]:
        min_factors = np.where(self._speeding > 0, MIN_INTENT_FACTOR, 1.0)
        max_factors = np.where(self._braking > 0, MAX_INTENT_FACTOR, 1.0)
        return min_factors, max_factors


class IntentLaw(NamedTuple):
    """The parameters of `IntentDamping`."""

    speeding: Array  # (2,) s²/m and s²/rad
    braking: Array  # (2,) likewise
    filter_gain: float  # dt/(smoothing + dt)


@kernel
def velocity_factors(fast: Array, speed: Array, states: Records, factors: Array) -> None:
    """Write the f of `VelocityDamping` to `factors` (arms, 2)."""
    for i in range(len(states)):
        for group in range(2):
            v = vector_at(states[i].velocity, 3 * group)
            factors[i, group] = fast[group] + (1.0 - fast[group]) * math.exp(-norm(v) / speed[group])


@kernel
def intent_factors(
    law: IntentLaw, states: Records, gains: Array, intents: Array, factors: Array, work: Array, episode_start: Flags
) -> None:
    """Advance a in `intents` (arms, 2), and write the f of `IntentDamping` to `factors`. `work` (6,) is scratch."""
    for i in range(len(states)):
        state = states[i]
        _fixed_gain_acceleration(state, gains[i], work)
        for group in range(2):
            acceleration = vector_at(work, 3 * group)
            heading = add(vector_at(state.velocity, 3 * group), scale(LOOK_AHEAD_TIME, acceleration))
            along_motion = dot(acceleration, heading) / (norm(heading) + 1e-9)

            a = 0.0 if episode_start[i] else intents[i, group]
            a += law.filter_gain * (along_motion - a)
            intents[i, group] = a

            f = 1.0 / (1.0 + law.speeding[group] * a) if a > 0.0 else 1.0 - law.braking[group] * a
            factors[i, group] = clip(f, MIN_INTENT_FACTOR, MAX_INTENT_FACTOR)


@kernel
def _fixed_gain_acceleration(state: Record, gains: Array, out: Array) -> None:
    """out = (F - B·v - K·x)/M on each axis, from the diagonals of the gains alone."""
    spring_deflection(state, out)
    for axis in range(6):
        x = out[axis]
        resistance = gains[DAMPING, axis, axis] * state.velocity[axis] + gains[STIFFNESS, axis, axis] * x
        out[axis] = (state.wrench[axis] - resistance) / gains[MASS, axis, axis]


@kernel
def scale_gains(gains: Array, factors: Array, coupling: Array, varied: Array) -> None:
    """Write M·f^coupling, B·f and K to `varied`. Scaling by √f from both sides keeps a full matrix symmetric."""
    for i in range(len(gains)):
        B_scale = math.sqrt(factors[i, 0]), math.sqrt(factors[i, 1])
        M_scale = B_scale[0] ** coupling[0], B_scale[1] ** coupling[1]
        for row in range(6):
            for column in range(6):
                M = gains[i, MASS, row, column]
                B = gains[i, DAMPING, row, column]
                varied[i, MASS, row, column] = M * M_scale[row // 3] * M_scale[column // 3]
                varied[i, DAMPING, row, column] = B * B_scale[row // 3] * B_scale[column // 3]
                varied[i, STIFFNESS, row, column] = gains[i, STIFFNESS, row, column]
