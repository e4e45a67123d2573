"""An estimator in plain NumPy for one arm, and the adapter that runs it on any number."""

import copy
from abc import ABC, abstractmethod
from typing import ClassVar

from pliant.core.registry import Component
from pliant.core.types import Values
from pliant.core.validation import UnsuitableError, one_of
from pliant.estimators.base import Estimate, Estimator
from pliant.estimators.contact.detection import Detector
from pliant.estimators.contact.wrench_map import CONFIRMATION, WrenchMap, torque_tolerance
from pliant.interface.arm_state import ArmState, checked_answer
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup


class PlainEstimator(Component, ABC):
    """Subclass this for an estimator of your own. Each arm gets its own copy of the object.

    reads: which of `tau` and `ft` it needs; the other is zero.
    gives: `tau_ext` (joints,), or `wrench` (6,). Pliant derives the other one, the thresholds and the contact flag.
    """

    reads: ClassVar[tuple[str, ...]] = ("tau",)
    gives: ClassVar[str] = "tau_ext"

    def reset(self, arm: ArmState) -> None:
        """Start anew: at the start of an episode, and after readings that were late or not finite."""

    @abstractmethod
    def update(self, arm: ArmState) -> Values:
        """Return this tick's estimate of what acts on the robot."""


class PerArmEstimatorAdapter(Estimator):
    def __init__(self, plain: PlainEstimator) -> None:
        self.plain = plain
        self._gives_wrench = one_of("value of gives", plain.gives, ["tau_ext", "wrench"]) == "wrench"
        self.reads = tuple(one_of("value in reads", name, ["tau", "ft", "q_ref"]) for name in plain.reads)  # type: ignore[misc]

    def start(self, setup: Setup) -> None:
        if "ft" in self.reads and setup.arm.sensor is None:
            raise UnsuitableError(f"{type(self.plain).__name__} reads ft, so it needs a wrist sensor.")
        self._setup = setup
        self.arms = [copy.deepcopy(self.plain) for _ in range(setup.num_arms)]
        self._map = WrenchMap(setup, False, torque_tolerance(setup.arm))
        self._detector = Detector(setup, CONFIRMATION)

    def update(self, measurement: Measurement, estimate: Estimate) -> None:
        results = estimate.wrench if self._gives_wrench else estimate.tau_ext
        for i, plain in enumerate(self.arms):
            if not measurement.valid[i]:
                results[i] = estimate.tau_ext[i] = 0
            elif measurement.reinit_filter[i] or measurement.dt > 0:
                arm = ArmState(self._setup, measurement, i)
                if measurement.reinit_filter[i]:
                    plain.reset(arm)
                results[i] = checked_answer(plain.update, plain.update(arm), results.shape[1], plain.gives)
                if self._gives_wrench:
                    estimate.tau_ext[i] = arm.jacobian.T @ results[i]
        (self._detector if self._gives_wrench else self._map).apply(measurement, estimate)
