"""An estimator together with its input and its output."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from pliant.estimators.base import Estimate
from pliant.estimators.registry import EstimatorChoice, make_estimator
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup


class EstimatorRunner:
    """The half of a policy that needs no arm to command. `update` changes `estimate` in place."""

    def __init__(self, setup: Setup, estimator: EstimatorChoice) -> None:
        self.estimator = make_estimator(estimator)
        self.estimator.start(setup if self.estimator.needs_truth else setup.without_truth())
        self.measurement = Measurement(setup.without_truth(), self.estimator.reads)
        self.estimate = dataclasses.replace(Estimate.zeros(setup), valid=self.measurement.valid)

    def update(self, observation: Mapping[str, Any]) -> None:
        self.measurement.take(observation)
        self.estimator.update(self.measurement, self.estimate)
