"""Farsoni et al.: differentiating the pose, compensating the load, and guiding it."""

import dataclasses
import statistics
from typing import Any

import numpy as np
from scipy import signal
from scipy.spatial.transform import Rotation

from pliant.bench.metrics.contact import knock_shift
from pliant.bench.papers.claims import Findings, rms, trial
from pliant.bench.reporting.style import COLOURS
from pliant.bench.rollout import Episode
from pliant.bench.scoring import time_policy
from pliant.bench.suite import Case
from pliant.controllers.base import Controller
from pliant.core.types import Array
from pliant.estimators.base import Estimate
from pliant.estimators.runner import EstimatorRunner
from pliant.estimators.wrist.estimator import Wrist
from pliant.estimators.wrist.pose_filter import ANGULAR_ACCELERATION, ANGULAR_VELOCITY, PoseFilter
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.robots.arm import Arm
from pliant.sim.hand_trajectories import minimum_jerk

LWR: dict[str, Any] = {"robot": "lwr", "payload": "cylinder"}
RAW = Wrist.preset("farsoni", cutoff=0, dead_band=False)
GUIDING = "admittance(mass=[10, 0.5], damping=[200, 6])"  # the paper gives none; this is stable behind its filter


class PointToPoint(Controller):
    """Free moves of the LWR's joints, out and back, in which the tool reaches 1 m/s and 3 m/s²."""

    STROKE = np.array([0.98, -0.12, 0.0, 0.0, 0.5, 0.4, 0.8])
    SECONDS = 1.05
    PAUSE = 0.45

    def start(self, setup: Setup) -> None:
        self._postures = np.zeros((setup.num_arms, len(self.STROKE)))

    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        np.copyto(self._postures, measurement.q_ref, where=measurement.episode_start[:, None])
        move, since = divmod(float(measurement.time[0]), self.SECONDS + self.PAUSE)
        share = minimum_jerk((since - self.PAUSE) / self.SECONDS)
        return self._postures + (1 - share if move % 2 else share) * self.STROKE


def free_motion(estimator: Wrist, **options: Any) -> list[Episode]:
    return trial(estimator, PointToPoint(), task="push", person=None, seconds=6.4, **LWR, **options)


def _filtered(poses: Array, dt: float) -> tuple[Array, Array]:
    """The angular velocity and acceleration, in tool axes, that the published filter makes of some poses."""
    pose_filter = PoseFilter(1, RAW.q_velocity, RAW.q_acceleration, RAW.r)
    states = []
    for k, pose in enumerate(poses):
        pose_filter.update(pose[None], dt, np.array([k == 0]))
        states.append(pose_filter.angular[0].copy())
    return np.array(states)[:, ANGULAR_VELOCITY:ANGULAR_ACCELERATION], np.array(states)[:, ANGULAR_ACCELERATION:]


def _true_spin(episode: Episode) -> Array:
    turn = Rotation.from_quat(episode["true_pose"][:, 3:], scalar_first=True)
    return np.asarray(turn.inv().apply(episode["true_twist"][:, 3:]))


def _lag(late: Array, true: Array, dt: float) -> float:
    return 1e3 * dt * int(np.argmin([rms(late[shift:] - true[: len(true) - shift]) for shift in range(60)]))


def _differentiation(findings: Findings, episode: Episode) -> None:
    dt = episode.dt
    spin = _true_spin(episode)
    true = np.gradient(spin, dt, axis=0)
    (velocity, acceleration) = _filtered(episode["pose"], dt)
    turns = Rotation.from_quat(episode["pose"][:, 3:], scalar_first=True)
    twice = np.pad(np.diff((turns[:-1].inv() * turns[1:]).as_rotvec(), axis=0), ((2, 0), (0, 0))) / dt**2
    taps = signal.remez(45, [0, 20, 40, 0.5 / dt], [1, 0], fs=1 / dt)  # 40 dB; the paper gives only the cut-off
    smoothed = signal.lfilter(taps, 1, twice, axis=0)
    findings.check(
        "The filter's angular acceleration is less noisy than differencing twice",
        published="far less",
        measured=f"an error of {rms(acceleration - true):.2f} against {rms(twice - true):.2f} rad/s²",
        criterion="under half the RMS error",
        holds=rms(acceleration - true) < rms(twice - true) / 2,
    )
    findings.check(
        "It lags less than a 20 Hz Parks-McClellan filter",
        published="less",
        measured=f"{_lag(acceleration, true, dt):.0f} against {_lag(smoothed, true, dt):.0f} ms",
        criterion="less",
        holds=_lag(acceleration, true, dt) < _lag(smoothed, true, dt),
    )
    findings.check(
        "Its angular velocity matches a gyroscope",
        published="it matches",
        measured=f"an error of {100 * rms(velocity - spin) / rms(spin):.1f} %",
        criterion="an RMS error under 5 % of the true rate",
        holds=rms(velocity - spin) < 0.05 * rms(spin),
    )
    slow = rms(_filtered(episode["pose"][::50], 0.1)[0] - spin[::50]) / rms(spin)
    findings.check(
        "It converges at sample times up to 100 ms",
        published="up to 100 ms",
        measured=f"an error of {100 * slow:.0f} % in angular velocity",
        criterion="under 25 % at 100 ms",
        holds=slow < 0.25,
    )
    with findings.figure("After Figs. 3 to 5: turning about the tool's x axis, seed 0.", 2) as panels:
        panels[0].plot(episode.time, twice[:, 0], color="#dddddd", lw=0.5, label="differenced twice")
        panels[0].plot(episode.time, true[:, 0], color="#777777", lw=2.5, label="true")
        panels[0].plot(episode.time, acceleration[:, 0], color=COLOURS[1], label="Kalman filter")
        panels[0].plot(episode.time, smoothed[:, 0], color=COLOURS[0], label="differenced, then Parks-McClellan")
        panels[1].plot(episode.time, spin[:, 0], color="#777777", lw=2.5)
        panels[1].plot(episode.time, velocity[:, 0], color=COLOURS[1])
        panels[0].set(title="angular acceleration (rad/s²)", xlim=(0, 3.2))
        panels[1].set_title("angular velocity (rad/s)")


