"""The generalised-momentum observer."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pliant.core.types import Array, Flags, Records, Values, record_type
from pliant.core.validation import broadcast_to_size, check_array
from pliant.estimators.momentum.base import MomentumObserver, default_bandwidth
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import kernel

_STATE = record_type(predicted=float, slope=float)


@dataclass(kw_only=True)
class GMO(MomentumObserver):
    """Generalised-momentum observer (De Luca and Mattone; Huang et al.): a first-order lag per joint.

    τ̂ = K·(p - p₀ - ∫(μ + τ̂) dt) = K/(s + K)·τ_ext, by the trapezoidal rule. `gain` is K in rad/s: one
    value, or one per joint. Unequal gains turn the wrench while it changes.
    """

    presets: ClassVar = {"huang-ur5": {"gain": (5, 3, 4, 10, 10, 10)}, "de-luca": {"gain": 50, "tau_threshold": 0.02}}

    gain: Values | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.gain is not None:
            check_array("The GMO's gain", self.gain, "positive")

    def start(self, setup: Setup) -> None:
        super().start(setup)
        n = setup.arm.joint_count
        self._gain = broadcast_to_size(
            "The GMO's gain", default_bandwidth(setup) if self.gain is None else self.gain, n
        )
        self._state = np.zeros((setup.num_arms, n), _STATE)

    def _filter(self, measurement: Measurement, momentum: Array, rate: Array, tau_ext: Array) -> None:
        _advance(self._state, self._gain, measurement.dt, measurement.reinit_filter, momentum, rate, tau_ext)


@kernel
def _advance(
    states: Records, gain: Array, dt: float, fresh: Flags, momentum: Array, rate: Array, tau_ext: Array
) -> None:
    for i in range(len(states)):
        for j in range(len(gain)):
            state = states[i, j]
            p = momentum[i, j]
            mu = rate[i, j]
            if fresh[i]:
                state.predicted = p
            else:  # the step's end holds the new τ̂ too, so solve for it
                half = 0.5 * dt * gain[j]
                state.predicted = (state.predicted + 0.5 * dt * (state.slope + mu) + half * p) / (1.0 + half)
            tau_ext[i, j] = gain[j] * (p - state.predicted)
            state.slope = mu + tau_ext[i, j]
