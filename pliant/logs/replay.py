"""Running an estimator on a recording, through the same policy code as in simulation."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pliant.core.checks import InputError
from pliant.core.files import replacing
from pliant.core.types import Array, Flags
from pliant.estimators.base import Estimator
from pliant.estimators.runner import EstimatorRunner
from pliant.logs.recording import Recording, rate_of
from pliant.robots.arm import Arm
from pliant.robots.kinematics import tool_poses
from pliant.robots.measurement import Setup

PUSHED = 10.0  # N of reference force above which the arm counts as pushed
_CHUNK = 2000  # samples between reports of progress
_COLUMNS_FOR = {"tau": "tau_0… or current_0…", "ft": "ft_fx … ft_mz", "q_ref": "q_ref_0…"}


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
        gaps = np.flatnonzero(~self.valid)
        if not len(gaps):
            return []
        return [f"The estimate starts anew after {len(gaps)} gaps, the first at {self.time[gaps[0]]:g} s."]

    def write(self, path: Path) -> None:
        names = ["time", "fx", "fy", "fz", "mx", "my", "mz", *(f"tau_ext_{j}" for j in range(self.tau_ext.shape[1]))]
        frame = pd.DataFrame(np.column_stack([self.time, self.wrench.round(6), self.tau_ext.round(6)]), columns=names)
        with replacing(path) as draft:
            frame.assign(contact=self.contact.astype(int)).to_csv(draft, index=False)


def replay(
    recording: Recording, arm: Arm, estimator: str | Estimator, progress: Callable[[int], object] = lambda samples: None
) -> Replay:
    runner = EstimatorRunner(Setup(arm, recording.dt), estimator)
    for key in set(runner.estimator.reads) - set(recording.signals):
        raise InputError(f"This estimator needs the columns {_COLUMNS_FOR[key]}, which the log {recording.path} lacks.")
    samples, estimate = len(recording.time), runner.estimate
    signals = {"q_ref": recording.signals["q"], **recording.signals, "time": recording.time - recording.time[0]}
    signals["dq_ref"] = rate_of(signals["q_ref"], recording.time) if "q_ref" in recording.signals else signals["dq"]
    wrench, tau_ext = np.zeros((samples, 6)), np.zeros((samples, arm.joint_count))
    contact, valid = np.zeros(samples, dtype=bool), np.zeros(samples, dtype=bool)
    for start in range(0, samples, _CHUNK):
        poses = tool_poses(arm.chain, signals["q"][start : start + _CHUNK])[0]
        for k, pose in enumerate(poses, start):
            runner.update({key: values[k] for key, values in signals.items()} | {"pose": pose, "reference": pose})
            wrench[k], tau_ext[k] = estimate.wrench[0], estimate.tau_ext[0]
            contact[k], valid[k] = estimate.contact[0], estimate.valid[0]
        progress(len(poses))
    return Replay(recording.time, wrench, tau_ext, contact, valid)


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
