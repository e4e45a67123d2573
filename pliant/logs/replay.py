"""Running an estimator on a recording, through the same policy code as in simulation."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pliant.core.types import Array, Flags
from pliant.core.validation import check_float
from pliant.estimators.base import Estimator
from pliant.estimators.registry import make_estimator
from pliant.estimators.runner import EstimatorRunner
from pliant.estimators.wrist.estimator import Wrist
from pliant.interface.setup import Setup
from pliant.logs.recording import Recording, rate_of, write_table
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import tool_poses
from pliant.robots.dynamics.model_terms import ModelTerms

PUSHED = 10.0  # N of reference force above which the arm counts as pushed
_CHUNK = 2000  # samples between reports of progress
_MOST_TARED = 5000  # samples


@dataclass(frozen=True)
class Replay:
    """One estimate per sample of the recording."""

    time: Array
    wrench: Array
    tau_ext: Array
    contact: Flags
    valid: Flags

    def summary(self) -> dict[str, float]:
        return {
            "samples": len(self.time),
            "seconds": float(self.time[-1] - self.time[0]),
            "force_rms": float(np.sqrt(np.mean(self.wrench[:, :3] ** 2))),
            "contact_share": float(self.contact.mean()),
        }

    def notes(self) -> list[str]:
        invalid = np.count_nonzero(~self.valid)
        return [f"After the gaps the estimate starts anew, and is zero for {invalid} samples."] if invalid else []

    def write(self, path: Path) -> None:
        groups = {"time": self.time, "wrench": self.wrench, "tau_ext": self.tau_ext}
        write_table(path, groups | {"contact": self.contact.view(np.int8)})


def replay(
    recording: Recording,
    arm: Arm,
    estimator: str | Estimator,
    tare: float | None = None,
    progress: Callable[[int], object] = lambda samples: None,
) -> Replay:
    """`tare` is how many seconds at the start are free of contact, and so show the readings' bias."""
    chosen = make_estimator(estimator)
    recording.require(*chosen.reads)
    if tare is not None:
        seconds = check_float("tare (s)", tare, low=2 * recording.dt, high=float(np.ptp(recording.time)))
        arm = _tared(arm, recording, seconds) if "tau" in chosen.reads else arm
        chosen = dataclasses.replace(chosen, tare=seconds) if isinstance(chosen, Wrist) else chosen
    runner = EstimatorRunner(Setup(arm, recording.dt), chosen)
    samples = len(recording.time)
    estimate = runner.estimate
    signals = {"q_ref": recording.signals["q"], **recording.signals, "time": recording.time - recording.time[0]}
    signals["dq_ref"] = rate_of(signals["q_ref"], recording.time) if "q_ref" in chosen.reads else signals["dq"]
    wrench = np.zeros((samples, 6))
    tau_ext = np.zeros((samples, arm.joint_count))
    contact = np.zeros(samples, dtype=bool)
    valid = np.zeros(samples, dtype=bool)
    for start in range(0, samples, _CHUNK):
        poses = tool_poses(arm.chain, signals["q"][start : start + _CHUNK])[0]
        for k, pose in enumerate(poses, start):
            runner.update({key: values[k] for key, values in signals.items()} | {"pose": pose, "reference": pose})
            wrench[k] = estimate.wrench[0]
            tau_ext[k] = estimate.tau_ext[0]
            contact[k] = estimate.contact[0]
            valid[k] = estimate.valid[0]
        progress(len(poses))
    return Replay(recording.time, wrench.round(6, out=wrench), tau_ext.round(6, out=tau_ext), contact, valid)


def _tared(arm: Arm, recording: Recording, seconds: float) -> Arm:
    """The arm with the torque bias that makes p' = μ hold on average over the first seconds."""
    end = int(np.searchsorted(recording.time, recording.time[0] + seconds, side="right"))
    rows = np.linspace(0, end - 1, min(end, _MOST_TARED)).astype(int)
    time = recording.time[rows]
    (q, dq, tau) = (recording.signals[key][rows] for key in ("q", "dq", "tau"))
    momentum, rate = ModelTerms(arm, q, dq).momentum(tau)
    excess = (np.trapezoid(rate, time, axis=0) - momentum[-1] + momentum[0]) / max(time[-1] - time[0], recording.dt)
    bias = arm.robot.per_joint(arm.robot.drives.torque_bias) + excess
    return dataclasses.replace(arm, robot=arm.robot.replace(drives={"torque_bias": bias}))


def score_force(estimate: Array, reference: Array) -> dict[str, Any]:
    """RMSE per axis (N) of forces (samples, 3), overall and while pushed, and the correlation while pushed.

    The correlation is Pearson's, over the three axes together. A figure that is undefined is None.
    """
    pushed = np.linalg.norm(reference, axis=1) > PUSHED
    error = estimate - reference
    varies = pushed.any() and estimate[pushed].std() > 0 and reference[pushed].std() > 0
    return {
        "rmse": float(np.sqrt(np.mean(error**2))),
        "rmse_pushed": float(np.sqrt(np.mean(error[pushed] ** 2))) if pushed.any() else None,
        "correlation_pushed": float(np.corrcoef(estimate[pushed].ravel(), reference[pushed].ravel())[0, 1])
        if varies
        else None,
    }
