"""An estimator in plain NumPy for one arm, and the adapter that runs it on any number."""

import copy
from abc import ABC, abstractmethod
from typing import ClassVar

from pliant.core.registry import Component
from pliant.core.types import Values
from pliant.core.validation import UnsuitableError, one_of
from pliant.estimators.base import Estimate, Estimator
from pliant.estimators.contact.detection import Detector
from pliant.estimators.contact.tolerance import torque_tolerance
from pliant.estimators.contact.wrench_map import WrenchMap
from pliant.interface.arm_state import ArmState, checked_answer
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup


class PlainEstimator(Component, ABC):
    """The base of an estimator of your own, written for one arm. Each arm gets a deep copy of the object.

    Attributes:
        reads: Which of the joint torques `tau` and the wrist sensor `ft` it needs. A reading that is not named is
            zero. Default `("tau",)`.
        gives: What `update` returns. `tau_ext` (the default) is the external joint torques, (joints,) in Nm.
            `wrench` is the external force and moment, (6,) in N and Nm, in base axes about the tool point.
            Pliant derives the other of the two, the thresholds and the contact flag.
    """

    reads: ClassVar[tuple[str, ...]] = ("tau",)
    gives: ClassVar[str] = "tau_ext"

    def reset(self, arm: ArmState) -> None:
        """Start anew. It is called at the start of an episode, and after readings that were late or not finite.

        Args:
            arm: This tick's readings, and the nominal model's terms.
        """

    @abstractmethod
    def update(self, arm: ArmState) -> Values:
        """Return this tick's estimate of what acts on the robot, in the form that `gives` names.

        Args:
            arm: This tick's readings, and the nominal model's terms.
        """


class PerArmEstimatorAdapter(Estimator):
    """Runs a `PlainEstimator` on a batch, one arm after another.

    Attributes:
        plain: The estimator as the user configured it. It is never run itself.
        arms: The running copies of `plain`, one per arm.
    """

    def __init__(self, plain: PlainEstimator) -> None:
        self.plain = plain
        self._gives_wrench = one_of("value of gives", plain.gives, ["tau_ext", "wrench"]) == "wrench"
        for name in plain.reads:
            one_of("value in reads", name, ["tau", "ft", "q_ref"])
        self.reads = tuple(plain.reads)  # type: ignore[misc]

    def start(self, setup: Setup) -> None:
        if "ft" in self.reads and setup.arm.sensor is None:
            raise UnsuitableError(f"{type(self.plain).__name__} reads ft, so it needs a wrist sensor.")
        self._setup = setup
        self.arms = [copy.deepcopy(self.plain) for _ in range(setup.num_arms)]
        self._wrench_map = WrenchMap(setup, torque_tolerance(setup.arm))
        self._detector = Detector(setup)

    def update(self, measurement: Measurement, estimate: Estimate) -> None:
        for i in range(len(self.arms)):
            if not measurement.valid[i]:
                estimate.wrench[i] = 0.0
                estimate.tau_ext[i] = 0.0
            elif measurement.reinit_filter[i] or measurement.dt > 0:  # a repeated report brings nothing new
                self._update_arm(i, measurement, estimate)

        if self._gives_wrench:
            self._detector.apply(measurement, estimate)
        else:
            self._wrench_map.apply(measurement, estimate)

    def _update_arm(self, i: int, measurement: Measurement, estimate: Estimate) -> None:
        plain = self.arms[i]
        arm = ArmState(self._setup, measurement, i)
        if measurement.reinit_filter[i]:
            plain.reset(arm)

        answer = plain.update(arm)
        if self._gives_wrench:
            estimate.wrench[i] = checked_answer(plain.update, answer, 6, plain.gives)
            estimate.tau_ext[i] = arm.jacobian.T @ estimate.wrench[i]
        else:
            estimate.tau_ext[i] = checked_answer(plain.update, answer, estimate.tau_ext.shape[1], plain.gives)

    def _parameter_names(self) -> frozenset[str]:
        """`policy.estimator` is this adapter, so a user may take it for their own object."""
        return frozenset({"plain", *vars(self.plain)})
