"""Ranking the policies that met the same robot, task and seeds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

from pliant.bench.metrics.confidence import Interval, paired_interval
from pliant.bench.metrics.registry import METRICS
from pliant.bench.spelling import component_key, document_key, policy_key, setting_key
from pliant.envs import ROBOTS
from pliant.envs.tasks.registry import task_class
from pliant.robots.robot import Robot

# A case as `results.json` holds it. Its `estimator_traits` is None if they are not known. Where several runs are
# compared, `run` names the one that it is from.
CaseRecord: TypeAlias = Mapping[str, Any]

TIE_FRACTION = 0.01  # of the leader's score: a gap that is a tie, however steadily it shows
MIN_SHOWN = 5e-3  # a smaller number is shown as 0


@dataclass(frozen=True)
class Board:
    """One table of the benchmark.

    Attributes:
        records: The cases, from best to worst. A reference, such as the oracle, is among them but takes no place.
    """

    records: list[CaseRecord]

    @property
    def task(self) -> str:
        return str(self.records[0]["task"])

    @property
    def title(self) -> str:
        return describe_setting(self.records[0])

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the metrics that the table shows."""
        return task_class(self.task).report_columns

    @property
    def ranking_metric(self) -> str:
        return _ranking_metric(self.task)

    @cached_property
    def contenders(self) -> list[CaseRecord]:
        """The records that compete, from best to worst. A policy that was run under two spellings competes once."""
        distinct: dict[tuple[Any, ...], CaseRecord] = {}
        for record in self.records:
            if not _is_reference(record):
                distinct.setdefault(_contender_key(record), record)
        return list(distinct.values())

    def place(self, record: CaseRecord) -> int | None:
        """1 for the leader, 2 for the next contender, and so on. None for a reference."""
        return self._places.get(_contender_key(record))

    def name(self, record: CaseRecord) -> str:
        """What tells a record from the others in this table."""
        controllers = {component_key(other["controller"]) for other in self.records}
        if len(controllers) == 1:
            return f"{record['estimator']}{_run_suffix(record)}"
        return f"{record['estimator']} + {record['controller']}{_run_suffix(record)}"

    def behind(self, record: CaseRecord) -> Interval:
        """How far a record trails the leader in the ranking metric, compared seed by seed."""
        leader = self.contenders[0] if self.contenders else self.records[0]
        return paired_interval(record["per_seed"][self.ranking_metric], leader["per_seed"][self.ranking_metric])

    def headings(self) -> list[str]:
        metrics = [METRICS[name].heading for name in self.columns]
        return ["", "estimator", "controller", *metrics, "tick (µs)"]

    def cells(self, record: CaseRecord) -> list[str]:
        """The row of a record, under `headings`."""
        place = str(self.place(record) or "")
        controller = record["controller"] + _run_suffix(record)
        metrics = [format_interval(record["metrics"][name], METRICS[name].is_event) for name in self.columns]
        return [place, record["estimator"], controller, *metrics, f"{record['tick_us']:.0f}"]

    def finding(self) -> str:
        """The table in a few sentences."""
        if not self.contenders:
            return "Only the references were run."
        sentences = [self._who_leads(), *self._close_rivals(), self._best_sensorless(), self._no_skill()]
        return " ".join(sentence for sentence in sentences if sentence)

    @cached_property
    def _places(self) -> dict[tuple[Any, ...], int]:
        return {_contender_key(record): place for place, record in enumerate(self.contenders, start=1)}

    def _score(self, record: CaseRecord) -> str:
        return format_interval(record["metrics"][self.ranking_metric])

    def _who_leads(self) -> str:
        leader = self.contenders[0]
        metric = METRICS[self.ranking_metric]
        score = f"{self._score(leader)} {metric.unit}".rstrip()
        return f"{self.name(leader)} leads, with a {metric.label} of {score}."

    def _close_rivals(self) -> list[str]:
        """Sentences on the contenders whose score is not clearly worse than the leader's."""
        leader, *rivals = self.contenders
        margin = TIE_FRACTION * abs(leader["metrics"][self.ranking_metric]["mean"] or 0)
        close = [rival for rival in rivals if (self.behind(rival)["low"] or 0) <= margin]
        tied = [self.name(rival) for rival in close if _failure_rate(rival) <= _failure_rate(leader)]
        failing_more = [self.name(rival) for rival in close if _failure_rate(rival) > _failure_rate(leader)]

        sentences = []
        if tied:
            sentences.append(f"It is not clearly ahead of {', '.join(tied)}.")
        if failing_more:
            sentences.append(f"It is ahead of {', '.join(failing_more)} only by failing less often.")
        return sentences

    def _best_sensorless(self) -> str | None:
        """If the leader reads the wrist sensor, a sentence on the best contender that does not."""
        for record in self.contenders:
            traits = record["estimator_traits"]
            if traits is None:
                return None  # it might be the best without the sensor, or it might not
            if "ft" in traits["reads"]:
                continue
            if self.place(record) == 1:
                return None
            return f"Next after the wrist sensor is {self.name(record)}, with {self._score(record)}."
        return None

    def _no_skill(self) -> str | None:
        """A sentence, if the leader does not beat the zero baseline."""
        baselines = [record for record in self.records if _answers_zero(record)]
        if baselines and (self.behind(baselines[0])["mean"] or 0) <= 0:
            return "Always answering zero does as well or better."
        return None


