"""What the observers of generalised momentum share."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from pliant.core.types import Array
from pliant.estimators.base import Estimate, Estimator
from pliant.estimators.wrench_map import WrenchMap
from pliant.robots.measurement import Measurement, Setup


@dataclass(kw_only=True)
class MomentumObserver(Estimator):
    """Recovers τ_ext from p' = μ + τ_ext, which needs no acceleration. See `Terms.momentum` for p and μ.

    `force_only` declares that the contact has no moment about the tool point.
    """

    reads: ClassVar[tuple[str, ...]] = ("tau",)

    force_only: bool = False

    def start(self, setup: Setup) -> None:
        self._map = WrenchMap(setup.arm, self.force_only)

    def update(self, measurement: Measurement, estimate: Estimate) -> None:
        momentum, rate = measurement.terms.momentum(measurement.tau)
        self._filter(measurement, momentum, rate, estimate.tau_ext)
        self._map.apply(measurement.terms, estimate)

    @abstractmethod
    def _filter(self, measurement: Measurement, momentum: Array, rate: Array, tau_ext: Array) -> None:
        """Advance by `measurement.dt` and write τ_ext; all arrays are (arms, joints)."""


def default_bandwidth(setup: Setup) -> float:
    """The bandwidth (rad/s) of a first-order observer: lower for motor currents, which ripple."""
    return 20.0 if setup.arm.robot.drives.torque_source == "current" else 50.0
