"""Means over seeds, with 95 % confidence intervals. A value of None is undefined, and is left out."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np
from scipy import special

_UPPER_QUANTILE = 0.975  # of a two-sided 95 % interval
_NORMAL_QUANTILE = float(special.ndtri(_UPPER_QUANTILE))


class Interval(TypedDict):
    """A mean and the ends of its confidence interval. Each is None where there are too few values for it."""

    mean: float | None
    low: float | None
    high: float | None


def mean_interval(values: Sequence[float | None]) -> Interval:
    """Student's interval: mean ± t·s/√n, where s is the sample's standard deviation and t has n - 1 degrees."""
    defined = np.array([value for value in values if value is not None])
    n = len(defined)
    if n == 0:
        return Interval(mean=None, low=None, high=None)
    if n == 1:
        return Interval(mean=float(defined[0]), low=None, high=None)

    mean = defined.mean()
    half_width = special.stdtrit(n - 1, _UPPER_QUANTILE) * defined.std(ddof=1) / np.sqrt(n)
    return Interval(mean=float(mean), low=float(mean - half_width), high=float(mean + half_width))


def proportion_interval(events: Sequence[float | None]) -> Interval:
    """Wilson's interval, in %, for the proportion p of n events that are each 0 or 100.

        (p + w/2 ± √(w·p·(1 - p) + w²/4)) / (1 + w),  with w = z²/n and z = 1.96

    Unlike Student's interval, it has a width when all events agree.
    """
    defined = [event / 100 for event in events if event is not None]
    if not defined:
        return Interval(mean=None, low=None, high=None)

    p = float(np.mean(defined))
    w = _NORMAL_QUANTILE**2 / len(defined)
    centre = (p + w / 2) / (1 + w)
    half_width = float(np.sqrt(w * p * (1 - p) + w**2 / 4)) / (1 + w)
    return Interval(mean=100 * p, low=100 * max(centre - half_width, 0.0), high=100 * min(centre + half_width, 1.0))


def paired_interval(values: Sequence[float | None], others: Sequence[float | None]) -> Interval:
    """Student's interval of `values - others`, seed by seed. Pairing removes the variance that the seeds cause."""
    pairs = zip(values, others, strict=True)
    return mean_interval([value - other for value, other in pairs if value is not None and other is not None])
