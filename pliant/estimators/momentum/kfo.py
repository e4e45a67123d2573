"""The Kalman-filter observer.

Equation numbers are those of Huang et al., *Variable Parameter Admittance Control of Robot Based on a Virtual
Force/Torque Sensor* (2025).
"""

import functools
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from scipy.linalg import expm, solve_discrete_are

from pliant.core.types import Array, Flags, Values
from pliant.core.validation import InputError, broadcast_to_size, check_array, one_of
from pliant.estimators.momentum.base import MomentumObserver, default_bandwidth
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import bind, kernel
from pliant.numerics.kalman import apply_covariance_update, predict_covariance, update_scalar
from pliant.numerics.linalg import add_product, copy_into, copy_matrix


@dataclass(kw_only=True)
class KFO(MomentumObserver):
    """Kalman-filter observer (Huang et al.): a Kalman filter on the generalised momentum and the external torque.

        τ_ext' = A_τ·τ_ext + w_τ      (36)
        p'     = μ + τ_ext + w_p      (37)
        y      = p + v                (38)

    The momentum p = M·q' (Nm s) is measured. The input μ = τ + Cᵀ·q' - g - friction (Nm) is the momentum's rate when
    nothing touches the arm. q' is the joint velocity, τ the measured joint torque, M the inertia matrix, C the Coriolis
    matrix and g the gravity torque. The noises w_τ, w_p and v are white. The estimate follows the true torque as a
    second-order lag, with a bandwidth of about (q_tau/r)^¼ rad/s.

    Args:
        r: Spectral density of v, in (Nm s)² s. One value, or one per joint. Default 0.1.
        q_p: Spectral density of w_p, in (Nm)² s. One value, or one per joint. Default 0.01.
        q_tau: Spectral density of w_τ, in (Nm)²/s. One value, or one per joint. The default gives a bandwidth of
            28 rad/s on motor currents, and 71 rad/s on joint torque sensors.
        a_tau: A_τ, in 1/s. One value, one per joint, or a (joints, joints) matrix. Default 0: a random walk.
        discretisation: How F and Q are found. `euler` (the default) is (41) with the process covariance dt·Q.
            `euler-as-printed` has the dt²·Q of (42), which lowers the bandwidth to (dt·q_tau/r)^¼. `zoh` is the
            zero-order hold (43)-(44). With each, μ is averaged over the step.
        force_only: Whether the contact is known to have no moment about the tool point. Default False. An arm
            with fewer than six joints cannot resolve a moment, and reports none either way.
        tau_threshold: The joint torque that flags a contact, in Nm. One value, or one per joint. The default follows
            from the friction and the errors in the robot file.
        smoothing: Cut-off of a first-order filter on both p and μ, in Hz; 0 for none. The default is 8 Hz where the
            velocity is the difference of coarse positions, and none elsewhere.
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
        check_array("The KFO's r", self.r, "positive")
        check_array("The KFO's q_p", self.q_p, "non-negative")
        check_array("The KFO's a_tau", self.a_tau)
        if self.q_tau is not None:
            check_array("The KFO's q_tau", self.q_tau, "positive")
        one_of("discretisation", self.discretisation, ["euler", "euler-as-printed", "zoh"])

    def start(self, setup: Setup) -> None:
        super().start(setup)
        n = setup.arm.joint_count
        r = broadcast_to_size("The KFO's r", self.r, n)
        A_c, Q_c = self._continuous_model(setup, r)

        # A recording has uneven time steps, and each step length needs its own F and Q.
        self._discretise = functools.lru_cache(4096)(functools.partial(discretise, A_c, Q_c, self.discretisation))
        F, Q = self._discretise(setup.dt)
        model = Model(r=r, P_steady=steady_state_covariance(F, Q, r / setup.dt))
        filters = Filters(  # the first tick initialises them
            x=np.zeros((setup.num_arms, 2 * n)),
            P=np.zeros((setup.num_arms, 2 * n, 2 * n)),
            last_mu=np.zeros((setup.num_arms, n)),
            work=np.zeros((2 * n, 2 * n)),
        )
        self._step = bind(step, model, filters)

    def _continuous_model(self, setup: Setup, r: Array) -> tuple[Array, Array]:
        """A_c of (39), and the spectral density Q_c = diag(q_p, q_tau) of the process noise."""
        n = setup.arm.joint_count
        A_tau = np.asarray(self.a_tau, dtype=float)
        if A_tau.shape != (n, n):
            A_tau = np.diag(broadcast_to_size("The KFO's a_tau, unless it is a square matrix,", A_tau, n))
        A_c = np.block([[np.zeros((n, n)), np.eye(n)], [np.zeros((n, n)), A_tau]])

        q_p = broadcast_to_size("The KFO's q_p", self.q_p, n)
        if self.q_tau is None:
            # q_tau = ω⁴·r. For the same delay, a second-order lag needs ω = √2 times a first-order one's bandwidth.
            q_tau = 4 * default_bandwidth(setup) ** 4 * r
        else:
            q_tau = broadcast_to_size("The KFO's q_tau", self.q_tau, n)
        return A_c, np.diag(np.concatenate([q_p, q_tau]))

    def _filter(self, measurement: Measurement, p: Array, mu: Array, tau_ext: Array) -> None:
        """`MomentumObserver` calls this at each tick with the smoothed p and μ, and then maps τ_ext to the wrench."""
        rounded_dt = round(measurement.dt * 1e7) / 1e7  # so that equal steps meet in the cache
        discrete = self._discretise(rounded_dt)
        self._step(discrete, measurement.dt, measurement.reinit_filter, p, mu, tau_ext)


class Model(NamedTuple):
    """What is the same for every arm and every tick. The arms have n joints."""

    r: Array  # (n,) spectral density of the measurement noise
    P_steady: Array  # (2n, 2n) the covariance that a filter converges to, and starts from


class Discrete(NamedTuple):
    """The model over one time step."""

    F: Array  # (2n, 2n) transition matrix
    Q: Array  # (2n, 2n) process covariance


class Filters(NamedTuple):
    """One Kalman filter per arm."""

    x: Array  # (arms, 2n) state: p, then τ_ext
    P: Array  # (arms, 2n, 2n) covariance of the state
    last_mu: Array  # (arms, n) μ at the previous tick
    work: Array  # (2n, 2n) scratch


@kernel
def step(
    model: Model, filters: Filters, discrete: Discrete, dt: float, reinit: Flags, p: Array, mu: Array, tau_ext: Array
) -> None:
    """One tick of (40) for every arm. It reads `p` and `mu`, and writes `tau_ext`; each is (arms, n)."""
    n = len(model.r)
    work = filters.work
    for i in range(len(filters.x)):
        x = filters.x[i]
        P = filters.P[i]
        last_mu = filters.last_mu[i]

        if reinit[i]:
            for j in range(n):
                x[j] = p[i, j]
                x[n + j] = 0.0
            copy_matrix(P, model.P_steady)
        elif dt > 0.0:  # a repeated report has dt = 0, and leaves x and P as they are
            # Predict: x ← F·x + B·μ with B = [dt·I; 0] and μ averaged over the step, and P ← F·P·Fᵀ + Q.
            x_next = work[0]
            for j in range(n):
                x_next[j] = 0.5 * dt * (mu[i, j] + last_mu[j])
                x_next[n + j] = 0.0
            add_product(x_next, discrete.F, x)  # x_next += F·x
            copy_into(x, x_next)
            predict_covariance(P, discrete.F, discrete.Q, work)

            # Correct with y = p, one joint at a time. The variance of y is r/dt: (42).
            # Each update corrects x at once, and leaves its correction of P in row k of `work` for the last line.
            for j in range(n):
                update_scalar(x, P, index=j, y=p[i, j], variance=model.r[j] / dt, W=work, k=j)
            apply_covariance_update(P, work, n)

        for j in range(n):
            last_mu[j] = mu[i, j]
            tau_ext[i, j] = x[n + j]


def discretise(A_c: Array, Q_c: Array, method: str, dt: float) -> Discrete:
    """The model x' = A_c·x + w over a step of `dt` seconds, where w has the spectral density Q_c."""
    size = len(A_c)
    if method == "euler":
        return Discrete(F=np.eye(size) + dt * A_c, Q=dt * Q_c)
    if method == "euler-as-printed":
        return Discrete(F=np.eye(size) + dt * A_c, Q=dt**2 * Q_c)
    # Van Loan's method, (44). The paper prints the lower right block without its transpose.
    blocks = expm(dt * np.block([[A_c, Q_c], [np.zeros((size, size)), -A_c.T]]))
    F = blocks[:size, :size].copy()
    return Discrete(F=F, Q=blocks[:size, size:] @ F.T)


def steady_state_covariance(F: Array, Q: Array, measurement_variances: Array) -> Array:
    """The covariance after a correction, once the filter has converged."""
    n = len(measurement_variances)
    R = np.diag(measurement_variances)
    H = np.eye(n, 2 * n)
    try:
        P_prior = solve_discrete_are(F.T, H.T, (Q + Q.T) / 2, R)
    except (ValueError, np.linalg.LinAlgError):
        raise InputError("The KFO has no steady state with these values of r, q_p, q_tau and a_tau.") from None

    # The solver's rounding would couple joints that the model keeps apart.
    variances = np.diag(P_prior)
    P_prior[np.abs(P_prior) < 1e-9 * np.sqrt(np.outer(variances, variances))] = 0

    innovation_covariance = P_prior[:n, :n] + R
    return np.ascontiguousarray(P_prior - P_prior[:, :n] @ np.linalg.solve(innovation_covariance, P_prior[:n]))
