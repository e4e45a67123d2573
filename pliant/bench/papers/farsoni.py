"""Farsoni et al.: an LWR 4+ carries a cylinder on a wrist sensor, and compensates its weight and its inertia."""

import dataclasses
from typing import Any

import numpy as np

from pliant.bench.metrics.contact import knock_shift
from pliant.bench.metrics.motion import peak_offset
from pliant.bench.papers.analysis import FORCE_TITLES, rms
from pliant.bench.papers.claims import Findings, run_trial
from pliant.bench.papers.farsoni_pose_filter import differentiate_pose
from pliant.bench.reporting.style import TRUTH_GREY
from pliant.bench.rollout import Episode
from pliant.bench.scoring import median_tick_us
from pliant.bench.suite import Case
from pliant.controllers.base import Controller
from pliant.core.types import Array
from pliant.estimators.base import Estimate
from pliant.estimators.runner import EstimatorRunner
from pliant.estimators.wrist.estimator import Wrist
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.robots.arm import Arm
from pliant.sim.hand_trajectories import minimum_jerk

LWR: dict[str, Any] = {"robot": "lwr", "payload": "cylinder"}

# The paper's estimator ahead of its low-pass filter and its dead band, and the two that it is compared with.
UNFILTERED = Wrist.preset("farsoni", cutoff=0, dead_band=False)
WEIGHT_ONLY = dataclasses.replace(UNFILTERED, compensation="weight")
FIXED_THRESHOLD = dataclasses.replace(UNFILTERED, adaptive=False)

GUIDING_LAW = "admittance(mass=[10, 0.5], damping=[200, 6])"  # the paper gives none; this is stable behind its filter
LONGEST_USABLE_SAMPLE_TIME = 0.01  # s, as published
PUBLISHED_UPDATE_TIME = 408  # µs
STARTUP_TICKS = 10  # not plotted, since the threshold is wide until the pose filter has converged


class PointToPoint(Controller):
    """Free moves of the LWR's joints, out and back, in which the tool reaches 1 m/s and 3 m/s²."""

    STROKE = np.array([0.98, -0.12, 0.0, 0.0, 0.5, 0.4, 0.8])  # rad
    MOVE_TIME = 1.05  # s
    PAUSE = 0.45  # s before each move

    def start(self, setup: Setup) -> None:
        self._q_start = np.zeros((setup.num_arms, len(self.STROKE)))

    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        np.copyto(self._q_start, measurement.q_ref, where=measurement.episode_start[:, None])
        moves_done, elapsed = divmod(float(measurement.time[0]), self.MOVE_TIME + self.PAUSE)
        progress = minimum_jerk((elapsed - self.PAUSE) / self.MOVE_TIME)
        is_returning = moves_done % 2 == 1
        fraction_of_stroke = 1 - progress if is_returning else progress
        return self._q_start + fraction_of_stroke * self.STROKE


def reproduce() -> Findings:
    findings = Findings("An LWR 4+ at 500 Hz with a Mini45 and the 1.042 kg cylinder; nominal realism, 8 seeds.")
    episodes = free_motion(UNFILTERED)
    differentiate_pose(findings, episodes[0])
    compensate_load(findings, episodes)
    guide_and_knock(findings)
    time_update(findings)
    return findings


def free_motion(estimator: Wrist, **options: Any) -> list[Episode]:
    """Four fast moves in which nothing touches the load, so that whatever force is estimated is false."""
    return run_trial(estimator, PointToPoint(), task="push", person=None, seconds=6.4, **LWR, **options)


def compensate_load(findings: Findings, episodes: list[Episode]) -> None:
    """Figs. 6 and 7. `episodes` is the free motion with the paper's estimator, which is repeated with its rivals."""
    weight_only_episodes = free_motion(WEIGHT_ONLY)
    _check_false_force(findings, episodes, weight_only_episodes)
    _check_longer_sample_time(findings, episodes[0])
    _check_adaptive_threshold(findings, episodes, free_motion(FIXED_THRESHOLD))
    _plot_free_motion(findings, episodes[0], weight_only_episodes[0])


def _check_false_force(findings: Findings, episodes: list[Episode], weight_only_episodes: list[Episode]) -> None:
    false_force = rms([episode["estimate.wrench"][:, :3] for episode in episodes])
    weight_only_force = rms([episode["estimate.wrench"][:, :3] for episode in weight_only_episodes])

    velocity = episodes[0]["true_twist"][:, :3]
    speed = np.linalg.norm(velocity, axis=1).max()
    acceleration = np.linalg.norm(np.diff(velocity, axis=0) / episodes[0].dt, axis=1).max()
    findings.check(
        "The contact estimate stays near zero in fast free motion, where compensating weight alone fails",
        published="at 1 m/s and 3 m/s²",
        measured=(
            f"{false_force:.2f} against {weight_only_force:.2f} N RMS, at {speed:.2f} m/s and {acceleration:.1f} m/s²"
        ),
        criterion="under a quarter",
        holds=false_force < weight_only_force / 4,
    )


