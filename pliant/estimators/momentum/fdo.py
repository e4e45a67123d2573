"""The filtered-dynamics observer. Equation numbers are those of Huang et al."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pliant.core.types import Array, Flags, Records, record_type
from pliant.core.validation import check_float
from pliant.estimators.momentum.base import MomentumObserver, default_bandwidth
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import bind, kernel

JOINT_STATE = record_type(
    Y=float,  # Nm, the filtered terms Y_1 + Y_2 of (29)
    last_p=float,  # Nm s, p at the previous tick
    last_mu=float,  # Nm, μ at the previous tick
)


@dataclass(kw_only=True)
class FDO(MomentumObserver):
    """Filtered-dynamics observer (Huang et al.): a first-order lag, with one cut-off for all joints.

        τ̂ = ω·p - ω/(s + ω)·(μ + ω·p) = ω/(s + ω)·τ_ext      (26)

    The momentum is p = M·q' (Nm s). The input μ = τ + Cᵀ·q' - g - friction (Nm) is the momentum's rate when nothing
    touches the arm. The filter is discretised by the bilinear transform, (27)-(29).

    Args:
        cutoff: ω, in rad/s. Keep it well below the sampling rate. The default is 20 on motor currents, and 50 on
            joint torque sensors.
        force_only: Whether the contact is known to have no moment about the tool point. Default False. An arm
            with fewer than six joints cannot resolve a moment, and reports none either way.
        tau_threshold: The joint torque that flags a contact, in Nm. One value, or one per joint. The default follows
            from the friction and the errors in the robot file.
        smoothing: Cut-off of a first-order filter on both p and μ, in Hz; 0 for none. The default is 8 Hz where the
            velocity is the difference of coarse positions, and none elsewhere.
    """

    presets: ClassVar = {"huang-ur5": {"cutoff": 10.0}}

    cutoff: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cutoff is not None:
            self.cutoff = check_float("The FDO's cutoff", self.cutoff, "positive")

    def start(self, setup: Setup) -> None:
        super().start(setup)
        omega = default_bandwidth(setup) if self.cutoff is None else self.cutoff
        states = np.zeros((setup.num_arms, setup.arm.joint_count), JOINT_STATE)
        self._step = bind(step, omega, states)

    def _filter(self, measurement: Measurement, p: Array, mu: Array, tau_ext: Array) -> None:
        self._step(measurement.dt, measurement.reinit_filter, p, mu, tau_ext)


@kernel
def step(omega: float, states: Records, dt: float, reinit: Flags, p: Array, mu: Array, tau_ext: Array) -> None:
    """One tick of (29) for every arm. It reads `p` and `mu`, and writes `tau_ext`; each is (arms, joints)."""
    half_step = 0.5 * omega * dt  # ω/(2·f_s)
    k1 = (1.0 - half_step) / (1.0 + half_step)
    k2 = half_step / (1.0 + half_step)
    k3 = -omega * k2  # with the k3 that is printed, a constant momentum would leave a false torque

    for i in range(len(states)):
        for j in range(states.shape[1]):
            state = states[i, j]
            if reinit[i]:
                state.Y = -omega * p[i, j]  # so that a moving start gives no spike
            else:
                state.Y = k1 * state.Y - k2 * (mu[i, j] + state.last_mu) + k3 * (p[i, j] + state.last_p)
            tau_ext[i, j] = state.Y + omega * p[i, j]

            state.last_p = p[i, j]
            state.last_mu = mu[i, j]
