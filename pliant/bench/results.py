"""The results of a benchmark: `results.json`, and the report beside it."""

import json
import platform
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from pliant.bench.leaderboard import CaseRecord, leaderboards
from pliant.bench.report import render_report
from pliant.core.files import write_together

FORMAT = 1
FILES = ("results.json", "report.html")


def versions() -> dict[str, str]:
    packages = ("pliant", "mujoco", "pin", "numba", "numpy", "gymnasium")
    return {name: metadata.version(name) for name in packages} | {"python": platform.python_version()}


def ranked_results(records: Sequence[CaseRecord]) -> dict[str, Any]:
    """The contents of `results.json`: table after table, each from best to worst."""
    cases = [
        {**record, "place": board.place(record), "behind_leader": board.behind(record)}
        for board in leaderboards(records)
        for record in board.records
    ]
    return {"format": FORMAT, "versions": versions(), "cases": cases}


def write_results(results: dict[str, Any], folder: Path) -> None:
    """Write both files, or neither."""
    texts = json.dumps(results, allow_nan=False) + "\n", render_report(results)
    write_together({folder / name: text for name, text in zip(FILES, texts, strict=True)})