def _false_force(episode: Episode, estimator: Wrist, stride: int) -> float:
    """The RMS force (N) that an estimator makes of every so many samples of a free motion."""
    runner = EstimatorRunner(Setup(Arm.assemble("lwr", "mini45", "cylinder"), stride * episode.dt), estimator)
    forces = []
    for tick in range(0, len(episode.time), stride):
        runner.update({key: values[tick] for key, values in episode.signals.items()})
        forces.append(runner.estimate.wrench[0, :3].copy())
    return float(rms(forces))


def _compensation(findings: Findings, run: list[Episode]) -> None:
    weight_only = dataclasses.replace(RAW, compensation="weight")
    first = run[0]
    static = free_motion(weight_only)
    ours, theirs = (rms([episode["estimate.wrench"][:, :3] for episode in each]) for each in (run, static))
    velocity = first["true_twist"][:, :3]
    speed, acceleration = (np.linalg.norm(v, axis=1).max() for v in (velocity, np.diff(velocity, axis=0) / first.dt))
    findings.check(
        "The contact estimate stays near zero in fast free motion, where compensating weight alone fails",
        published="at 1 m/s and 3 m/s²",
        measured=f"{ours:.2f} against {theirs:.2f} N RMS, at {speed:.2f} m/s and {acceleration:.1f} m/s²",
        criterion="under a quarter",
        holds=ours < theirs / 4,
    )
    share = _false_force(first, RAW, 5) / _false_force(first, weight_only, 5)
    findings.check(
        "It is usable at sample times up to 10 ms",
        published="up to 10 ms",
        measured=f"{100 * share:.0f} % of the false force is left",
        criterion="under half at 10 ms",
        holds=share < 0.5,
    )
    fixed = free_motion(dataclasses.replace(RAW, adaptive=False))
    alarms = [100 * np.mean([episode["estimate.contact"] for episode in each]) for each in (run, fixed)]
    findings.check(
        "The adaptive threshold gives no false contact, where a fixed one does",
        published="none; some",
        measured=f"{alarms[0]:.2f} % of the samples; {alarms[1]:.2f} %",
        criterion="none, and some with the margin alone",
        holds=alarms[0] == 0 < alarms[1],
    )
    with findings.figure("After Figs. 6 and 7: the force in free motion, seed 0.", 1, 3) as panels:
        for axis, panel in enumerate(panels):
            band = first["estimate.threshold"][:, axis]
            panel.fill_between(first.time[10:], -band[10:], band[10:], color="#e3e3e3", label="adaptive threshold")
            panel.plot(first.time, first["estimate.wrench"][:, axis], lw=0.7, label="dynamics compensated")
            panel.plot(first.time, static[0]["estimate.wrench"][:, axis], lw=0.7, label="weight alone")
            panel.set_title(f"f{'xyz'[axis]} (N)")


def _guidance(findings: Findings) -> None:
    run = trial("wrist@farsoni", GUIDING, task="carry", **LWR)
    knocked = max(map(knock_shift, run))
    guided = min(1e3 * np.linalg.norm(episode.offset[:, :3], axis=1).max() for episode in run)
    findings.check(
        "A knock does not move the arm, and guidance does",
        published="no abrupt motion",
        measured=f"at most {knocked:.2f} mm; at least {guided:.0f} mm",
        criterion="under 1 mm and over 100 mm, in every seed",
        holds=knocked < 1 and guided > 100,
    )
    with findings.figure("After Fig. 8: guidance, and knocks near 4.4 and 9 s, seed 0.", 1, 3) as panels:
        for axis, panel in enumerate(panels):
            panel.plot(run[0].time, run[0]["wrench"][:, axis], color="#999999", label="true")
            panel.plot(run[0].time, run[0]["estimate.wrench"][:, axis], label="after filter and dead band")
            panel.set_title(f"f{'xyz'[axis]} (N)")
    case = Case("lwr", "carry", "nominal", "wrist@farsoni", GUIDING, (0,), {"payload": "cylinder"})
    tick = 1e6 * statistics.median(time_policy(case, 3))
    findings.check(
        "An update takes little time",
        published="408 µs",
        measured=f"{tick:.0f} µs",
        criterion="no slower, with the controller included",
        holds=tick <= 408,
    )


def reproduce() -> Findings:
    findings = Findings("An LWR 4+ at 500 Hz with a Mini45 and the 1.042 kg cylinder; nominal realism, 8 seeds.")
    run = free_motion(RAW)
    _differentiation(findings, run[0])
    _compensation(findings, run)
    _guidance(findings)
    return findings
