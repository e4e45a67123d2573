"""The stability map: the stiffest hand that an estimator and a controller survive together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pliant.bench.leaderboard import CaseRecord, setting_of
from pliant.bench.metrics.motion import longest_oscillation
from pliant.bench.rollout import Episode

LONGEST_TOLERATED = 1.0  # s of oscillation


def survives(episode: Episode) -> bool:
    return not episode.failed and longest_oscillation(episode) <= LONGEST_TOLERATED


def survival(stiffnesses: Sequence[float], outcomes: Sequence[bool]) -> dict[str, Any]:
    """`outcomes` has all seeds of the softest hand, and so on. `stiffest` is zero if even that one is too stiff."""
    shares = 100 * np.reshape(outcomes, (len(stiffnesses), -1)).mean(axis=1)
    return {"survived": shares.tolist(), "stiffest": [0.0, *stiffnesses][int(np.cumprod(shares == 100).sum())]}


@dataclass(frozen=True)
class StabilityMap:
    """A row for each estimator, and a column for each controller."""

    records: list[CaseRecord]

    @property
    def title(self) -> str:
        return f"Stiffest hand survived, in N/m: {setting_of(self.records[0])}"

    def headings(self) -> list[str]:
        return ["estimator", *dict.fromkeys(record["controller"] for record in self.records)]

    def rows(self) -> list[list[str]]:
        cells: dict[tuple[str, str], str] = {}
        for record in self.records:  # several runs may have the same pair
            pair = record["estimator"], record["controller"]
            cells[pair] = " / ".join(filter(None, [cells.get(pair), _cell(record)]))
        estimators = dict.fromkeys(record["estimator"] for record in self.records)
        return [[row, *(cells.get((row, column), "–") for column in self.headings()[1:])] for row in estimators]


def stability_maps(records: Sequence[CaseRecord]) -> list[StabilityMap]:
    groups: dict[str, list[CaseRecord]] = {}
    for record in records:
        groups.setdefault(repr([setting_of(record), record["seeds"], record["stiffnesses"]]), []).append(record)
    return [StabilityMap(group) for group in groups.values()]


def _cell(record: Mapping[str, Any]) -> str:
    stiffest = record["stiffest"]
    tried = record["stiffnesses"]
    return f"< {tried[0]:g}" if stiffest == 0 else "≥ " * (stiffest == tried[-1]) + f"{stiffest:g}"
