"""The variable admittance of Huang et al. Equation numbers are theirs."""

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
from pliant.numerics.jit import bind, kernel

DEFAULT_ALPHA = 1.6  # α of Table III; the paper finds little gain from a larger one


@dataclass(kw_only=True)
class FastReturn(Admittance):
    """Admittance that turns stiff and light once it is let go, to return sooner (Huang et al.).

    While no axis passes its threshold, the law (48) has these gains on each axis i:

        K_i ← α·K_i·exp|v_i|
        M_i ← M_i·exp(-|v_i|)/α      (47)
        B_i = 2ξ·√(M_i·K_i)

    v is the law's velocity, in m/s or rad/s. M·K does not change, so neither does B. As soon as any axis passes its
    threshold, all axes have the given gains again (Algorithm 1).

    "Per axis" means a (translation, rotation) pair or six values.

    Args:
        alpha: α, without a unit. One value, or per axis. Default 1.6.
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

    presets: ClassVar = {
        "huang-ur5": Admittance.presets["huang-ur5"] | {"alpha": DEFAULT_ALPHA},
        "huang-panda": Admittance.presets["huang-panda"] | {"alpha": (6, 3)},
    }

    alpha: Values = DEFAULT_ALPHA

    def min_mass(self) -> tuple[float, float]:
        mass, inertia = super().min_mass()
        divisors = np.maximum(self._alpha, 1.0)
        return mass / divisors[:3].max(), inertia / divisors[3:].max()

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._varied_gains = self._gains.copy()
        self._vary_gains = bind(vary_gains, self._alpha, self._states, self._gains, self._varied_gains, np.zeros(6))

    def _on_configure(self) -> None:
        super()._on_configure()
        if np.ndim(self.alpha) == 0:
            self._alpha: Array = np.full(6, check_float("alpha", self.alpha, "positive"))
        else:
            self._alpha = check_per_axis("alpha", self.alpha, "positive")

    def _gains_before_integration(self, measurement: Measurement) -> Array:
        self._vary_gains()
        return self._varied_gains


@kernel
def vary_gains(alpha: Array, states: Records, gains: Array, varied: Array, sqrt_factors: Array) -> None:
    """Write (47) of `gains` to `varied`; both are (arms, 3, 6, 6). `sqrt_factors` (6,) is scratch.

    The paper's matrices are diagonal, and axis i has the factor f_i = α_i·exp|v_i|. Here the entry (i, j) has the
    factor √f_i·√f_j, which keeps a full matrix symmetric.
    """
    for i in range(len(states)):
        state = states[i]
        for axis in range(6):
            if state.is_pushed:
                sqrt_factors[axis] = 1.0
            else:
                sqrt_factors[axis] = math.sqrt(alpha[axis] * math.exp(abs(state.velocity[axis])))

        for row in range(6):
            for column in range(6):
                factor = sqrt_factors[row] * sqrt_factors[column]
                varied[i, MASS, row, column] = gains[i, MASS, row, column] / factor
                varied[i, DAMPING, row, column] = gains[i, DAMPING, row, column]
                varied[i, STIFFNESS, row, column] = gains[i, STIFFNESS, row, column] * factor
