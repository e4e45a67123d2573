"""Plots that a command saves as a file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pliant.bench.reporting.style import COLOURS, draw_estimate, styled_figure
from pliant.bench.rollout import Episode
from pliant.core.files import replacing
from pliant.core.types import Array
from pliant.logs.replay import Replay


def save_replay_plot(path: Path, replay: Replay, reference: Array | None) -> None:
    """The estimated force and moment over time, shaded where a contact is flagged."""
    shown = slice(None, None, -(-len(replay.time) // 20_000))
    time = replay.time - replay.time[0]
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
    shown = slice(None, None, -(-len(episode.time) // 20_000))
    goal = episode.aim
    time = episode.time[shown]
    offset = episode.offset_from(goal)[shown]
    with styled_figure(7) as figure, replacing(path) as draft:
        panels = figure.subplots(4, sharex=True)
        for part, (panel, heading) in enumerate(zip(panels, ("force (N)", "moment (Nm)"), strict=False)):
            true, estimated = (episode[key][shown, 3 * part :] for key in ("wrench", "estimate.wrench"))
            draw_estimate(panel, time, true, estimated)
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


def save_learning_curve(path: Path, curve: Sequence[Sequence[float]]) -> None:
    """`curve` has rows of steps, seconds and cost."""
    with styled_figure(3.5) as figure, replacing(path) as draft:
        panel = figure.subplots()
        points = np.reshape(curve, (-1, 3))
        panel.plot(points[:, 0], points[:, 2], marker=".")
        panel.set(xlabel="steps", title="mean cost of the training episodes, with exploration", xlim=(0, None))
        figure.savefig(draft, dpi=120)
