"""An estimator together with its input and its output."""

from collections.abc import Mapping
from typing import Any

from pliant.estimators.base import Estimate
from pliant.estimators.registry import EstimatorChoice, make_estimator
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup


class EstimatorRunner:
    """Runs an estimator on observations. It is the half of a policy that needs no arm to command.

    Attributes:
        estimator: The running copy of the estimator.
        measurement: The latest observation, after its checks.
        estimate: The latest estimate, with a leading axis over the arms. `update` changes it in place.
    """

    def __init__(self, setup: Setup, estimator: EstimatorChoice) -> None:
        self.estimator = make_estimator(estimator)
        self.estimator.start(setup if self.estimator.needs_truth else setup.without_truth())
        self.estimator.freeze()
        self.measurement = Measurement(setup.without_truth(), self.estimator.reads)
        self.estimate = Estimate.zeros(setup)

    def update(self, observation: Mapping[str, Any]) -> None:
        """Check one tick's observation, and estimate the contact from it."""
        measurement = self.measurement
        estimate = self.estimate
        measurement.take(observation)

        # An estimate is valid if its readings are, unless the estimator finds otherwise.
        estimate.valid[...] = measurement.valid
        self.estimator.update(measurement, estimate)

        # Controllers brake on `measurement.valid`, and the next tick's `reinit_filter` follows from it.
        measurement.valid[...] = estimate.valid
