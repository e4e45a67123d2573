"""How well the person reaches their targets in one episode of `Guide`.

A target is due from when the person meant to be there until they set out for the next. It is late while it is due
and the tool has not settled at it. Each metric is NaN if no target fell due.
"""

import numpy as np

from pliant.bench.rollout import Episode, spans


def settling_time(episode: Episode) -> float:
    """The time for which a target is late, on average, in s: dt · (late ticks) / (targets)."""
    targets = _due_spans(episode)
    if not targets:
        return np.nan
    return float(episode.dt * episode["late"].sum() / len(targets))


def target_error(episode: Episode) -> float:
    """The tool's distance from a due target, in mm: mean over targets of (mean over due ticks of |p - p_target|)."""
    targets = _due_spans(episode)
    if not targets:
        return np.nan
    distance = np.linalg.norm(episode["true_pose"][:, :3] - episode["goal"][:, :3], axis=1)
    return 1e3 * float(np.mean([distance[due].mean() for due in targets]))


def reached(episode: Episode) -> float:
    """The targets at which the tool ever settles, in %: 100 · (targets that are not late throughout) / (targets)."""
    targets = _due_spans(episode)
    if not targets:
        return np.nan
    return 100 * float(np.mean([not episode["late"][due].all() for due in targets]))


def _due_spans(episode: Episode) -> list[slice]:
    """For each target, the ticks in which it is due."""
    return spans(episode["due"] > 0)