def _check_longer_sample_time(findings: Findings, episode: Episode) -> None:
    stride = round(LONGEST_USABLE_SAMPLE_TIME / episode.dt)
    fraction_left = _replayed_force(episode, UNFILTERED, stride) / _replayed_force(episode, WEIGHT_ONLY, stride)
    findings.check(
        "It is usable at sample times up to 10 ms",
        published="up to 10 ms",
        measured=f"{100 * fraction_left:.0f} % of the false force is left",
        criterion="under half at 10 ms",
        holds=fraction_left < 0.5,
    )


def _replayed_force(episode: Episode, estimator: Wrist, stride: int) -> float:
    """The RMS force (N) that an estimator reports when it is given one observation in every `stride`."""
    setup = Setup(Arm.assemble("lwr", "mini45", "cylinder"), stride * episode.dt)
    runner = EstimatorRunner(setup, estimator)
    forces = []
    for tick in range(0, len(episode.time), stride):
        runner.update({key: values[tick] for key, values in episode.signals.items()})
        forces.append(runner.estimate.wrench[0, :3].copy())
    return float(rms(forces))


def _check_adaptive_threshold(findings: Findings, episodes: list[Episode], fixed_episodes: list[Episode]) -> None:
    adaptive_alarms = 100 * np.mean([episode["estimate.contact"] for episode in episodes])
    fixed_alarms = 100 * np.mean([episode["estimate.contact"] for episode in fixed_episodes])
    findings.check(
        "The adaptive threshold gives no false contact, where a fixed one does",
        published="none; some",
        measured=f"{adaptive_alarms:.2f} % of the samples; {fixed_alarms:.2f} %",
        criterion="none, and some with the margin alone",
        holds=adaptive_alarms == 0 and fixed_alarms > 0,
    )


def _plot_free_motion(findings: Findings, episode: Episode, weight_only_episode: Episode) -> None:
    time = episode.time
    with findings.figure("After Figs. 6 and 7: the force in free motion, seed 0.", columns=3) as panels:
        for axis, panel in enumerate(panels):
            threshold = episode["estimate.threshold"][STARTUP_TICKS:, axis]
            panel.fill_between(time[STARTUP_TICKS:], -threshold, threshold, color="#e3e3e3", label="adaptive threshold")
            panel.plot(time, episode["estimate.wrench"][:, axis], lw=0.7, label="dynamics compensated")
            panel.plot(time, weight_only_episode["estimate.wrench"][:, axis], lw=0.7, label="weight alone")
            panel.set_title(FORCE_TITLES[axis])


def guide_and_knock(findings: Findings) -> None:
    """Fig. 8. A person guides the load, which is knocked after each move. The arm should follow only the guidance."""
    episodes = run_trial("wrist@farsoni", GUIDING_LAW, task="carry", **LWR)
    knocked = max(knock_shift(episode) for episode in episodes)  # mm
    guided = min(peak_offset(episode) for episode in episodes)  # mm
    findings.check(
        "A knock does not move the arm, and guidance does",
        published="no abrupt motion",
        measured=f"at most {knocked:.2f} mm; at least {guided:.0f} mm",
        criterion="under 1 mm and over 100 mm, in every seed",
        holds=knocked < 1 and guided > 100,
    )

    first = episodes[0]
    with findings.figure("After Fig. 8: guidance, and knocks near 4.4 and 9 s, seed 0.", columns=3) as panels:
        for axis, panel in enumerate(panels):
            panel.plot(first.time, first["wrench"][:, axis], color=TRUTH_GREY, label="true")
            panel.plot(first.time, first["estimate.wrench"][:, axis], label="after filter and dead band")
            panel.set_title(FORCE_TITLES[axis])


def time_update(findings: Findings) -> None:
    """The whole policy is timed over the first 3 s of the guidance."""
    case = Case("lwr", "carry", "nominal", "wrist@farsoni", GUIDING_LAW, seeds=(0,), options={"payload": "cylinder"})
    update_time = median_tick_us(case, seconds=3)
    findings.check(
        "An update takes little time",
        published=f"{PUBLISHED_UPDATE_TIME} µs",
        measured=f"{update_time:.0f} µs",
        criterion="no slower, with the controller included",
        holds=update_time <= PUBLISHED_UPDATE_TIME,
    )
