"""How well an estimate follows the ground truth of one episode. NaN means that a figure is undefined."""

import numpy as np
from scipy import ndimage, signal

from pliant.bench.rollout import Episode

CLEAR_PUSH = 10.0  # N
SETTLING = 0.5  # s after a touch in which an alarm is not yet false
LONGEST_DELAY, DELAY_SMOOTHING = 0.5, 0.04  # s


def force_rmse(episode: Episode) -> float:
    return float(np.sqrt(np.mean((episode["estimate.wrench"] - episode["wrench"])[:, :3] ** 2)))


def moment_rmse(episode: Episode) -> float:
    return float(np.sqrt(np.mean((episode["estimate.wrench"] - episode["wrench"])[:, 3:] ** 2)))


def coverage(episode: Episode) -> float:
    spread = episode["estimate.wrench_std"][:, :3]
    error = (episode["estimate.wrench"] - episode["wrench"])[:, :3]
    return 100 * float(np.mean(np.abs(error) <= 1.96 * spread)) if spread.any() else np.nan


def delay(episode: Episode) -> float:
    """The shift (ms) at which the rates of the estimated and the true force correlate best.

    Rates, because a bias or a wrong gain must not pass for lag.
    """
    estimate, truth = (
        ndimage.gaussian_filter1d(np.diff(episode[key][:, :3], axis=0), DELAY_SMOOTHING / episode.dt, axis=0)
        for key in ("estimate.wrench", "wrench")
    )
    reach = round(LONGEST_DELAY / episode.dt)
    if len(truth) <= reach or not (estimate.any() and truth.any()):
        return np.nan
    match = signal.fftconvolve(estimate, truth[::-1], axes=0).sum(axis=1)[len(truth) - 1 - reach : len(truth) + reach]
    peak = int(np.clip(match.argmax(), 1, 2 * reach - 1))
    before, at, after = match[peak - 1 : peak + 2]
    between_ticks = np.clip(0.5 * (before - after) / (before - 2 * at + after), -1, 1)
    return float(1e3 * episode.dt * (peak - reach + between_ticks))


def false_alarms(episode: Episode) -> float:
    recent = np.convolve(episode.touched, np.ones(round(SETTLING / episode.dt) + 1))[: len(episode.time)] > 0
    return _percent(episode["estimate.contact"][~recent])


def misses(episode: Episode) -> float:
    return _percent(~episode["estimate.contact"][np.linalg.norm(episode["wrench"][:, :3], axis=1) > CLEAR_PUSH])


def _percent(flags: np.ndarray) -> float:
    return 100 * float(flags.mean()) if len(flags) else np.nan
