"""Ranking the contenders that met the same robot, task and seeds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from pliant.bench.metrics.confidence import Interval, paired_interval
from pliant.bench.metrics.registry import METRICS
from pliant.envs import ROBOTS
from pliant.envs.tasks.registry import task_class

CaseRecord: TypeAlias = Mapping[str, Any]
REFERENCES = ("oracle", "zero")  # bounds of the comparison, which are shown but take no place
NEGLIGIBLE = 0.01  # of the leader's figure: a gap that is a tie, however steadily it shows


@dataclass(frozen=True)
class Board:
    """`records` run from best to worst."""

    records: list[CaseRecord]

    @property
    def task(self) -> str:
        return str(self.records[0]["task"])

    @property
    def title(self) -> str:
        return setting_of(self.records[0])

    @property
    def columns(self) -> tuple[str, ...]:
        return task_class(self.task).report_columns

    @property
    def contenders(self) -> list[CaseRecord]:
        return [record for record in self.records if record["estimator"] not in REFERENCES]

    def place(self, record: CaseRecord) -> int | None:
        return next((k for k, contender in enumerate(self.contenders, 1) if contender is record), None)

    def name(self, record: CaseRecord) -> str:
        is_shared = len({other["controller"] for other in self.records}) == 1
        return str(record["estimator"] + f" + {record['controller']}" * (not is_shared) + _run_of(record))

    def behind(self, record: CaseRecord) -> Interval:
        """How far a record trails the best contender in the ranking metric, seed by seed."""
        leader = (self.contenders or self.records)[0]
        ranking = self.columns[0]
        return paired_interval(record["per_seed"][ranking], leader["per_seed"][ranking])

    def headings(self) -> list[str]:
        return ["", "estimator", "controller", *(METRICS[name].heading for name in self.columns), "tick (µs)"]

    def cells(self, record: CaseRecord) -> list[str]:
        figures = [format_interval(record["metrics"][name], METRICS[name].is_event) for name in self.columns]
        names = [str(self.place(record) or ""), record["estimator"], record["controller"] + _run_of(record)]
        return [*names, *figures, f"{record['tick_us']:.0f}"]

    def finding(self) -> str:
        """The table in a sentence or two."""
        if not self.contenders:
            return "Only the references were run."
        (leader, *others) = self.contenders
        metric = METRICS[self.columns[0]]
        figure = format_interval(leader["metrics"][self.columns[0]])
        text = f"{self.name(leader)} leads, with a {metric.label} of {figure} {metric.unit}".rstrip() + "."
        margin = NEGLIGIBLE * abs(leader["metrics"][self.columns[0]]["mean"] or 0)
        close = [other for other in others if (self.behind(other)["low"] or 0) <= margin]
        if tied := [self.name(other) for other in close if _failed(other) <= _failed(leader)]:
            text += f" It is not clearly ahead of {', '.join(tied)}."
        if riskier := [self.name(other) for other in close if _failed(other) > _failed(leader)]:
            text += f" It is ahead of {', '.join(riskier)} only by failing less often."
        sensorless = [other for other in others if not other["estimator"].startswith(("wrist", "fusion"))]
        if sensorless and leader["estimator"].startswith(("wrist", "fusion")):
            figure = format_interval(sensorless[0]["metrics"][self.columns[0]])
            text += f" Next after the wrist sensor is {self.name(sensorless[0])}, with {figure}."
        zero = next((record for record in self.records if record["estimator"] == "zero"), None)
        if zero is not None and (self.behind(zero)["mean"] or 0) <= 0:
            text += " Always answering zero does as well or better."
        return text


def setting_of(record: CaseRecord) -> str:
    setting = [record["realism"], *(f"{name}={value}" for name, value in record["options"].items())]
    return f"{ROBOTS.get(record['robot'], record['robot'])} {record['task'].capitalize()} ({', '.join(setting)})"


def _run_of(record: CaseRecord) -> str:
    """Where several runs are compared, which one a record is from."""
    return f" [{record['run']}]" if "run" in record else ""


def leaderboards(records: Sequence[CaseRecord]) -> list[Board]:
    groups: dict[str, list[CaseRecord]] = {}
    for record in records:
        key = repr([record[name] for name in ("robot", "task", "realism", "options", "seeds")])
        groups.setdefault(key, []).append(record)
    return [Board(sorted(group, key=_standing)) for group in groups.values()]


def format_interval(interval: Interval, is_share: bool = False) -> str:
    """`mean ± half-width`, to about three digits."""
    mean = interval["mean"]
    high = interval["high"]
    if mean is None:
        return "–"
    if is_share:
        return _format_share(mean)
    size = max(abs(mean), abs(high or 0))
    if size < 5e-3:
        return "0"
    digits = min(2, max(0, 2 - math.floor(math.log10(size))))
    return f"{mean:z.{digits}f}" + ("" if high is None else f" ± {high - mean:.{digits}f}")


def _format_share(percent: float) -> str:
    """With the decimals that it takes for 0 to mean never, and 100 always."""
    margin = min(percent, 100 - percent)
    return f"{percent:.{-math.floor(math.log10(margin)) if 0 < margin < 1 else 0}f}"


def _standing(record: CaseRecord) -> tuple[float, float]:
    ranking = record["metrics"][task_class(record["task"]).report_columns[0]]["mean"]
    return _failed(record), math.inf if ranking is None else ranking


def _failed(record: CaseRecord) -> float:
    return float(record["metrics"]["failed"]["mean"])
