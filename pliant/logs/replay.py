"""Running an estimator on a recording, through the same policy code as in simulation."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pliant.core.types import Array, Flags
from pliant.core.validation import OptionNeededError, check_float
from pliant.estimators.base import Estimator
from pliant.estimators.fusion import Fusion
from pliant.estimators.registry import make_estimator
from pliant.estimators.runner import EstimatorRunner
from pliant.estimators.wrist.estimator import Wrist
from pliant.interface.setup import Setup
from pliant.logs.recording import Recording, write_table
from pliant.logs.timing import differentiate
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import tool_poses
from pliant.robots.dynamics.model_terms import ModelTerms

PUSHED_FORCE = 10.0  # N of reference force, above which the arm counts as pushed

_SUSPICIOUS_CONTACT_SHARE = 0.5  # of the samples
_CHUNK_SAMPLES = 2000  # between reports of progress
_MAX_TARE_SAMPLES = 5000  # a longer tare is thinned to this many
_DECIMALS = 6  # to which the estimates are rounded
_EPOCH_STAMP = 1e9  # s; a later stamp counts from 1970
_EPOCH_DECIMALS = 6  # a float resolves such a stamp to 0.24 µs


@dataclass(frozen=True)
class Replay:
    """An estimate for each sample of a recording.

    Attributes:
        time: The recording's stamps (s), shape (samples,).
        wrench: The contact's force (N) and moment (Nm) at the tool point, in base axes, shape (samples, 6).
        tau_ext: The external joint torques (Nm), shape (samples, joints).
        contact: Whether a contact is detected, shape (samples,).
        valid: Whether there is an estimate, shape (samples,). There is none just after a gap.
    """

    time: Array
    wrench: Array
    tau_ext: Array
    contact: Flags
    valid: Flags

    def summary(self) -> dict[str, float]:
        """The length, the RMS force per axis (N), and the fraction of the samples that are in contact."""
        return {
            "samples": len(self.time),
            "seconds": float(self.time[-1] - self.time[0]),
            "force_rms": _rms(self.wrench[:, :3]),
            "contact_share": float(self.contact.mean()),
        }

    def notes(self) -> list[str]:
        """Sentences for the user."""
        notes = []
        invalid_count = np.count_nonzero(~self.valid)
        if invalid_count:
            notes.append(f"After the gaps the estimate starts anew, and is zero for {invalid_count} samples.")
        if self.contact.mean() > _SUSPICIOUS_CONTACT_SHARE:
            notes.append(
                f"Contact in {100 * self.contact.mean():.0f} % of the log is suspicious. Unless the arm was touched "
                "for so long, name what it carried with --payload, or zero the estimate on a free start with --tare."
            )
        return notes

    def write(self, path: Path) -> None:
        """Write a CSV file, with the contact as 0 or 1."""
        contact = self.contact.view(np.int8)
        write_table(path, {"time": self.time, "wrench": self.wrench, "tau_ext": self.tau_ext, "contact": contact})


def replay(
    recording: Recording,
    arm: Arm,
    estimator: str | Estimator,
    tare: float | None = None,
    progress: Callable[[int], object] = lambda samples: None,
) -> Replay:
    """Run an estimator on every sample of a recording.

    Args:
        recording: It must have the signals that the estimator reads.
        arm: The robot, with what it carried.
        estimator: A name from the catalogue, or an object.
        tare: How many seconds at the start are free of contact, and so show the readings' bias. By default, none.
        progress: Called now and then with the number of samples since its last call.
    """
    method = make_estimator(estimator)
    recording.require(*method.reads)
    if tare is not None:
        seconds = check_float("tare (s)", tare, low=2 * recording.dt, high=float(np.ptp(recording.time)))
        if "tau" in method.reads:
            arm = _with_tared_torques(arm, recording, seconds)
        method = _with_tared_wrist(method, seconds)

    runner = EstimatorRunner(Setup(arm, recording.dt), method)
    estimate = runner.estimate  # each update overwrites it
    signals = _observed_signals(recording, method)

    sample_count = len(recording.time)
    wrench = np.zeros((sample_count, 6))
    tau_ext = np.zeros((sample_count, arm.joint_count))
    contact = np.zeros(sample_count, dtype=bool)
    valid = np.zeros(sample_count, dtype=bool)
    for start in range(0, sample_count, _CHUNK_SAMPLES):
        poses, _ = tool_poses(arm.chain, signals["q"][start : start + _CHUNK_SAMPLES])
        for k, pose in enumerate(poses, start):
            observation = {key: values[k] for key, values in signals.items()}
            observation["pose"] = pose
            observation["reference"] = pose
            runner.update(observation)

            wrench[k] = estimate.wrench[0]
            tau_ext[k] = estimate.tau_ext[0]
            contact[k] = estimate.contact[0]
            valid[k] = estimate.valid[0]
        progress(len(poses))

    wrench.round(_DECIMALS, out=wrench)
    tau_ext.round(_DECIMALS, out=tau_ext)
    return Replay(recording.time, wrench, tau_ext, contact, valid)


def _observed_signals(recording: Recording, estimator: Estimator) -> dict[str, Array]:
    """What an observation holds besides its poses, with a row per sample. Measurements stand in for set-points."""
    signals = dict(recording.signals)
    signals["time"] = recording.time - recording.time[0]
    if recording.time[0] > _EPOCH_STAMP:  # or their rounding errors would pass for uneven steps
        signals["time"] = signals["time"].round(_EPOCH_DECIMALS)
    signals.setdefault("q_ref", signals["q"])
    if "q_ref" in estimator.reads:
        signals["dq_ref"] = differentiate(signals["q_ref"], recording.time)
    else:
        signals["dq_ref"] = signals["dq"]
    return signals


def _with_tared_wrist(estimator: Estimator, seconds: float) -> Estimator:
    """The estimator, with its wrist sensor zeroed over the first seconds. One that no tare would reach is refused."""
    if isinstance(estimator, Wrist):
        return dataclasses.replace(estimator, tare=seconds)
    if isinstance(estimator, Fusion):
        return dataclasses.replace(estimator, wrist=dataclasses.replace(estimator.wrist, tare=seconds))
    if estimator.reads and "tau" not in estimator.reads:
        raise OptionNeededError(
            "--tare zeroes the joint torques, and the sensor of `wrist` and `fusion`. This estimator uses neither.",
            {"--tare": None},
        )
    return estimator


def _with_tared_torques(arm: Arm, recording: Recording, seconds: float) -> Arm:
    """The arm with the torque bias that the first seconds of the recording show.

    Without contact, the momentum p has the rate μ of `ModelTerms.momentum`. So over a time T, the bias that the robot
    file lacks is (∫μ dt - p(T) + p(0))/T.
    """
    end = int(np.searchsorted(recording.time, recording.time[0] + seconds, side="right"))
    rows = np.linspace(0, end - 1, min(end, _MAX_TARE_SAMPLES)).astype(int)
    time = recording.time[rows]
    terms = ModelTerms(arm, recording.signals["q"][rows], recording.signals["dq"][rows])
    p, mu = terms.momentum(recording.signals["tau"][rows])

    duration = max(time[-1] - time[0], recording.dt)
    missing_bias = (np.trapezoid(mu, time, axis=0) - p[-1] + p[0]) / duration
    bias = arm.robot.per_joint(arm.robot.drives.torque_bias) + missing_bias
    return dataclasses.replace(arm, robot=arm.robot.replace(drives={"torque_bias": bias}))


def score_force(estimate: Array, reference: Array) -> dict[str, Any]:
    """Compare an estimated force with a reference. Both are in N, with the shape (samples, 3).

    Returns:
        `rmse`, the RMS error per axis (N). `rmse_pushed`, the same over the samples in which the reference exceeds
        `PUSHED_FORCE`. `correlation_pushed`, Pearson's coefficient over those samples and the three axes together. A
        score that is undefined is None.
    """
    error = estimate - reference
    is_pushed = np.linalg.norm(reference, axis=1) > PUSHED_FORCE
    rmse_pushed = None
    correlation = None
    if is_pushed.any():
        rmse_pushed = _rms(error[is_pushed])
        pushed_estimate = estimate[is_pushed].ravel()
        pushed_reference = reference[is_pushed].ravel()
        if pushed_estimate.std() > 0 and pushed_reference.std() > 0:
            correlation = float(np.corrcoef(pushed_estimate, pushed_reference)[0, 1])
    return {"rmse": _rms(error), "rmse_pushed": rmse_pushed, "correlation_pushed": correlation}


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
