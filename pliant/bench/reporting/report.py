"""The report: one HTML page that needs no other file."""

from collections.abc import Mapping
from typing import Any

import jinja2

from pliant.bench.leaderboard import Board, leaderboards
from pliant.bench.metrics.registry import METRICS
from pliant.bench.reporting.report_figures import plot_estimates, plot_motion, plot_trade_off
from pliant.bench.stability_map import stability_maps
from pliant.core.processes import worker_pool
from pliant.envs.tasks.registry import TASKS, task_class

MOST_PLOTTED = 12  # contenders per table, from the best down
_BOARDS_WORTH_SHARING = 12  # among processes


def render_page(template: str, **values: Any) -> str:
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("pliant.bench.reporting", "pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return pages.get_template(template).render(**values)


def render_report(results: Mapping[str, Any], jobs: int = 1) -> str:
    boards = leaderboards(results["cases"])
    with worker_pool(jobs if jobs > 1 and len(boards) >= _BOARDS_WORTH_SHARING else 0) as pool:
        figures = list(pool.map(_figures, boards))
    shown = {name for board in boards for name in board.columns}
    return render_page(
        "report.html",
        boards=list(zip(boards, figures, strict=True)),
        maps=stability_maps(results["stability"]),
        failures=results["failures"],
        tasks={task: task_class(task).summary for task in TASKS},
        metrics=[metric for name, metric in METRICS.items() if name in shown],
        versions=results["versions"],
    )


def _figures(board: Board) -> list[tuple[str, str]]:
    records = board.records[:MOST_PLOTTED]
    traces = {board.name(record): record["trace"] for record in records}
    estimates = {board.name(record): record["trace"] for record in records if board.place(record)}
    seed = records[0]["seeds"][0]
    is_same_motion = all(record["trace"]["distance"] == records[0]["trace"]["distance"] for record in records)
    motions = {"every estimator": records[0]["trace"]} if is_same_motion and len(records) > 1 else traces
    figures = [
        (f"Motion of the tool, seed {seed}.", plot_motion(motions, "target" if board.task == "guide" else "reference"))
    ]
    if board.task == "guide" and board.contenders:
        rivals = {board.name(record): record["metrics"] for record in board.contenders[:MOST_PLOTTED]}
        figures.insert(0, ("Effort against precision, with 95 % intervals over the people.", plot_trade_off(rivals)))
    if "force_rmse" in board.columns:
        figures.insert(0, (f"Estimated and true force, seed {seed}.", plot_estimates(estimates or traces)))
    return figures
