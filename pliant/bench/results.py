"""The file `results.json`: what a sweep puts in it, and how it is read back."""

import json
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pliant.bench.leaderboard import CaseRecord, leaderboards
from pliant.bench.traits import registered_traits
from pliant.core.files import read_text
from pliant.core.validation import InputError
from pliant.envs.tasks.registry import TASKS, task_class

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 2  # format 1 has no `estimator_traits`
MAX_BYTES = 4_000_000_000
RESULTS_FILE = "results.json"
REPORT_FILE = "report.html"
_NAME_FIELDS = ("robot", "task", "realism", "estimator", "controller")


def ranked_results(
    records: Sequence[CaseRecord], failures: Sequence[CaseRecord], versions: dict[str, str]
) -> dict[str, Any]:
    """The contents of `results.json`. Its `cases` run table after table, each from best to worst."""
    scored = [record for record in records if not record.get("stiffnesses")]
    stability = [record for record in records if record.get("stiffnesses")]

    cases = []
    for board in leaderboards(scored):
        for record in board.records:
            cases.append({**record, "place": board.place(record), "behind_leader": board.behind(record)})
    return {"format": FORMAT, "versions": versions, "cases": cases, "stability": stability, "failures": list(failures)}


def read_results(source: str | os.PathLike[str]) -> dict[str, Any]:
    """Read and check a `results.json`, or the one in a folder. No user's module is loaded.

    A file of format 1 is given the keys of the present format. Its `place` and `behind_leader` stay as they were
    written; `ranked_results` works them out anew.
    """
    path = Path(source)
    if path.is_dir():
        path /= RESULTS_FILE
    text = read_text(path, "results file", MAX_BYTES)

    try:
        results: dict[str, Any] = {"stability": [], "failures": []} | json.loads(text)
        if results["format"] > FORMAT:
            raise InputError(
                f"The results file {path} has format {results['format']}, newer than {FORMAT}. Upgrade Pliant."
            )
        if results["format"] == 1:
            _upgrade_format_1(results)
        _check_results(results)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"The results file {path} is damaged, or was not written by `pliant bench`.") from None
    return results


def load_results(*sources: str | os.PathLike[str]) -> "pd.DataFrame":
    """The episodes of one or more benchmarks, as a pandas table.

    Args:
        sources: Folders that `pliant bench` wrote, or their `results.json`.

    Returns:
        A row per episode. The columns are `source`, `robot`, `task`, `realism`, `estimator`, `controller`, each option
        of the environment, `seed`, and each metric in the unit of the report. An undefined metric is NaN. Stability
        maps and cases that could not be run are left out.

    Raises:
        InputError: If a file is missing, damaged, or of a newer format.
    """
    import pandas as pd

    rows: list[dict[str, Any]] = []
    for source in sources:
        for case in read_results(source)["cases"]:
            rows += _episode_rows(str(source), case)
    return pd.DataFrame(rows)


def _episode_rows(source: str, case: CaseRecord) -> Iterator[dict[str, Any]]:
    names = {field: case[field] for field in _NAME_FIELDS}
    for index, seed in enumerate(case["seeds"]):
        row = {"source": source, **names, **case["options"], "seed": seed}
        for metric, values in case["per_seed"].items():
            row[metric] = math.nan if values[index] is None else values[index]
        yield row


def _upgrade_format_1(results: dict[str, Any]) -> None:
    """Add the traits of Pliant's estimators. Those of a user's estimator are unknown, and so None."""
    for record in results["cases"] + results["stability"]:
        record["estimator_traits"] = registered_traits(record["estimator"])
    results["format"] = FORMAT


# Each check raises ValueError, or whatever the lookup of a missing or mistyped field raises.


def _check_results(results: dict[str, Any]) -> None:
    _require(isinstance(results["versions"], dict))
    for case in results["cases"]:
        _check_case_fields(case)
        _check_traits(case["estimator_traits"])
        _check_scores(case)
        _check_trace(case["trace"])
    for cell in results["stability"]:
        _check_case_fields(cell)
        _check_traits(cell["estimator_traits"])
        _check_numbers(cell["stiffest"], shape=())
        _check_numbers(cell["stiffnesses"], shape=(len(cell["stiffnesses"]),))
        _check_numbers(cell["survived"], shape=(len(cell["stiffnesses"]),))
    for failure in results["failures"]:
        _check_case_fields(failure)
        _require(isinstance(failure["error"], str))


def _check_case_fields(record: CaseRecord) -> None:
    _require(all(isinstance(record[field], str) for field in _NAME_FIELDS))
    _require(record["task"] in TASKS)
    _require(isinstance(record["options"], dict))
    _require(len(record["seeds"]) > 0)


def _check_traits(traits: Any) -> None:
    if traits is not None:
        _require(isinstance(traits["is_reference"], bool))
        _require(isinstance(traits["answers_zero"], bool))
        _require(isinstance(traits["reads"], list))


def _check_scores(case: CaseRecord) -> None:
    _check_numbers(case["tick_us"], shape=())
    for metric in task_class(case["task"]).report_columns:
        interval = case["metrics"][metric]
        _check_numbers([interval["mean"], interval["low"], interval["high"]], shape=(3,))
        _check_numbers(case["per_seed"][metric], shape=(len(case["seeds"]),))


def _check_trace(trace: dict[str, Any]) -> None:
    samples = len(trace["time"])
    for name in ("time", "distance", "angle"):
        _check_numbers(trace[name], shape=(samples,))
    for name in ("force", "estimated_force"):
        _check_numbers(trace[name], shape=(samples, 3))
    if "contact" in trace:
        _check_numbers(trace["contact"], shape=(samples,))


def _check_numbers(values: Any, shape: tuple[int, ...]) -> None:
    """None passes for a number, since it stands for an undefined one."""
    _require(np.array(values, dtype=float).shape == shape)


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError
