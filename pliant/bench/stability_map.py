"""The stability map: the stiffest hand that an estimator and a controller survive together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pliant.bench.leaderboard import CaseRecord, describe_setting, table_key
from pliant.bench.metrics.motion import longest_oscillation
from pliant.bench.rollout import Episode
from pliant.bench.spelling import component_key, policy_key

MAX_OSCILLATION_TIME = 1.0  # s


def survives(episode: Episode) -> bool:
    """Whether an episode neither fails nor oscillates for over a second."""
    return not episode.failed and longest_oscillation(episode) <= MAX_OSCILLATION_TIME


def survival(stiffnesses: Sequence[float], outcomes: Sequence[bool]) -> dict[str, Any]:
    """The results of one cell of a map.

    Args:
        stiffnesses: The hands, in N/m, from the softest up.
        outcomes: Whether each episode survived: all seeds with the first hand, then with the second, and so on.

    Returns:
        `survived`, the percentage of seeds that survived each hand, and `stiffest`, the stiffness (N/m) up to which
        every seed survived every hand. `stiffest` is 0 if even the softest hand is too stiff.
    """
    survived = 100 * np.reshape(outcomes, (len(stiffnesses), -1)).mean(axis=1)
    stiffest = 0.0
    for stiffness, percent in zip(stiffnesses, survived, strict=True):
        if percent < 100:
            break
        stiffest = stiffness
    return {"survived": survived.tolist(), "stiffest": stiffest}


@dataclass(frozen=True)
class StabilityMap:
    """A table with a row for each estimator, and a column for each controller.

    Attributes:
        records: The cells. Where several runs are compared, a pair may have several.
    """

    records: list[CaseRecord]

    @property
    def title(self) -> str:
        return f"Stiffest hand survived, in N/m: {describe_setting(self.records[0])}"

    def headings(self) -> list[str]:
        return ["estimator", *self._distinct("controller")]

    def rows(self) -> list[list[str]]:
        results: dict[tuple[str, str], list[str]] = {}
        for record in self.records:
            pair = policy_key(record["estimator"], record["controller"])
            results.setdefault(pair, []).append(_format_stiffest(record))

        controllers = self._distinct("controller")
        rows = []
        for estimator in self._distinct("estimator"):
            cells = [results.get(policy_key(estimator, controller), ["–"]) for controller in controllers]
            rows.append([estimator] + [" / ".join(cell) for cell in cells])
        return rows

    def _distinct(self, field: str) -> list[str]:
        """Each estimator or each controller once, as it was first spelt."""
        names: dict[str, str] = {}
        for record in self.records:
            names.setdefault(component_key(record[field]), record[field])
        return list(names.values())


def stability_maps(records: Sequence[CaseRecord]) -> list[StabilityMap]:
    """A map for each environment, list of seeds and list of hands."""
    groups: dict[str, list[CaseRecord]] = {}
    for record in records:
        groups.setdefault(f"{table_key(record)} {record['stiffnesses']}", []).append(record)
    return [StabilityMap(group) for group in groups.values()]


def _format_stiffest(record: CaseRecord) -> str:
    stiffest = record["stiffest"]
    tried = record["stiffnesses"]
    if stiffest == 0:
        return f"< {tried[0]:g}"
    if stiffest == tried[-1]:
        return f"≥ {stiffest:g}"
    return f"{stiffest:g}"
