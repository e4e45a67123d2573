"""The outer impedance loop of Roveda et al., around a position servo. Equation numbers are theirs."""

import warnings
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy import linalg

from pliant.controllers.admittance.dynamics import Targets
from pliant.controllers.admittance.fixed import Admittance
from pliant.core.types import Array, Flags, Values
from pliant.core.validation import check_float
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import bind, kernel
from pliant.numerics.se3 import (
    ZERO,
    add,
    clip_norm,
    displaced,
    displacement,
    pose_of,
    put_pose,
    put_vector,
    scale,
    vector_at,
)

DEFAULT_DAMPING_RATIO = 1.0
SPRINGLESS_DAMPING = 15.0  # 1/s: B over M for a mode that has no spring, and would otherwise coast for ever
MIN_OMEGA_SQUARED = 1e-9  # 1/s²: K over M, below which a mode has no spring
MAX_LINEAR_CORRECTION = 0.05  # m
MAX_ANGULAR_CORRECTION = 0.2  # rad


@dataclass(kw_only=True)
class Impedance(Admittance):
    """The outer loop of Roveda et al.: an admittance whose inverse kinematics is closed on the measured pose.

        M·x_imp'' + D·x_imp' + K·Δx_imp = h_ext      (2)
        q_d' = J⁻¹·(x_imp' + K_pc·(x_imp - x))       (4)

    (2) is the law of `Admittance`: x_imp is its target, Δx_imp its offset and h_ext the wrench. x is the measured pose.
    The feedback in (4) gives the tool the set stiffness even on a soft servo. It may move the command up to 0.05 m and
    0.2 rad from x_imp.

    "Per axis" means a (translation, rotation) pair or six values.

    Args:
        ratio: The damping ratio that sets D = 2·ratio·√(M·K), unless `damping` is given. A motion that has no spring
            gets D = M·15/s instead. Default 1.
        closing: K_pc, in 1/s. Default 2.
        mass: M, in kg and kg m², per axis or as a symmetric 6×6 matrix. Default (10, 0.4).
        damping: D, in Ns/m and Nms/rad, per axis or as a matrix. By default it follows from `ratio`, also when
            `set_gains` changes M or K.
        stiffness: K, in N/m and Nm/rad, per axis or as a matrix. Default (400, 8).
        threshold: In N and Nm, per axis. A smaller wrench counts as zero. The default is the estimator's threshold.
        dead_band: `soft` (the default) takes the threshold off a larger wrench, and `hard` passes that wrench whole.
        max_speed: In m/s and rad/s, per axis, relative to the reference. Default (0.9, 2).
        axes: The axes that yield, as names (`"x y rz"`) or six booleans. The others follow the reference. Default all.
        frame: The axes of all per-axis values: `base` (the default), `tool`, or a fixed quaternion (w, x, y, z).
        guard: Whether the stability guard is on. The default is what the environment says.
    """

    live_parameters: ClassVar[tuple[str, ...]] = (*Admittance.live_parameters, "closing", "ratio")
    presets: ClassVar = {"roveda": {"mass": (5, 10), "stiffness": (2000, 100), "threshold": 0}}

    mass: Values | None = (10.0, 0.4)
    stiffness: Values | None = (400.0, 8.0)
    ratio: float = DEFAULT_DAMPING_RATIO
    closing: float = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.ratio == DEFAULT_DAMPING_RATIO:
            return
        if self.damping is not None:
            warnings.warn("ratio has no effect, since damping is given. Give only one of the two.", stacklevel=3)
        elif not self._gain("stiffness").any():
            warnings.warn("ratio has no effect while the stiffness is zero. Give damping instead.", stacklevel=3)

    def __setattr__(self, name: str, value: Any) -> None:
        """A new `ratio` changes the damping of a running law at once."""
        if name in ("ratio", "closing"):
            check_float(name, value, "non-negative")
        super().__setattr__(name, value)
        if name == "ratio" and self._is_started:
            self._change_gains({})

    def start(self, setup: Setup) -> None:
        super().start(setup)
        num_arms = setup.num_arms
        self._dt = setup.dt
        self._corrected = Targets(previous=np.zeros((num_arms, 7)), current=np.zeros((num_arms, 7)))
        self._reached = np.zeros((num_arms, 7))

        loop = PoseLoop(targets=self._targets, corrections=np.zeros((num_arms, 6)), corrected=self._corrected)
        self._add_corrections = bind(add_corrections, loop)
        self._remove_corrections = bind(remove_corrections, self._ik.reached, loop.corrections, self._reached)

    def _gains_on_change(self) -> Array:
        if self.damping is not None:
            return super()._gains_on_change()
        M = self._gain("mass")
        K = self._gain("stiffness")
        return np.array([M, modal_damping(M, K, self.ratio), K])

    def _commands_after_integration(self, measurement: Measurement) -> Array:
        gain = float(self.closing * self._dt)
        self._add_corrections(gain, measurement.episode_start, measurement.valid, measurement.pose)
        commands = self._ik.follow(measurement, self._corrected.previous, self._corrected.current)
        self._remove_corrections()
        return commands