def leaderboards(records: Sequence[CaseRecord]) -> list[Board]:
    """A table for each environment and list of seeds, in the order in which they first appear."""
    groups: dict[str, list[CaseRecord]] = {}
    for record in records:
        groups.setdefault(table_key(record), []).append(record)
    return [Board(sorted(group, key=_standing)) for group in groups.values()]


def table_key(record: CaseRecord) -> str:
    """A key that is equal for the records that met the same environment and seeds."""
    setting = setting_key(record["robot"], record["task"], record["realism"], record["options"])
    return f"{setting} {record['seeds']}"


def describe_setting(record: CaseRecord) -> str:
    """A record's environment, as in `UR5 Push (nominal, seconds=4)`."""
    robot = ROBOTS.get(document_key(Robot, record["robot"]), record["robot"])
    options = [f"{name}={value}" for name, value in record["options"].items()]
    details = ", ".join([record["realism"], *options])
    return f"{robot} {record['task'].capitalize()} ({details})"


def format_interval(interval: Interval, is_event: bool = False) -> str:
    """`mean ± half-width`, to about three digits. For an event, only the percentage of episodes."""
    mean = interval["mean"]
    high = interval["high"]
    if mean is None:
        return "–"
    if is_event:
        return _format_percentage(mean)

    magnitude = max(abs(mean), abs(high or 0))
    if magnitude < MIN_SHOWN:
        return "0"
    decimals = min(2, max(0, 2 - math.floor(math.log10(magnitude))))
    if high is None:
        return f"{mean:z.{decimals}f}"
    return f"{mean:z.{decimals}f} ± {high - mean:.{decimals}f}"


def _format_percentage(percent: float) -> str:
    """With as many decimals as it takes for 0 to mean never, and 100 always."""
    to_nearest_end = min(percent, 100 - percent)
    decimals = -math.floor(math.log10(to_nearest_end)) if 0 < to_nearest_end < 1 else 0
    return f"{percent:.{decimals}f}"


def _ranking_metric(task: str) -> str:
    return task_class(task).report_columns[0]


def _standing(record: CaseRecord) -> tuple[float, float]:
    """The sort key: failures count first, and then the ranking metric. An undefined score comes last."""
    score = record["metrics"][_ranking_metric(record["task"])]["mean"]
    return _failure_rate(record), math.inf if score is None else score


def _failure_rate(record: CaseRecord) -> float:
    return float(record["metrics"]["failed"]["mean"])


def _is_reference(record: CaseRecord) -> bool:
    traits = record["estimator_traits"]
    return traits is not None and traits["is_reference"]


def _answers_zero(record: CaseRecord) -> bool:
    traits = record["estimator_traits"]
    return traits is not None and traits["answers_zero"]


def _contender_key(record: CaseRecord) -> tuple[Any, ...]:
    return policy_key(record["estimator"], record["controller"]), record.get("run")


def _run_suffix(record: CaseRecord) -> str:
    return f" [{record['run']}]" if "run" in record else ""
