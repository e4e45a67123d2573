"""The variable admittance of Huang et al."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pliant.controllers.admittance.dynamics import DAMPING, MASS, STIFFNESS
from pliant.controllers.admittance.fixed import Admittance
from pliant.core.types import Array, Records, Values
from pliant.core.validation import check_float, check_per_axis
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import kernel


@dataclass(kw_only=True)
class FastReturn(Admittance):
    """Admittance that turns stiff and light once it is let go, to return sooner: Huang et al. (47).

    While no axis passes its threshold, K_i ← α·K_i·exp|v_i| and M_i ← M_i·exp(-|v_i|)/α, with v in m/s
    or rad/s. M·K stays the same, and so does B = 2ξ·√(M·K). As soon as any axis passes its threshold,
    all axes have their own gains again. `alpha` is one value, or per axis.
    """

    presets: ClassVar = {
        "huang-ur5": Admittance.presets["huang-ur5"] | {"alpha": 1.6},
        "huang-panda": Admittance.presets["huang-panda"] | {"alpha": (6, 3)},
    }

    alpha: Values = 1.6

    def __post_init__(self) -> None:
        super().__post_init__()
        self._alphas()

    def least_mass(self) -> tuple[float, float]:
        (mass, inertia) = super().least_mass()
        alphas = self._alphas().clip(1)
        return mass / alphas[:3].max(), inertia / alphas[3:].max()

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._alpha = self._alphas()
        self._varied = self._gains.copy()

    def _gains_now(self, measurement: Measurement) -> Array:
        _vary(self._states, self._alpha, self._gains, self._varied, self._scratch[0])
        return self._varied

    def _alphas(self) -> Array:
        if np.ndim(self.alpha) == 0:
            return np.full(6, check_float("alpha", self.alpha, "positive"))
        return check_per_axis("alpha", self.alpha, "positive")


@kernel
def _vary(states: Records, alpha: Array, gains: Array, varied: Array, roots: Array) -> None:
    for i in range(len(states)):
        for axis in range(6):
            roots[axis] = 1.0 if states[i].guided else math.sqrt(alpha[axis] * math.exp(abs(states[i].velocity[axis])))
        for row in range(6):
            for column in range(6):
                factor = roots[row] * roots[column]  # keeps a full matrix symmetric
                varied[i, MASS, row, column] = gains[i, MASS, row, column] / factor
                varied[i, DAMPING, row, column] = gains[i, DAMPING, row, column]
                varied[i, STIFFNESS, row, column] = gains[i, STIFFNESS, row, column] * factor
