"""Measurements and plots that several experiments use."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pliant.bench.reporting.style import TRUTH_GREY
from pliant.bench.rollout import Episode
from pliant.core.types import Array, Flags

FORCE_TITLES = ("fx (N)", "fy (N)", "fz (N)")
WRENCH_TITLES = (*FORCE_TITLES, "mx (Nm)", "my (Nm)", "mz (Nm)")


def rms(values: ArrayLike, axis: int | tuple[int, ...] | None = None) -> Any:
    """The root mean square, by default over all axes."""
    return np.sqrt(np.mean(np.square(values), axis=axis))


def first_time(episode: Episode, flags: Flags) -> float:
    """When `flags` (ticks,) is first true, in s. NaN if it never is."""
    return float(episode.time[flags.argmax()]) if flags.any() else np.nan


def mean_between(episode: Episode, signal: Array, start: float, end: float = np.inf) -> float:
    """The mean of `signal` (ticks,) over the times start < t < end, in s."""
    return float(signal[(episode.time > start) & (episode.time < end)].mean())


def plot_against_truth(panels: Any, episode: Episode, key: str, titles: Sequence[str]) -> None:
    """Draw each column of the signal `key`, and its estimate, in a panel. Panels that are left over are hidden."""
    for column, title in enumerate(titles):
        panel = panels[column]
        panel.plot(episode.time, episode[key][:, column], color=TRUTH_GREY, lw=2.5, label="true")
        panel.plot(episode.time, episode[f"estimate.{key}"][:, column], lw=0.9, label="estimated")
        panel.set_title(title)
    for unused in panels[len(titles) :]:
        unused.set_visible(False)
