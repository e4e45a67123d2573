"""The generalised-momentum observer. Equation numbers are those of Huang et al."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pliant.core.types import Array, Flags, Records, Values, record_type
from pliant.core.validation import broadcast_to_size, check_array
from pliant.estimators.momentum.base import MomentumObserver, default_bandwidth
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import bind, kernel

JOINT_STATE = record_type(
    p_hat=float,  # Nm s, the observed momentum p̂ = p₀ + ∫(μ + τ̂) dt
    p_hat_rate=float,  # Nm, its rate μ + τ̂
)


@dataclass(kw_only=True)
class GMO(MomentumObserver):
    """Generalised-momentum observer (De Luca and Mattone; Huang et al.): a first-order lag per joint.

        τ̂ = K·(p - p₀ - ∫(μ + τ̂) dt) = K/(s + K)·τ_ext      (34), and (5) of De Luca and Mattone

    The momentum is p = M·q' (Nm s). The input μ = τ + Cᵀ·q' - g - friction (Nm) is the momentum's rate when nothing
    touches the arm. The integral follows the trapezoidal rule.

    Args:
        gain: K, in rad/s. One value, or one per joint. Unequal gains rotate the wrench while it changes. The default
            is 20 on motor currents, and 50 on joint torque sensors.
        force_only: Whether the contact is known to have no moment about the tool point. Default False. An arm
            with fewer than six joints cannot resolve a moment, and reports none either way.
        tau_threshold: The joint torque that flags a contact, in Nm. One value, or one per joint. The default follows
            from the friction and the errors in the robot file.
        smoothing: Cut-off of a first-order filter on both p and μ, in Hz; 0 for none. The default is 8 Hz where the
            velocity is the difference of coarse positions, and none elsewhere.
    """

    presets: ClassVar = {
        "huang-ur5": {"gain": (5, 3, 4, 10, 10, 10)},
        "de-luca": {"gain": 50, "tau_threshold": 0.02},
    }

    gain: Values | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.gain is not None:
            check_array("The GMO's gain", self.gain, "positive")

    def start(self, setup: Setup) -> None:
        super().start(setup)
        n = setup.arm.joint_count
        gain = default_bandwidth(setup) if self.gain is None else self.gain
        K = broadcast_to_size("The GMO's gain", gain, n)
        states = np.zeros((setup.num_arms, n), JOINT_STATE)
        self._step = bind(step, K, states)

    def _filter(self, measurement: Measurement, p: Array, mu: Array, tau_ext: Array) -> None:
        self._step(measurement.dt, measurement.reinit_filter, p, mu, tau_ext)


@kernel
def step(K: Array, states: Records, dt: float, reinit: Flags, p: Array, mu: Array, tau_ext: Array) -> None:
    """One tick of (34) for every arm. It reads `p` and `mu`, and writes `tau_ext`; each is (arms, joints)."""
    for i in range(len(states)):
        for j in range(len(K)):
            state = states[i, j]
            if reinit[i]:
                state.p_hat = p[i, j]
            else:
                # The rate at the step's end holds the new τ̂ = K·(p - p̂), so solve for p̂. (35) takes the previous τ̂.
                explicit_part = state.p_hat + 0.5 * dt * (state.p_hat_rate + mu[i, j])
                half_step = 0.5 * dt * K[j]
                state.p_hat = (explicit_part + half_step * p[i, j]) / (1.0 + half_step)

            tau_ext[i, j] = K[j] * (p[i, j] - state.p_hat)  # (30)
            state.p_hat_rate = mu[i, j] + tau_ext[i, j]  # (33)
