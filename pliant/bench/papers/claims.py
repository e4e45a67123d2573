"""What the experiments share: running a trial, and noting claims and figures."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pliant.bench.reporting.style import as_data_url, styled_figure
from pliant.bench.rollout import Episode, Probe, run_episodes
from pliant.controllers.base import Controller
from pliant.envs.batched import ArmBatchEnv
from pliant.estimators.base import Estimator
from pliant.policy import make_policy

SEEDS = range(8)


@dataclass(frozen=True)
class Claim:
    """`criterion` says when it counts as holding. `reason` explains one that does not."""

    claim: str
    published: str
    measured: str
    criterion: str
    holds: bool
    reason: str


@dataclass
class Findings:
    """`setting` describes the experiments. A figure is a caption and an image; a table's first row is its header."""

    setting: str
    claims: list[Claim] = field(default_factory=list)
    figures: list[tuple[str, str]] = field(default_factory=list)
    tables: list[tuple[str, list[list[str]]]] = field(default_factory=list)

    def check(self, claim: str, *, published: str, measured: str, criterion: str, holds: Any, if_not: str = "") -> None:
        self.claims.append(Claim(claim, published, measured, criterion, bool(holds), "" if holds else if_not))

    @contextmanager
    def figure(self, caption: str, rows: int = 1, columns: int = 1) -> Iterator[Any]:
        """Yield a flat array of panels over time. The lines that have labels in the first go into the legend."""
        with styled_figure(0.9 + 1.7 * rows) as figure:
            panels = figure.subplots(rows, columns, sharex=True, squeeze=False).ravel()
            yield panels
            for panel in panels[-columns:]:
                panel.set_xlabel("time (s)")
            figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
            self.figures.append((caption, as_data_url(figure)))


def trial(
    estimator: str | Estimator,
    controller: str | Controller,
    seeds: Sequence[int] = SEEDS,
    probe: Probe | None = None,
    **options: Any,
) -> list[Episode]:
    """An episode per seed, with the observation among its signals."""
    with closing(ArmBatchEnv(len(seeds), **options)) as env:
        policy = make_policy(env, estimator, controller)
        return run_episodes(env, policy, seeds, probe=probe or (lambda policy, observation: observation))


def rms(values: Any, axis: Any = None) -> Any:
    return np.sqrt(np.mean(np.square(values), axis=axis))


def first_time(episode: Episode, flags: Any) -> float:
    """When `flags` is first true (s), or NaN."""
    return float(episode.time[np.argmax(flags)]) if np.any(flags) else np.nan


def plot_against_truth(panels: Any, episode: Episode, key: str, titles: Sequence[str]) -> None:
    for k, (panel, title) in enumerate(zip(panels, titles, strict=False)):
        panel.plot(episode.time, episode[key][:, k], color="#999999", lw=2.5, label="true")
        panel.plot(episode.time, episode[f"estimate.{key}"][:, k], lw=0.9, label="estimated")
        panel.set_title(title)
    for panel in panels[len(titles) :]:
        panel.set_visible(False)


WRENCH_TITLES = ("fx (N)", "fy (N)", "fz (N)", "mx (Nm)", "my (Nm)", "mz (Nm)")
