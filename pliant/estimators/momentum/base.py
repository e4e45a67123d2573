"""What the observers of generalised momentum share."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from pliant.core.types import Array, Values
from pliant.core.validation import broadcast_to_size, check_array, check_bool, check_float
from pliant.estimators.base import Estimate, Estimator
from pliant.estimators.contact.wrench_map import WrenchMap, torque_tolerance
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.butterworth import LowPass

COARSE_SMOOTHING = 8.0  # Hz


@dataclass(kw_only=True)
class MomentumObserver(Estimator):
    """Recovers τ_ext from p' = μ + τ_ext, which needs no acceleration. See `Terms.momentum` for p and μ.

    force_only: declares that the contact has no moment about the tool point.
    tau_threshold: in Nm, one value or one per joint; by default it follows from the robot file.
    smoothing: the cut-off (Hz) of a first-order filter on both p and μ, so that neither lags the other; 0 for
        none. By default there is one only where the velocity is the difference of coarse positions.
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
        arm = setup.arm
        n = setup.arm.joint_count
        given = None if self.tau_threshold is None else broadcast_to_size("tau_threshold", self.tau_threshold, n)
        self._map = WrenchMap(setup, self.force_only, torque_tolerance(arm), given)
        cutoff = COARSE_SMOOTHING * arm.has_coarse_velocity if self.smoothing is None else self.smoothing
        self._smoothers = [LowPass(1, cutoff, setup.dt, setup.num_arms, n) for _ in range(2)] if cutoff else []

    def update(self, measurement: Measurement, estimate: Estimate, known: Array | None = None) -> None:
        """`known` (arms, joints) is external torque that is accounted for, and so left out of the estimate."""
        momentum, rate = measurement.terms.momentum(measurement.tau if known is None else measurement.tau + known)
        if self._smoothers:
            self._smoothers[0].apply(momentum, measurement.reinit_filter)
            self._smoothers[1].apply(rate, measurement.reinit_filter)
        self._filter(measurement, momentum, rate, estimate.tau_ext)
        self._map.apply(measurement, estimate)

    @abstractmethod
    def _filter(self, measurement: Measurement, momentum: Array, rate: Array, tau_ext: Array) -> None:
        """Advance by `measurement.dt` and write τ_ext; all arrays are (arms, joints)."""


def default_bandwidth(setup: Setup) -> float:
    """The bandwidth (rad/s) of a first-order observer: lower for motor currents, which ripple."""
    return 20.0 if setup.arm.robot.drives.torque_source == "current" else 50.0
