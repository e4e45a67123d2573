"""An outer impedance loop around a position servo."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import linalg

from pliant.controllers.admittance.fixed import Admittance
from pliant.core.types import Array, Flags, Values
from pliant.core.validation import check_float
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import kernel
from pliant.numerics.se3 import add, clip_norm, displaced, displacement, pose_of, put_pose, put_vector, scale, vector_at

MOST_CORRECTION = (0.05, 0.2)  # m and rad
SPRINGLESS_DAMPING = 15.0  # 1/s: B over M along a motion that has no spring, and would coast for ever


@dataclass(kw_only=True)
class Impedance(Admittance):
    """The outer loop of Roveda et al.: `Admittance`, with inverse kinematics that is closed on the measured pose.

    The commanded pose moves at x' + closing·(x - x_measured), which is (4), so that the tool has the set
    stiffness even on a soft servo. `closing` is in 1/s. Unless `damping` is given, it is 2·ratio·√(M·K).
    """

    presets: ClassVar = {"roveda": {"mass": (5, 10), "stiffness": (2000, 100), "threshold": 0}}

    mass: Values | None = (10.0, 0.4)
    stiffness: Values | None = (400.0, 8.0)
    ratio: float = 1.0
    closing: float = 2.0

    def __post_init__(self) -> None:
        check_float("ratio", self.ratio, "non-negative")
        check_float("closing", self.closing, "non-negative")
        super().__post_init__()

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._corrections = np.zeros((setup.num_arms, 6))
        self._commanded = np.zeros((2, setup.num_arms, 7))
        self._reached = np.zeros((setup.num_arms, 7))

    def _follow(self, measurement: Measurement) -> Array:
        gain = self.closing * self._dt
        corrections = self._corrections
        flags = measurement.episode_start, measurement.valid
        _correct(gain, *flags, measurement.pose, self._previous, self._targets, corrections, self._commanded)
        commands = self._follower.follow(measurement, *self._commanded)
        _uncorrect(self._follower.reached, corrections, self._reached)
        return commands

    def _own_gains(self) -> Array:
        if self.damping is not None:
            return super()._own_gains()
        mass = self._gain("mass")
        stiffness = self._gain("stiffness")
        squares, modes = linalg.eigh(stiffness, mass)  # each mode gets the damping ratio
        rates = np.where(squares > 1e-9, 2 * self.ratio * np.sqrt(squares.clip(0)), SPRINGLESS_DAMPING)
        return np.array([mass, mass @ modes * rates @ modes.T @ mass, stiffness])


@kernel
def _correct(
    gain: float,
    restart: Flags,
    valid: Flags,
    measured: Array,
    previous: Array,
    targets: Array,
    corrections: Array,
    commanded: Array,
) -> None:
    for i in range(len(targets)):
        kept = 1.0 - restart[i]
        learning = gain * valid[i]
        shift = scale(kept, vector_at(corrections[i], 0))
        turn = scale(kept, vector_at(corrections[i], 3))
        put_pose(commanded[0, i], displaced(pose_of(previous[i]), shift, turn))
        behind = displacement(pose_of(measured[i]), pose_of(previous[i]))
        shift = clip_norm(add(shift, scale(learning, behind[0])), MOST_CORRECTION[0])
        turn = clip_norm(add(turn, scale(learning, behind[1])), MOST_CORRECTION[1])
        put_vector(corrections[i], 0, shift)
        put_vector(corrections[i], 3, turn)
        put_pose(commanded[1, i], displaced(pose_of(targets[i]), shift, turn))


@kernel
def _uncorrect(commanded: Array, corrections: Array, reached: Array) -> None:
    for i in range(len(reached)):
        shift = scale(-1.0, vector_at(corrections[i], 0))
        turn = scale(-1.0, vector_at(corrections[i], 3))
        put_pose(reached[i], displaced(pose_of(commanded[i]), shift, turn))
