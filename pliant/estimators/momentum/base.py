"""What the observers of generalised momentum have in common."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from pliant.core.types import Array, Values
from pliant.core.validation import broadcast_to_size, check_array, check_bool, check_float
from pliant.estimators.base import Estimate, Estimator
from pliant.estimators.contact.tolerance import torque_tolerance
from pliant.estimators.contact.wrench_map import WrenchMap
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.butterworth import LowPass

CURRENT_BANDWIDTH = 20.0  # rad/s, on motor currents, which ripple
TORQUE_SENSOR_BANDWIDTH = 50.0  # rad/s, on joint torque sensors
COARSE_VELOCITY_SMOOTHING = 8.0  # Hz, where the velocity is the difference of coarse positions


@dataclass(kw_only=True)
class MomentumObserver(Estimator):
    """Recovers τ_ext from p' = μ + τ_ext, which needs no acceleration: Huang et al. (33).

    The momentum is p = M·q' (Nm s). The input μ = τ + Cᵀ·q' - g - friction (Nm) is the momentum's rate when nothing
    touches the arm. A subclass supplies `_filter`. This class maps the result to a wrench and a contact flag.

    Args:
        force_only: Whether the contact is known to have no moment about the tool point. Default False. An arm
            with fewer than six joints cannot resolve a moment, and reports none either way.
        tau_threshold: The joint torque that flags a contact, in Nm. One value, or one per joint. The default follows
            from the friction and the errors in the robot file.
        smoothing: Cut-off of a first-order filter on both p and μ, in Hz; 0 for none. The default is 8 Hz where the
            velocity is the difference of coarse positions, and none elsewhere.
    """

    reads: ClassVar[tuple[str, ...]] = ("tau",)

    force_only: bool = False
    tau_threshold: Values | None = None
    smoothing: float | None = None

    def __post_init__(self) -> None:
        check_bool("force_only", self.force_only)
        if self.tau_threshold is not None:
            check_array("tau_threshold", self.tau_threshold, "non-negative")
        if self.smoothing is not None:
            check_float("smoothing", self.smoothing, "non-negative")

    def start(self, setup: Setup) -> None:
        n = setup.arm.joint_count
        tau_threshold = None
        if self.tau_threshold is not None:
            tau_threshold = broadcast_to_size("tau_threshold", self.tau_threshold, n)
        self._wrench_map = WrenchMap(setup, torque_tolerance(setup.arm), self.force_only, tau_threshold)

        # p and μ pass through equal filters, so that neither lags the other.
        cutoff = default_smoothing(setup) if self.smoothing is None else self.smoothing
        self._is_smoothed = cutoff > 0
        if self._is_smoothed:
            self._p_low_pass = LowPass(1, cutoff, setup.dt, setup.num_arms, n)
            self._mu_low_pass = LowPass(1, cutoff, setup.dt, setup.num_arms, n)

    def update(self, measurement: Measurement, estimate: Estimate, known_tau_ext: Array | None = None) -> None:
        """Write this tick's estimate, less any torque `known_tau_ext` (arms, joints) that is accounted for."""
        tau = measurement.tau if known_tau_ext is None else measurement.tau + known_tau_ext
        p, mu = measurement.terms.momentum(tau)
        if self._is_smoothed:
            self._p_low_pass.apply(p, measurement.reinit_filter)
            self._mu_low_pass.apply(mu, measurement.reinit_filter)
        self._filter(measurement, p, mu, estimate.tau_ext)
        self._wrench_map.apply(measurement, estimate)

    @abstractmethod
    def _filter(self, measurement: Measurement, p: Array, mu: Array, tau_ext: Array) -> None:
        """Advance by `measurement.dt`, and write `tau_ext`. Each array is (arms, joints)."""


def default_bandwidth(setup: Setup) -> float:
    """The bandwidth of a first-order observer that suits the arm's torque readings, in rad/s."""
    if setup.arm.robot.drives.torque_source == "current":
        return CURRENT_BANDWIDTH
    return TORQUE_SENSOR_BANDWIDTH


def default_smoothing(setup: Setup) -> float:
    """The cut-off for p and μ that suits the arm's velocity readings, in Hz; 0 for none."""
    return COARSE_VELOCITY_SMOOTHING if setup.arm.has_coarse_velocity else 0.0
