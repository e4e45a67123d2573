"""Running an experiment, and noting what it says about a paper's claims."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import Any

from pliant.bench.reporting.style import as_data_url, styled_figure
from pliant.bench.rollout import Episode, Probe, run_episodes
from pliant.controllers.base import Controller
from pliant.core.types import Array
from pliant.envs.batched import ArmBatchEnv
from pliant.estimators.base import Estimator
from pliant.policy.base import Policy
from pliant.policy.factory import make_policy

SEEDS = range(8)


@dataclass(frozen=True)
class Claim:
    """One claim of a paper, and the verdict on it. The fields are the keys in `claims.json`."""

    claim: str
    published: str  # what the paper reports
    measured: str  # what the simulation gives
    criterion: str  # when the claim counts as holding
    holds: bool
    reason: str  # why it does not hold; empty if it does


@dataclass
class Findings:
    """All that one paper's experiments show."""

    setting: str  # a sentence that describes the experiments
    claims: list[Claim] = field(default_factory=list)
    figures: list[tuple[str, str]] = field(default_factory=list)  # each a caption and an image
    tables: list[tuple[str, list[list[str]]]] = field(default_factory=list)  # each a caption and rows, header first

    def check(self, claim: str, *, published: str, measured: str, criterion: str, holds: Any, if_not: str = "") -> None:
        """Note the verdict on a claim. `if_not` is the reason to give if it does not hold."""
        reason = "" if holds else if_not
        self.claims.append(Claim(claim, published, measured, criterion, bool(holds), reason))

    @contextmanager
    def figure(self, caption: str, rows: int = 1, columns: int = 1) -> Iterator[Any]:
        """Yield a flat array of panels over time to draw on, and then note the figure.

        The legend shows the labelled lines of the first panel.
        """
        with styled_figure(0.9 + 1.7 * rows) as figure:
            panels = figure.subplots(rows, columns, sharex=True, squeeze=False).ravel()
            yield panels
            for lowest in panels[-columns:]:
                lowest.set_xlabel("time (s)")
            figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
            self.figures.append((caption, as_data_url(figure)))


def run_trial(
    estimator: str | Estimator,
    controller: str | Controller,
    seeds: Sequence[int] = SEEDS,
    probe: Probe | None = None,
    **options: Any,
) -> list[Episode]:
    """An episode per seed, in the environment that `options` describe.

    Unless a `probe` chooses other signals, each episode records the observation too.
    """
    with closing(ArmBatchEnv(len(seeds), **options)) as env:
        policy = make_policy(env, estimator, controller)
        return run_episodes(env, policy, seeds, probe=probe or _record_observation)


def _record_observation(policy: Policy, observation: dict[str, Array]) -> dict[str, Array]:
    return observation
