"""The report's figures. Each function returns an image as a data URL."""

import itertools
import math
from collections.abc import Mapping
from typing import Any, TypeAlias

from matplotlib.axes import Axes

from pliant.bench.metrics.confidence import Interval
from pliant.bench.reporting.style import COLOURS, as_data_url, draw_estimate, styled_figure

Traces: TypeAlias = Mapping[str, Mapping[str, Any]]  # the `trace` of each case, by its name in the figure
Scores: TypeAlias = Mapping[str, Mapping[str, Interval]]  # the `metrics` of each case, likewise

TRADE_OFF_METRICS = ("effort", "target_error", "settling_time")  # what `plot_trade_off` needs
LEGEND_ROW_HEIGHT = 0.2  # inches
MARKERS = "os^Dv"


def plot_estimates(traces: Traces) -> str:
    """A panel per trace, with the true force in wide pale lines and the estimate in thin ones."""
    columns = min(2, len(traces))
    rows = math.ceil(len(traces) / columns)
    with styled_figure(0.6 + 1.6 * rows) as figure:
        grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
        panels = grid[: len(traces)]
        for unused in grid[len(traces) :]:
            unused.set_visible(False)

        for panel, (name, trace) in zip(panels, traces.items(), strict=True):
            draw_estimate(panel, trace["time"], trace["force"], trace["estimated_force"])
            panel.set_title(name)
        for lowest in panels[-columns:]:
            lowest.set_xlabel("time (s)")
            lowest.tick_params(labelbottom=True)
        for leftmost in panels[::columns]:
            leftmost.set_ylabel("force (N)")

        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
        return as_data_url(figure)


def plot_trade_off(scores: Scores) -> str:
    """Each contender's error at the targets and its settling time, against its effort, with their intervals."""
    legend_columns = 3
    with styled_figure(3.2 + LEGEND_ROW_HEIGHT * math.ceil(len(scores) / legend_columns)) as figure:
        error_panel, settling_panel = figure.subplots(1, 2)
        _draw_against_effort(error_panel, scores, "target_error", "error at the targets (mm)")
        _draw_against_effort(settling_panel, scores, "settling_time", "settling time (s)")
        figure.legend(error_panel.containers, list(scores), loc="outside upper center", ncols=legend_columns)
        return as_data_url(figure)


def plot_motion(traces: Traces, origin: str) -> str:
    """The tool's distance and angle over time, and any force of an obstacle, with a line per trace.

    `origin` is the word for what the distance is measured from.
    """
    titles = {"distance": f"distance from the {origin} (mm)", "angle": f"angle from the {origin} (°)"}
    if all("contact" in trace for trace in traces.values()):
        titles["contact"] = "force of the obstacle or the bore (N)"

    legend_columns = 4
    with styled_figure(2.4 + LEGEND_ROW_HEIGHT * math.ceil(len(traces) / legend_columns)) as figure:
        panels = figure.subplots(1, len(titles))
        for panel, (key, title) in zip(panels, titles.items(), strict=True):
            for trace in traces.values():
                panel.plot(trace["time"], trace[key])
            panel.set(xlabel="time (s)", title=title)
        figure.legend(panels[0].get_lines(), list(traces), loc="outside upper center", ncols=legend_columns)
        return as_data_url(figure)


def _draw_against_effort(panel: Axes, scores: Scores, metric: str, label: str) -> None:
    for intervals, colour, marker in zip(scores.values(), itertools.cycle(COLOURS), itertools.cycle(MARKERS)):
        x, x_error = _mean_and_half_width(intervals["effort"])
        y, y_error = _mean_and_half_width(intervals[metric])
        panel.errorbar(x, y, xerr=x_error, yerr=y_error, marker=marker, color=colour, ls="", elinewidth=0.7)
    panel.set(xlabel="effort (N)", title=f"{label}: lower left is better")
    panel.margins(0.08)


def _mean_and_half_width(interval: Interval) -> tuple[float, float]:
    mean = math.nan if interval["mean"] is None else interval["mean"]
    half_width = 0.0 if interval["high"] is None else interval["high"] - mean
    return mean, half_width
