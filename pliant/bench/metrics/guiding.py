"""How well the person reaches their targets in one episode of `Guide`. NaN means that they set out for none."""

import numpy as np

from pliant.bench.rollout import Episode, spans
from pliant.core.types import Array


def settling_time(episode: Episode) -> float:
    visits = _visits(episode)
    return float(episode.dt * episode["late"].sum() / len(visits)) if visits else np.nan


def target_error(episode: Episode) -> float:
    errors = [_distances(episode)[visit].mean() for visit in _visits(episode)]
    return 1e3 * float(np.mean(errors)) if errors else np.nan


def reached(episode: Episode) -> float:
    arrivals = [not episode["late"][visit].all() for visit in _visits(episode)]
    return 100 * float(np.mean(arrivals)) if arrivals else np.nan


def _visits(episode: Episode) -> list[slice]:
    """The stretches in which the person means to be at a target."""
    return spans(episode["due"] > 0)


def _distances(episode: Episode) -> Array:
    return np.asarray(np.linalg.norm(episode["true_pose"][:, :3] - episode["goal"][:, :3], axis=1))
