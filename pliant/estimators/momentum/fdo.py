"""The filtered-dynamics observer."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pliant.core.types import Array, Flags, Records, record_type
from pliant.core.validation import check_float
from pliant.estimators.momentum.base import MomentumObserver, default_bandwidth
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import kernel

_STATE = record_type(filtered=float, momentum=float, rate=float)


@dataclass(kw_only=True)
class FDO(MomentumObserver):
    """Filtered-dynamics observer (Huang et al.): a first-order lag, with one cut-off for all joints.

    τ̂ = ω·p - ω/(s + ω)·(μ + ω·p) = ω/(s + ω)·τ_ext, by the bilinear transform: (26)-(29), with
    k3 = -ω·k2. `cutoff` is ω in rad/s; keep it well below the sampling rate.
    """

    presets: ClassVar = {"huang-ur5": {"cutoff": 10.0}}

    cutoff: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cutoff is not None:
            self.cutoff = check_float("The FDO's cutoff", self.cutoff, "positive")

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._cutoff = self.cutoff or default_bandwidth(setup)
        self._state = np.zeros((setup.num_arms, setup.arm.joint_count), _STATE)

    def _filter(self, measurement: Measurement, momentum: Array, rate: Array, tau_ext: Array) -> None:
        _advance(self._state, self._cutoff, measurement.dt, measurement.reinit_filter, momentum, rate, tau_ext)


@kernel
def _advance(
    states: Records, cutoff: float, dt: float, fresh: Flags, momentum: Array, rate: Array, tau_ext: Array
) -> None:
    half = 0.5 * cutoff * dt
    k1 = (1.0 - half) / (1.0 + half)
    k2 = half / (1.0 + half)
    for i in range(len(states)):
        for j in range(states.shape[1]):
            state = states[i, j]
            p = momentum[i, j]
            mu = rate[i, j]
            if fresh[i]:
                state.filtered = -cutoff * p  # so that a moving start gives no spike
            else:
                state.filtered = k1 * state.filtered - k2 * (mu + state.rate) - cutoff * k2 * (p + state.momentum)
            state.momentum = p
            state.rate = mu
            tau_ext[i, j] = state.filtered + cutoff * p
