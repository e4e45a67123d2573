"""Huang et al. on their variable admittance: the UR5 with the gains of Table III, and the Panda with Table IV."""

from typing import Any, NamedTuple

import numpy as np

from pliant.bench.metrics.contact import success
from pliant.bench.papers.analysis import first_time
from pliant.bench.papers.claims import Findings, run_trial
from pliant.bench.papers.huang_observers import PANDA
from pliant.bench.rollout import Episode
from pliant.core.types import Array
from pliant.envs.human.script import Script

UR5: dict[str, Any] = {"robot": "ur5", "task": "push"}
AXES = ("x", "y", "z", "rx", "ry", "rz")

PULSE_START = 1.0  # s
PULSE_TIME = 0.3  # s at full size

ALPHAS = (1.0, 1.3, 1.6, 1.9, 2.2)
RETURNED_FRACTION = 0.05  # of the peak offset, within which the tool has returned

STABLE_DAMPING = [550, 12]  # Ns/m and Nms/rad: enough to be stable against the bore
RETURN_TIME = 8.0  # s after the assembly, at which the returns are compared


class ReactionTest(NamedTuple):
    """A pulse on one axis, and the motion that must follow it. On a rotation, read Nm for N and rad for m."""

    quantity: str
    axis: str
    size: float  # N
    threshold: float  # N; the estimate is a detection once it passes this
    min_motion: float  # m; the arm has reacted once it has moved this far
    min_motion_text: str
    published_delay: float  # s from the detection to the reaction


REACTION_TESTS = (
    ReactionTest("force", "z", size=45, threshold=20, min_motion=0.005, min_motion_text="5 mm", published_delay=0.3),
    ReactionTest("torque", "rz", size=9, threshold=6, min_motion=0.02, min_motion_text="0.02 rad", published_delay=0.2),
)


def _pulse(axis: str, size: float, ramp: float = 0.0) -> Script:
    """A force (N) or a moment (Nm) on one axis. It rises for `ramp` seconds, stays for PULSE_TIME, and falls again."""
    times = PULSE_START + np.array([0, ramp, ramp + PULSE_TIME, 2 * ramp + PULSE_TIME])
    direction = np.eye(6)[AXES.index(axis)]
    return Script(times, size * np.outer([0, 1, 1, 0], direction))


def time_reactions(findings: Findings) -> None:
    """Figs. 6 and 9. The UR5 yields on one axis only, and gets a pulse along it."""
    for test in REACTION_TESTS:
        controller = f"fast-return@huang-ur5(axes='{test.axis}')"
        episodes = run_trial(
            "kfo@huang-ur5", controller, person=_pulse(test.axis, test.size, ramp=0.2), seconds=2, **UR5
        )
        worst_delay = np.max([_reaction_delay(episode, test) for episode in episodes])
        findings.check(
            f"The UR5 reacts soon after it detects a {test.quantity}",
            published=f"within {test.published_delay} s",
            measured=f"{worst_delay:.2f} s at most",
            criterion=f"it has moved {test.min_motion_text} by then, in every seed",
            holds=worst_delay <= test.published_delay,
        )


def _reaction_delay(episode: Episode, test: ReactionTest) -> float:
    column = AXES.index(test.axis)
    detected = first_time(episode, np.abs(episode["estimate.wrench"][:, column]) > test.threshold)
    reacted = first_time(episode, np.abs(episode.offset[:, column]) > test.min_motion)
    return reacted - detected


def vary_alpha(findings: Findings) -> None:
    """Fig. 7. The UR5 returns from a pulse along y, with fixed gains and with each α.

    As in the paper, every run replays the same force, so that only α differs.
    """
    laws = {"fixed": "admittance@huang-ur5"}
    for alpha in ALPHAS:
        laws[f"α = {alpha}"] = f"fast-return@huang-ur5(alpha={alpha})"
    pulse = _pulse("y", 22)
    episodes = {
        name: run_trial("oracle", law, seeds=[0], person=pulse, seconds=8, **UR5)[0] for name, law in laws.items()
    }

    peak_times = {name: _peak_time(episode) for name, episode in episodes.items()}
    return_times = {name: _return_time(episode) for name, episode in episodes.items()}
    _check_ever_earlier(findings, "peak", list(peak_times.values()), published="0.64 s earlier at α = 1.9")
    _check_ever_earlier(findings, "return", list(return_times.values()), published="earlier")

    early_gain = return_times["fixed"] - return_times["α = 1.6"]
    late_gain = return_times["α = 1.6"] - return_times["α = 2.2"]
    findings.check(
        "There is little to gain past α = 1.6",
        published="little",
        measured=f"{late_gain:.2f} s more by α = 2.2, after {early_gain:.2f} s",
        criterion="under a third of the gain up to 1.6",
        holds=late_gain < early_gain / 3,
        if_not="The gain shrinks steadily as α rises; nothing marks 1.6 out.",
    )

    with findings.figure("After Fig. 7: the UR5 under Table III, after 22 N for 0.3 s.") as (panel,):
        for name, episode in episodes.items():
            panel.plot(episode.time, episode.offset[:, 1], label=name)
        panel.set_title("offset (m)")


