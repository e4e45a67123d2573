"""How the arm behaves toward the person in one episode. NaN means that a figure is undefined."""

import numpy as np
from scipy import ndimage, signal

from pliant.bench.rollout import Episode, spans
from pliant.core.types import Array

HOME = np.array([0.01, 0.03])  # m and rad from the reference within which the tool is back
SMOOTHING = 0.015  # s; a Gaussian that halves the power at 9 Hz, so that all control rates compare
SWING_SPEED = np.repeat([0.03, 0.15], 3)  # m/s and rad/s below which a motion is no swing
SWINGS, SWING_WINDOW = 5, 2.0  # reversals, within this many seconds, that make an episode unstable
LONGEST_SWING = 0.5  # s from one reversal to the next, within an oscillation
OSCILLATION_BAND = 2.0  # Hz, above which a person does not move by intent


def cost(episode: Episode) -> float:
    return -float(episode["reward"].sum())


def effort(episode: Episode) -> float:
    return _mean(np.linalg.norm(episode["hand_wrench"][episode["grip"] > 0, :3], axis=1))


def twist_effort(episode: Episode) -> float:
    return _mean(np.linalg.norm(episode["hand_wrench"][episode["grip"] > 0, 3:], axis=1))


def peak_offset(episode: Episode) -> float:
    return 1e3 * float(np.linalg.norm(episode.offset[:, :3], axis=1).max())


def return_time(episode: Episode) -> float:
    away = (np.linalg.norm(episode.offset.reshape(-1, 2, 3), axis=2) > HOME).any(axis=1)
    return _mean([episode.dt * np.max(np.flatnonzero(away[span]) + 1, initial=0) for span in episode.releases])


def overshoot(episode: Episode) -> float:
    shares = []
    for span in episode.releases:
        offset = episode.offset[span] / np.repeat(HOME, 3)
        farthest = int(np.linalg.norm(offset, axis=1).argmax())
        size = offset[farthest] @ offset[farthest]
        shares.append(max(0.0, -(offset[farthest:] @ offset[farthest]).min() / size) if size > 4 else 0.0)
    return 100 * _mean(shares)


def jerk(episode: Episode) -> float:
    if len(episode.time) < 3:
        return np.nan
    rates = _smoothed(np.diff(episode["true_twist"][:, :3], n=2, axis=0) / episode.dt**2, episode.dt)
    return float(np.sqrt(np.mean(np.sum(rates**2, axis=1))))


def oscillation(episode: Episode) -> float:
    high_pass = signal.butter(4, OSCILLATION_BAND, "highpass", fs=1 / episode.dt, output="sos")
    shaking = signal.sosfilt(high_pass, episode["hand_wrench"][:, :3], axis=0)[episode["grip"] > 0]
    return float(np.sqrt(_mean(np.sum(shaking**2, axis=1))))


def longest_oscillation(episode: Episode) -> float:
    longest = 0.0
    for reversals in _reversals(episode):
        for run in spans(np.diff(reversals) < LONGEST_SWING):
            longest = max(longest, reversals[run.stop] - reversals[run.start])
    return longest


def unstable(episode: Episode) -> float:
    for reversals in _reversals(episode):
        if (reversals[SWINGS - 1 :] - reversals[: max(0, len(reversals) - SWINGS + 1)] < SWING_WINDOW).any():
            return 100.0
    return failed(episode)


def failed(episode: Episode) -> float:
    return 100.0 * episode.failed


def _reversals(episode: Episode) -> list[Array]:
    """For each axis, the times at which the tool has turned back."""
    times = []
    for speed, least in zip(
        _smoothed(np.diff(episode.offset, axis=0) / episode.dt, episode.dt).T, SWING_SPEED, strict=True
    ):
        swinging = np.flatnonzero(np.abs(speed) > least)
        times.append(episode.time[swinging[1:][np.diff(np.sign(speed[swinging])) != 0]])
    return times


def _smoothed(values: Array, dt: float) -> Array:
    return np.asarray(ndimage.gaussian_filter1d(values, SMOOTHING / dt, axis=0))


def _mean(values: Array | list[float]) -> float:
    return float(np.mean(values)) if len(values) else np.nan