def modal_damping(M: Array, K: Array, ratio: float) -> Array:
    """The D that gives each mode of (M, K) the damping ratio: M·Φ·diag(2·ratio·ω)·Φᵀ·M, where Φᵀ·M·Φ = I."""
    omega_squared, modes = linalg.eigh(K, M)
    has_spring = omega_squared > MIN_OMEGA_SQUARED
    omega = np.sqrt(omega_squared.clip(0))
    damping_per_mass = np.where(has_spring, 2 * ratio * omega, SPRINGLESS_DAMPING)
    return np.asarray((M @ modes * damping_per_mass) @ modes.T @ M)


class PoseLoop(NamedTuple):
    """(4), integrated in Cartesian space: inverse kinematics follows x_imp + c, where c' = K_pc·(x_imp - x)."""

    targets: Targets  # x_imp
    corrections: Array  # (arms, 6) c, as a translation (m) and a rotation vector (rad) in base axes
    corrected: Targets  # x_imp + c


@kernel
def add_corrections(loop: PoseLoop, gain: float, episode_start: Flags, valid: Flags, measured: Array) -> None:
    """Advance c by one tick, and write x_imp + c. `gain` is K_pc·dt, and `measured` (arms, 7) is x."""
    for i in range(len(measured)):
        correction = loop.corrections[i]
        translation = ZERO if episode_start[i] else vector_at(correction, 0)
        rotvec = ZERO if episode_start[i] else vector_at(correction, 3)
        previous = pose_of(loop.targets.previous[i])
        put_pose(loop.corrected.previous[i], displaced(previous, translation, rotvec))

        if valid[i]:
            position_error, orientation_error = displacement(pose_of(measured[i]), previous)
            translation = add(translation, scale(gain, position_error))
            rotvec = add(rotvec, scale(gain, orientation_error))
        translation = clip_norm(translation, MAX_LINEAR_CORRECTION)
        rotvec = clip_norm(rotvec, MAX_ANGULAR_CORRECTION)

        put_vector(correction, 0, translation)
        put_vector(correction, 3, rotvec)
        put_pose(loop.corrected.current[i], displaced(pose_of(loop.targets.current[i]), translation, rotvec))


@kernel
def remove_corrections(commanded: Array, corrections: Array, reached: Array) -> None:
    """reached = commanded - c, for poses (arms, 7). Anti-windup would otherwise take c for a motion of the law."""
    for i in range(len(reached)):
        translation = scale(-1.0, vector_at(corrections[i], 0))
        rotvec = scale(-1.0, vector_at(corrections[i], 3))
        put_pose(reached[i], displaced(pose_of(commanded[i]), translation, rotvec))
