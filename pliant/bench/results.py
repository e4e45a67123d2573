"""The results of a benchmark: `results.json`, and the report beside it."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pliant.bench.leaderboard import CaseRecord, leaderboards
from pliant.core.files import read_text
from pliant.core.validation import InputError
from pliant.envs.tasks.registry import TASKS, task_class

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
MAX_BYTES = 4_000_000_000
RESULTS = "results.json"
REPORT = "report.html"
_CASE_FIELDS = ("robot", "task", "realism", "estimator", "controller")


def ranked_results(
    records: Sequence[CaseRecord], failures: Sequence[CaseRecord], versions: dict[str, str]
) -> dict[str, Any]:
    """The contents of `results.json`. Its `cases` run table after table, each from best to worst."""
    cases = [
        {**record, "place": board.place(record), "behind_leader": board.behind(record)}
        for board in leaderboards([record for record in records if not record.get("stiffnesses")])
        for record in board.records
    ]
    stability = [record for record in records if record.get("stiffnesses")]
    return {"format": FORMAT, "versions": versions, "cases": cases, "stability": stability, "failures": list(failures)}


def read_results(source: str | os.PathLike[str]) -> dict[str, Any]:
    """`source` is a `results.json`, or its folder."""
    path = Path(source) / RESULTS if Path(source).is_dir() else Path(source)
    text = read_text(path, "results file", MAX_BYTES)
    try:
        results = {"stability": [], "failures": []} | json.loads(text)
        if results["format"] > FORMAT:
            raise InputError(
                f"The results file {path} has format {results['format']}, newer than {FORMAT}. Upgrade Pliant."
            )
        for case in results["cases"]:
            _check_case(case)
        for cell in results["stability"]:
            _check_names(cell)
            np.array([cell["stiffest"], *cell["stiffnesses"], *cell["survived"]], float)
        for failure in results["failures"]:
            _check_names(failure, "error")
        results["versions"].items()
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"The results file {path} is damaged, or was not written by `pliant bench`.") from None
    return dict(results)


def load_results(*sources: str | os.PathLike[str]) -> "pd.DataFrame":
    """A row for each episode in these folders of `pliant bench`: its case, options, seed and metrics."""
    import pandas as pd

    return pd.DataFrame(
        {"source": str(source), **{name: case[name] for name in _CASE_FIELDS}, **case["options"], "seed": seed}
        | {name: float("nan") if values[k] is None else values[k] for name, values in case["per_seed"].items()}
        for source in sources
        for case in read_results(source)["cases"]
        for k, seed in enumerate(case["seeds"])
    )


def _check_names(case: dict[str, Any], *further: str) -> None:
    is_named = all(isinstance(case[name], str) for name in (*_CASE_FIELDS, *further))
    if not is_named or not isinstance(case["options"], dict) or not case["seeds"] or case["task"] not in TASKS:
        raise ValueError


def _check_case(case: dict[str, Any]) -> None:
    _check_names(case)
    for name in task_class(case["task"]).report_columns:
        interval = [case["metrics"][name][key] for key in ("mean", "low", "high")]
        if np.array([*interval, case["tick_us"], *case["per_seed"][name]], float).shape != (4 + len(case["seeds"]),):
            raise ValueError
    trace = case["trace"]
    for name in ("time", "distance", "angle", "force", "estimated_force", *{"contact"} & set(trace)):
        if np.array(trace[name], float).shape != (len(trace["time"]), 3)[: 1 + name.endswith("force")]:
            raise ValueError
