"""Plots that a command saves as a file."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pliant.bench.reporting.style import BLUE, DPI, TRUTH_GREY, draw_estimate, styled_figure
from pliant.bench.rollout import Episode
from pliant.core.files import replacing
from pliant.core.types import Array
from pliant.logs.replay import Replay

MAX_PLOTTED_SAMPLES = 20_000
CONTACT_SHADE = "#fbeedd"


def save_replay_plot(path: Path, replay: Replay, reference: Array | None) -> None:
    """The estimated force and moment over time, shaded where a contact is flagged.

    `reference` is a measured force to compare with, in N, with a row per sample.
    """
    shown = _thinned(len(replay.time))
    time = replay.time[shown] - replay.time[0]
    wrench = replay.wrench[shown]

    with styled_figure(7) as figure, replacing(path) as draft:
        *force_panels, moment_panel = figure.subplots(4, sharex=True)
        for axis, panel in enumerate(force_panels):
            panel.fill_between(
                time,
                0,
                1,
                where=replay.contact[shown],
                transform=panel.get_xaxis_transform(),  # so that 0 to 1 is the panel's full height
                color=CONTACT_SHADE,
                lw=0,
                label="contact",
            )
            if reference is not None:
                panel.plot(time, reference[shown, axis], color=TRUTH_GREY, lw=2.5, label="reference")
            panel.plot(time, wrench[:, axis], color=BLUE, lw=0.9, label="estimate")
            panel.set_title(f"f{'xyz'[axis]} (N)")

        moment_panel.plot(time, wrench[:, 3:], lw=0.9, label=["mx", "my", "mz"])
        moment_panel.set(title="moment (Nm)", xlabel="time from the start (s)")
        moment_panel.legend(loc="upper left", ncols=3)

        figure.legend(*force_panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
        figure.savefig(draft, dpi=DPI)


def save_episode_plot(path: Path, episode: Episode, title: str) -> None:
    """The true and the estimated wrench over time, and how far the tool is from where it should be."""
    shown = _thinned(len(episode.time))
    time = episode.time[shown]
    true = episode["wrench"][shown]
    estimated = episode["estimate.wrench"][shown]
    target = episode.target_key
    offset = episode.offset_from(target)[shown]

    with styled_figure(7) as figure, replacing(path) as draft:
        force_panel, moment_panel, translation_panel, rotation_panel = figure.subplots(4, sharex=True)

        draw_estimate(force_panel, time, true[:, :3], estimated[:, :3])
        force_panel.set_title("force (N)")
        draw_estimate(moment_panel, time, true[:, 3:], estimated[:, 3:])
        moment_panel.set_title("moment (Nm)")

        translation_panel.plot(time, 1e3 * offset[:, :3])
        translation_panel.set_title(f"shift from the {target} (mm)")
        rotation_panel.plot(time, np.degrees(offset[:, 3:]))
        rotation_panel.set(title=f"turn from the {target} (°)", xlabel="time (s)")

        figure.legend(*force_panel.get_legend_handles_labels(), loc="outside lower center", ncols=6)
        figure.suptitle(title)
        figure.savefig(draft, dpi=DPI)


def save_learning_curve(path: Path, curve: Sequence[Sequence[float]]) -> None:
    """The cost over the course of a training. Each row of `curve` has the steps, the seconds and the cost."""
    steps, _, costs = np.reshape(curve, (-1, 3)).T
    with styled_figure(3.5) as figure, replacing(path) as draft:
        panel = figure.subplots()
        panel.plot(steps, costs, marker=".")
        panel.set(xlabel="steps", title="mean cost of the training episodes, with exploration", xlim=(0, None))
        figure.savefig(draft, dpi=DPI)


def _thinned(num_samples: int) -> slice:
    """Every so many samples, so that a long signal is still quick to draw."""
    return slice(None, None, math.ceil(num_samples / MAX_PLOTTED_SAMPLES))
