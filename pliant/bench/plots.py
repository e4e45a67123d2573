"""Figures of traces, as images that a page can hold."""

import base64
import io
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from pliant.bench.episode import Episode
from pliant.core.files import replacing
from pliant.core.types import Array
from pliant.logs.replay import Replay

Traces = Mapping[str, Mapping[str, Any]]

# The palette of Okabe and Ito, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")
WIDTH = 10.0  # inches
_STYLE: Any = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.xmargin": 0,
    "axes.prop_cycle": cycler(linestyle=["-", "--", ":"]) * cycler(color=COLOURS),
    "grid.color": "#ececec",
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "text.parse_math": False,  # a user's names stay text
}


@contextmanager
def styled_figure(height: float) -> Iterator[Figure]:
    with mpl.rc_context(_STYLE):
        yield Figure((WIDTH, height), layout="constrained")


def as_data_url(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=120, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def plot_estimates(traces: Traces) -> str:
    """A panel per trace, with the true force in wide pale lines and the estimate in thin ones."""
    columns = min(2, len(traces))
    rows = math.ceil(len(traces) / columns)
    with styled_figure(0.6 + 1.6 * rows) as figure:
        panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
        for panel, (name, trace) in zip(panels, traces.items(), strict=False):
            _draw_estimate(panel, trace["time"], trace["force"], trace["estimated_force"])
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


def save_replay_plot(path: Path, replay: Replay, reference: Array | None) -> None:
    """The estimated force and moment over time, shaded where a contact is flagged."""
    shown, time = slice(None, None, -(-len(replay.time) // 20_000)), replay.time - replay.time[0]
    with styled_figure(7) as figure, replacing(path) as draft:
        panels = figure.subplots(4, sharex=True)
        for axis, panel in enumerate(panels[:3]):
            band = {"where": replay.contact[shown], "transform": panel.get_xaxis_transform(), "label": "contact"}
            panel.fill_between(time[shown], 0, 1, color="#fbeedd", lw=0, **band)
            if reference is not None:
                panel.plot(time[shown], reference[shown, axis], color="#999999", lw=2.5, label="reference")
            panel.plot(time[shown], replay.wrench[shown, axis], color=COLOURS[0], lw=0.9, label="estimate")
            panel.set_title(f"f{'xyz'[axis]} (N)")
        panels[3].plot(time[shown], replay.wrench[shown, 3:], lw=0.9, label=["mx", "my", "mz"])
        panels[3].set(title="moment (Nm)", xlabel="time from the start (s)")
        panels[3].legend(loc="upper left", ncols=3)
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
        figure.savefig(draft, dpi=120)


def save_episode_plot(path: Path, episode: Episode, title: str) -> None:
    """The true and the estimated wrench over time, and how far the tool is from where it should be."""
    shown, goal = (
        slice(None, None, -(-len(episode.time) // 20_000)),
        "goal" if "goal" in episode.signals else "reference",
    )
    time, offset = episode.time[shown], episode.offset_from(goal)[shown]
    with styled_figure(7) as figure, replacing(path) as draft:
        panels = figure.subplots(4, sharex=True)
        for part, (panel, heading) in enumerate(zip(panels, ("force (N)", "moment (Nm)"), strict=False)):
            true, estimated = (episode[key][shown, 3 * part :] for key in ("wrench", "estimate.wrench"))
            _draw_estimate(panel, time, true, estimated)
            panel.set_title(heading)
        for panel, values, heading in (
            (panels[2], 1e3 * offset[:, :3], f"shift from the {goal} (mm)"),
            (panels[3], np.degrees(offset[:, 3:]), f"turn from the {goal} (°)"),
        ):
            panel.plot(time, values)
            panel.set_title(heading)
        panels[3].set_xlabel("time (s)")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
        figure.suptitle(title)
        figure.savefig(draft, dpi=120)


def _draw_estimate(panel: Any, time: Any, true: Any, estimated: Any) -> None:
    for axis, colour in enumerate(COLOURS[:3]):
        panel.plot(time, np.array(true)[:, axis], color=colour, lw=3.5, alpha=0.28, label=f"true {'xyz'[axis]}")
        panel.plot(time, np.array(estimated)[:, axis], color=colour, lw=0.8, label="estimate")


def save_learning_curve(path: Path, curve: Sequence[Sequence[float]]) -> None:
    """`curve` has rows of steps, seconds and cost."""
    with styled_figure(3.5) as figure, replacing(path) as draft:
        panel, points = figure.subplots(), np.reshape(curve, (-1, 3))
        panel.plot(points[:, 0], points[:, 2], marker=".")
        panel.set(xlabel="steps", title="mean cost of the training episodes, with exploration", xlim=(0, None))
        figure.savefig(draft, dpi=120)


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
