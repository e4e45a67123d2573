"""The Kalman-filter observer."""

import functools
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from scipy.linalg import expm, solve_discrete_are

from pliant.core.types import Array, Flags, Values
from pliant.core.validation import InputError, numbers, one_of, spread
from pliant.estimators.momentum.base import MomentumObserver, default_bandwidth
from pliant.interface.measurement import Measurement, Setup
from pliant.numerics.jit import kernel
from pliant.numerics.kalman import observe, predict_covariance, settle
from pliant.numerics.linalg import copy_into


@dataclass(kw_only=True)
class KFO(MomentumObserver):
    """Kalman-filter observer (Huang et al.): a second-order lag, discretised by forward Euler.

    p' = μ + τ_ext + w_p and τ_ext' = A_τ·τ_ext + w_τ, with p measured: (36)-(44). `q_p`, `q_tau` and `r`
    are the spectral densities of w_p, w_τ and the measurement noise: one value, or one per joint. The
    bandwidth is about (q_tau/r)^¼ rad/s. `a_tau` (1/s) is one value, one per joint, or a matrix.
    `discretisation` is `euler`, with dt·Q; `euler-as-printed`, with the dt²·Q of (42); or `zoh`.
    """

    presets: ClassVar = {
        "huang-ur5": {"r": [0.5] * 3 + [1.3] * 3, "q_p": [0.01] * 3 + [0.02] * 3, "q_tau": 5000},
        "huang-panda": {"r": [0.08] * 4 + [0.01] * 3, "q_p": [0.05] * 4 + [0.02] * 3, "q_tau": 1e5},
    }

    r: Values = 0.1
    q_p: Values = 0.01
    q_tau: Values | None = None
    a_tau: Values = 0.0
    discretisation: Literal["euler", "euler-as-printed", "zoh"] = "euler"

    def __post_init__(self) -> None:
        super().__post_init__()
        numbers("The KFO's r", self.r, "positive")
        numbers("The KFO's q_p", self.q_p, "non-negative")
        numbers("The KFO's a_tau", self.a_tau)
        if self.q_tau is not None:
            numbers("The KFO's q_tau", self.q_tau, "positive")
        one_of("discretisation", self.discretisation, ["euler", "euler-as-printed", "zoh"])

    def start(self, setup: Setup) -> None:
        super().start(setup)
        count, n = setup.count, setup.arm.joint_count
        self._r = spread("The KFO's r", self.r, n)
        # A second-order lag needs √2 times the bandwidth of a first-order one for the same delay.
        q_tau = 4 * default_bandwidth(setup) ** 4 * self._r if self.q_tau is None else self.q_tau
        densities = [spread("The KFO's q_p", self.q_p, n), spread("The KFO's q_tau", q_tau, n)]
        a_tau = np.asarray(self.a_tau, dtype=float)
        if a_tau.shape != (n, n):
            a_tau = np.diag(spread("The KFO's a_tau, unless it is a square matrix,", a_tau, n))
        dynamics = np.block([[np.zeros((n, n)), np.eye(n)], [np.zeros((n, n)), a_tau]])
        model = functools.partial(discretise, dynamics, np.diag(np.concatenate(densities)), self.discretisation)
        self._model_at = functools.lru_cache(4096)(model)  # recordings have uneven steps
        self._settled = _settled_covariance(*model(setup.dt), self._r / setup.dt)
        self._state, self._covariance = np.zeros((count, 2 * n)), np.zeros((count, 2 * n, 2 * n))
        self._last_rate, self._scratch = np.zeros((count, n)), np.zeros((2 * n, 2 * n))

    def _filter(self, measurement: Measurement, momentum: Array, rate: Array, tau_ext: Array) -> None:
        dt = measurement.dt
        transition, noise = self._model_at(round(dt * 1e7) / 1e7)
        _advance(
            self._state,
            self._covariance,
            self._last_rate,
            transition,
            noise,
            self._r,
            self._settled,
            dt,
            measurement.fresh,
            momentum,
            rate,
            tau_ext,
            self._scratch,
        )


def discretise(dynamics: Array, density: Array, method: str, dt: float) -> tuple[Array, Array]:
    """The transition matrix and the process covariance of x' = A·x + w over one step."""
    size = len(dynamics)
    if method != "zoh":
        return np.eye(size) + dt * dynamics, (dt if method == "euler" else dt**2) * density
    blocks = expm(dt * np.block([[dynamics, density], [np.zeros((size, size)), -dynamics.T]]))  # Van Loan
    transition = blocks[:size, :size].copy()
    return transition, blocks[:size, size:] @ transition.T


def _settled_covariance(transition: Array, noise: Array, variances: Array) -> Array:
    """The covariance, after a correction, that the filter converges to."""
    n = len(variances)
    try:
        prior = solve_discrete_are(transition.T, np.eye(2 * n, n), (noise + noise.T) / 2, np.diag(variances))
    except (ValueError, np.linalg.LinAlgError):
        raise InputError("The KFO has no steady state with these values of r, q_p, q_tau and a_tau.") from None
    prior[np.abs(prior) < 1e-9 * np.sqrt(np.outer(np.diag(prior), np.diag(prior)))] = 0  # keeps joints apart
    return np.ascontiguousarray(prior - prior[:, :n] @ np.linalg.solve(prior[:n, :n] + np.diag(variances), prior[:n]))


@kernel
def _advance(
    states: Array,
    covariances: Array,
    last_rate: Array,
    transition: Array,
    noise: Array,
    density: Array,
    settled: Array,
    dt: float,
    fresh: Flags,
    momentum: Array,
    rate: Array,
    tau_ext: Array,
    scratch: Array,
) -> None:
    n, spare = len(density), scratch[0]
    for i in range(len(states)):
        state, covariance = states[i], covariances[i]
        if fresh[i]:
            for j in range(n):
                state[j], state[n + j] = momentum[i, j], 0.0
            for row in range(2 * n):
                copy_into(covariance[row], settled[row])
        elif dt > 0.0:
            for row in range(2 * n):
                spare[row] = 0.5 * dt * (rate[i, row] + last_rate[i, row]) if row < n else 0.0
                for k in range(2 * n):
                    spare[row] += transition[row, k] * state[k]
            copy_into(state, spare)
            predict_covariance(covariance, transition, noise, scratch)
            for j in range(n):
                observe(state, covariance, j, momentum[i, j], density[j] / dt, scratch, j)
            settle(covariance, scratch, n)
        for j in range(n):
            last_rate[i, j], tau_ext[i, j] = rate[i, j], state[n + j]
