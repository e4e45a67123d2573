"""The report: one HTML page that needs no other file."""

from collections.abc import Mapping
from typing import Any

import jinja2

from pliant.bench.leaderboard import Board, leaderboards
from pliant.bench.metrics.registry import METRICS
from pliant.bench.reporting.report_figures import TRADE_OFF_METRICS, plot_estimates, plot_motion, plot_trade_off
from pliant.bench.stability_map import stability_maps
from pliant.core.processes import worker_pool
from pliant.envs.tasks.registry import task_class

MAX_PLOTTED = 12  # cases per table, from the best down
MIN_BOARDS_FOR_WORKERS = 12  # fewer tables are drawn sooner than worker processes start


def render_page(template: str, **values: Any) -> str:
    """Fill in a template of the folder `pages`. All values are escaped as HTML."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pliant.bench.reporting", "pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(**values)


def render_report(results: Mapping[str, Any], jobs: int = 1) -> str:
    """The page for the contents of a `results.json`. Up to `jobs` processes draw its figures."""
    boards = leaderboards(results["cases"])
    uses_workers = jobs > 1 and len(boards) >= MIN_BOARDS_FOR_WORKERS
    with worker_pool(jobs if uses_workers else 0) as pool:
        figures = list(pool.map(_figures, boards))

    shown_metrics = {name for board in boards for name in board.columns}
    return render_page(
        "report.html",
        boards=list(zip(boards, figures, strict=True)),
        maps=stability_maps(results["stability"]),
        failures=results["failures"],
        task_summaries={board.task: task_class(board.task).summary for board in boards},
        metrics=[metric for name, metric in METRICS.items() if name in shown_metrics],
        versions=results["versions"],
    )


def _figures(board: Board) -> list[tuple[str, str]]:
    """The caption and the image of each figure under a table. The table's metrics decide which figures it gets."""
    seed = board.records[0]["seeds"][0]
    figures = []
    if "force_rmse" in board.columns:
        figures.append((f"Estimated and true force, seed {seed}.", _estimates_figure(board)))
    if board.contenders and all(metric in board.columns for metric in TRADE_OFF_METRICS):
        figures.append(("Effort against precision, with 95 % intervals over the people.", _trade_off_figure(board)))
    figures.append((f"Motion of the tool, seed {seed}.", _motion_figure(board)))
    return figures


def _estimates_figure(board: Board) -> str:
    """The references are plotted only if there is nothing else to show."""
    records = board.records[:MAX_PLOTTED]
    contenders = [record for record in records if board.place(record) is not None]
    return plot_estimates({board.name(record): record["trace"] for record in contenders or records})


def _trade_off_figure(board: Board) -> str:
    return plot_trade_off({board.name(record): record["metrics"] for record in board.contenders[:MAX_PLOTTED]})


def _motion_figure(board: Board) -> str:
    records = board.records[:MAX_PLOTTED]
    traces = {board.name(record): record["trace"] for record in records}

    # Under a controller that yields to nothing, the estimator makes no difference to the motion.
    first = records[0]["trace"]
    if len(records) > 1 and all(record["trace"]["distance"] == first["distance"] for record in records):
        traces = {"every estimator": first}

    origin = "target" if "target_error" in board.columns else "reference"
    return plot_motion(traces, origin)
