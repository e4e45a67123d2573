"""What a ranking needs to know about an estimator.

The traits are read off the estimator when its case runs, and are stored with the results. So a report never has to
load a user's module, nor to guess from a name.
"""

from typing import TypedDict

from pliant.core.registry import split_spec
from pliant.core.validation import InputError
from pliant.estimators.base import Estimator
from pliant.estimators.baselines import Zero
from pliant.estimators.registry import ESTIMATORS, make_estimator


class EstimatorTraits(TypedDict):
    """The `estimator_traits` of a case in `results.json`."""

    is_reference: bool  # if so, it bounds the comparison and takes no place
    answers_zero: bool  # whether it is the baseline that every table has
    reads: list[str]  # which of `tau`, `ft` and `q_ref` it uses; `ft` is the wrist sensor


def load_traits(spec: str) -> EstimatorTraits:
    """The traits of an estimator that is about to run. This constructs it, and so may load a user's module."""
    estimator = make_estimator(spec)
    return EstimatorTraits(
        is_reference=bool(estimator.is_reference),
        answers_zero=type(estimator) is Zero,
        reads=list(estimator.reads),
    )


def registered_traits(spec: str) -> EstimatorTraits | None:
    """The traits of one of Pliant's estimators, from the registry alone. None for any other name."""
    try:
        name, _, _ = split_spec("estimator", spec)
    except InputError:
        return None
    if name not in ESTIMATORS:
        return None
    kind: type[Estimator] = ESTIMATORS[name].kind
    return EstimatorTraits(is_reference=kind.is_reference, answers_zero=kind is Zero, reads=list(kind.reads))
