"""Means over seeds, with 95 % confidence intervals."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np
from scipy import special

_NORMAL_QUANTILE = float(special.ndtri(0.975))


class Interval(TypedDict):
    """None where there are too few values."""

    mean: float | None
    low: float | None
    high: float | None


def mean_interval(values: Sequence[float | None]) -> Interval:
    """Student's interval, over the values that are defined."""
    known = np.array([value for value in values if value is not None])
    if len(known) < 2:
        return Interval(mean=float(known[0]) if len(known) else None, low=None, high=None)
    half = special.stdtrit(len(known) - 1, 0.975) * known.std(ddof=1) / np.sqrt(len(known))
    return Interval(mean=float(known.mean()), low=float(known.mean() - half), high=float(known.mean() + half))


def share_interval(percents: Sequence[float | None]) -> Interval:
    """Wilson's interval for events given as 0 or 100. Unlike Student's, it has a width when all agree."""
    known = [value / 100 for value in percents if value is not None]
    if not known:
        return Interval(mean=None, low=None, high=None)
    share = float(np.mean(known))
    weight = _NORMAL_QUANTILE**2 / len(known)
    centre = (share + weight / 2) / (1 + weight)
    half = float(np.sqrt(weight * share * (1 - share) + weight**2 / 4)) / (1 + weight)
    return Interval(mean=100 * share, low=100 * max(centre - half, 0.0), high=100 * min(centre + half, 1.0))


def paired_interval(values: Sequence[float | None], others: Sequence[float | None]) -> Interval:
    """The interval of `values - others`, seed by seed, which leaves out what the seeds have in common."""
    return mean_interval([a - b for a, b in zip(values, others, strict=True) if a is not None and b is not None])
