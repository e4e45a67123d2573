"""Estimators by name."""

import copy
from collections.abc import Callable
from functools import partial

from pliant.core.checks import one_of
from pliant.estimators.base import Estimator
from pliant.estimators.baselines import Oracle, Zero
from pliant.estimators.fdo import FDO
from pliant.estimators.gmo import GMO
from pliant.estimators.kfo import KFO

ESTIMATORS: dict[str, tuple[Callable[[], Estimator], str]] = {
    "fdo": (FDO, "filtered-dynamics observer (Huang et al.)"),
    "gmo": (GMO, "generalised-momentum observer (De Luca and Mattone; Huang et al.)"),
    "kfo": (KFO, "Kalman-filter observer, forward Euler (Huang et al.)"),
    "kfo-zoh": (partial(KFO, discretisation="zoh"), "Kalman-filter observer, zero-order hold (Huang et al.)"),
    "oracle": (Oracle, "the simulation's ground truth"),
    "zero": (Zero, "always answers zero"),
}


def make_estimator(choice: str | Estimator) -> Estimator:
    """A new estimator of the given name, or a private copy of a configured one."""
    if isinstance(choice, Estimator):
        return copy.copy(choice)
    return ESTIMATORS[one_of("estimator", choice, ESTIMATORS)][0]()