def _peak_time(episode: Episode) -> float:
    """The time (s) from the end of the pulse until the offset along y is largest."""
    peak = episode.offset[:, 1].argmax()
    return float(episode.time[peak] - (PULSE_START + PULSE_TIME))


def _return_time(episode: Episode) -> float:
    """The time (s) from the end of the pulse until the offset along y stays within 5 % of its peak."""
    offset = episode.offset[:, 1]
    last_away = np.flatnonzero(np.abs(offset) > RETURNED_FRACTION * offset.max())[-1]
    return float(episode.time[last_away] - (PULSE_START + PULSE_TIME))


def _check_ever_earlier(findings: Findings, event: str, times: list[float], published: str) -> None:
    findings.check(
        f"The {event} comes earlier as α rises",
        published=published,
        measured=", ".join(f"{time:.2f}" for time in times) + " s",
        criterion="ever earlier after release, from fixed gains through α = 1 to 2.2",
        holds=(np.diff(times) <= 0).all() and times[-1] < times[0],
    )


def push_below_threshold(findings: Findings) -> None:
    """The disturbance of Fig. 12. The Panda is pushed on all axes at once, with half of Table IV's thresholds."""
    half_thresholds = [2, 2, 7.5, 1, 1, 1]  # N and Nm
    disturbance = Script([1, 1.2, 2, 2.2], np.outer([0, 1, 1, 0], half_thresholds))
    episodes = run_trial(
        "kfo@huang-panda", "fast-return@huang-panda", task="push", person=disturbance, seconds=4, **PANDA
    )

    commanded_motions = [np.abs(episode["q_ref"] - episode["q_ref"][0]).max() for episode in episodes]  # rad
    num_still = sum(motion <= 1e-3 for motion in commanded_motions)
    findings.check(
        "A disturbance below the threshold does not move the Panda",
        published="no motion",
        measured=f"none in {num_still} of {len(episodes)} seeds",
        criterion="at half of Table IV's thresholds, no joint is commanded 1 mrad away in any seed",
        holds=num_still == len(episodes),
    )


def assemble_bearing(findings: Findings) -> None:
    """Figs. 12 and 13. A person guides the bearing into its bore and lets go, and the Panda returns to its start.

    Table IV is not stable against the bore here, so the variable and the fixed gains are compared with more damping.
    """
    as_published = _assemble("fast-return@huang-panda")
    variable = _assemble(f"fast-return@huang-panda(damping={STABLE_DAMPING})")
    fixed = _assemble(f"admittance@huang-panda(damping={STABLE_DAMPING})")

    num_successes = len(_successes(as_published))
    findings.check(
        "The bearing is assembled under Table IV",
        published="it succeeds",
        measured=f"in {num_successes} of {len(as_published)} seeds; with more damping in {len(_successes(variable))}",
        criterion="in at least 7 of 8 seeds",
        holds=num_successes >= 7,
        if_not="Behind the lags of observer and command, 120 Ns/m is too little: the bearing bounces ever harder.",
    )

    left_variable = _percent_left_to_return(variable)
    left_fixed = _percent_left_to_return(fixed)
    findings.check(
        "After the assembly the arm returns sooner than with fixed gains",
        published="sooner",
        measured=f"{left_variable:.0f} against {left_fixed:.0f} % of the way is left after 8 s",
        criterion=f"less, over the seeds that succeed, with the damping raised to {STABLE_DAMPING}",
        holds=left_variable < left_fixed,
    )

    caption = "After Figs. 12 and 13: the assembly, with more damping than Table IV has."
    with findings.figure(caption, rows=2) as (distance_panel, force_panel):
        for label, episodes in (("variable gains", variable), ("fixed gains", fixed)):
            episode = (_successes(episodes) or episodes)[0]
            distance_panel.plot(episode.time, 1e3 * _distance_from_start(episode), label=label)
            force_panel.plot(episode.time, np.linalg.norm(episode["contact_force"], axis=1), lw=0.7)
        distance_panel.set_title("distance from the start (mm)")
        force_panel.set_title("force of the bore (N)")


def _assemble(controller: str) -> list[Episode]:
    return run_trial("kfo@huang-panda", controller, task="insert", seconds=26, **PANDA)


def _successes(episodes: list[Episode]) -> list[Episode]:
    return [episode for episode in episodes if success(episode)]


def _distance_from_start(episode: Episode) -> Array:
    return np.asarray(np.linalg.norm(episode.offset[:, :3], axis=1))


def _percent_left_to_return(episodes: list[Episode]) -> float:
    """100 · d(t_release + 8 s) / d(t_release) for the distance d from the start, on average over the successes."""
    percentages = []
    for episode in _successes(episodes):
        after_release = _distance_from_start(episode)[episode["inserted"] > 0]
        percentages.append(100 * after_release[round(RETURN_TIME / episode.dt)] / after_release[0])
    return float(np.mean(percentages)) if percentages else np.nan
