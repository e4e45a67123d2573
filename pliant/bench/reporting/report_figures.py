"""The report's figures, as images that a page can hold."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

from pliant.bench.reporting.style import COLOURS, as_data_url, draw_estimate, styled_figure

Traces = Mapping[str, Mapping[str, Any]]


def plot_estimates(traces: Traces) -> str:
    """A panel per trace, with the true force in wide pale lines and the estimate in thin ones."""
    columns = min(2, len(traces))
    rows = math.ceil(len(traces) / columns)
    with styled_figure(0.6 + 1.6 * rows) as figure:
        panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
        for panel, (name, trace) in zip(panels, traces.items(), strict=False):
            draw_estimate(panel, trace["time"], trace["force"], trace["estimated_force"])
            panel.set_title(name)
        for panel in panels[len(traces) :]:
            panel.set_visible(False)
        for panel in panels[len(traces) - columns : len(traces)]:
            panel.set_xlabel("time (s)")
            panel.tick_params(labelbottom=True)
        for panel in panels[::columns]:
            panel.set_ylabel("force (N)")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
        return as_data_url(figure)


def plot_trade_off(metrics: Traces) -> str:
    """Each contender's effort against its precision, with their intervals."""
    with styled_figure(3.2 + 0.2 * math.ceil(len(metrics) / 3)) as figure:
        panels = figure.subplots(1, 2)
        for panel, key, label in zip(
            panels, ("target_error", "settling_time"), ("error at the targets (mm)", "settling time (s)"), strict=True
        ):
            for figures, colour, marker in zip(metrics.values(), itertools.cycle(COLOURS), itertools.cycle("os^Dv")):
                (x, x_half), (y, y_half) = (_with_half_width(figures[name]) for name in ("effort", key))
                panel.errorbar(x, y, y_half, x_half, marker=marker, color=colour, ls="", elinewidth=0.7)
            panel.set(xlabel="effort (N)", title=f"{label}: lower left is better")
            panel.margins(0.08)
        figure.legend(panels[0].containers, list(metrics), loc="outside upper center", ncols=3)
        return as_data_url(figure)


def _with_half_width(interval: Mapping[str, float | None]) -> tuple[float, float]:
    mean = math.nan if interval["mean"] is None else interval["mean"]
    return mean, 0.0 if interval["high"] is None else interval["high"] - mean


def plot_motion(traces: Traces, goal: str = "reference") -> str:
    """How far the tool is from the reference, and any force of an obstacle, for all traces together."""
    titles = {"distance": f"distance from the {goal} (mm)", "angle": f"angle from the {goal} (°)"}
    if all("contact" in trace for trace in traces.values()):
        titles["contact"] = "force of the obstacle or the bore (N)"
    with styled_figure(2.4 + 0.2 * math.ceil(len(traces) / 4)) as figure:
        for panel, (key, title) in zip(figure.subplots(1, len(titles)), titles.items(), strict=True):
            lines = [panel.plot(trace["time"], trace[key])[0] for trace in traces.values()]
            panel.set(xlabel="time (s)", title=title)
        figure.legend(lines, list(traces), loc="outside upper center", ncols=4)
        return as_data_url(figure)
