"""The two bounds of every comparison: knowing nothing, and knowing everything."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pliant.core.validation import UnsuitableError
from pliant.estimators.base import Estimate, Estimator
from pliant.estimators.contact.detection import Detector
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup


@dataclass
class Zero(Estimator):
    """Always answers zero. An estimator that scores worse shows no skill. It takes no arguments."""

    is_reference: ClassVar[bool] = True

    def start(self, setup: Setup) -> None:
        pass

    def update(self, measurement: Measurement, estimate: Estimate) -> None:
        pass


@dataclass
class Oracle(Estimator):
    """The simulation's ground truth, without noise or delay. It takes no arguments."""

    needs_truth: ClassVar[bool] = True
    is_reference: ClassVar[bool] = True

    def start(self, setup: Setup) -> None:
        if setup.truth is None:
            raise UnsuitableError(
                "The oracle needs ground truth, which only a simulation has. Choose another estimator."
            )
        self._truth = setup.truth
        self._detector = Detector(setup, confirmation_time=0.0)

    def update(self, measurement: Measurement, estimate: Estimate) -> None:
        wrench, tau_ext = self._truth()
        mask = measurement.valid[:, None]  # like any estimate, it is zero while the readings are not valid
        np.multiply(wrench, mask, out=estimate.wrench)
        np.multiply(tau_ext, mask, out=estimate.tau_ext)
        self._detector.apply(measurement, estimate)
