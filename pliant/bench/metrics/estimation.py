"""How well an estimate follows the ground truth of one episode.

F and M are the true force (N) and moment (Nm) on the tool, and F_est and M_est are their estimates. A mean runs over
the episode's ticks. NaN means that a metric is undefined in this episode.
"""

import numpy as np
from scipy import ndimage, signal

from pliant.bench.rollout import Episode
from pliant.core.types import Array, Flags

Z_95 = 1.96  # standard deviations, to either side, that hold 95 % of a normal distribution
MAX_DELAY = 0.5  # s
DELAY_SMOOTHING = 0.04  # s, the standard deviation of a Gaussian window
ALARM_GRACE_TIME = 0.5  # s after a touch in which an alarm is not yet false
CLEAR_PUSH = 10.0  # N, above which a contact must be flagged


def force_rmse(episode: Episode) -> float:
    """RMS error of the estimated force per axis, in N: √(mean |F_est - F|² / 3)."""
    return float(np.sqrt(np.mean(_wrench_error(episode)[:, :3] ** 2)))


def moment_rmse(episode: Episode) -> float:
    """RMS error of the estimated moment per axis, in Nm: √(mean |M_est - M|² / 3)."""
    return float(np.sqrt(np.mean(_wrench_error(episode)[:, 3:] ** 2)))


def coverage(episode: Episode) -> float:
    """How often the true force is within the estimator's 95 % interval, in %.

        100 · P(|F_est - F| ≤ 1.96·σ), over ticks and axes

    σ is the standard deviation that the estimator reports. Undefined if it reports none.
    """
    std = episode["estimate.wrench_std"][:, :3]
    if not std.any():
        return np.nan
    error = _wrench_error(episode)[:, :3]
    return 100 * float(np.mean(np.abs(error) <= Z_95 * std))


def delay(episode: Episode) -> float:
    """How far the estimated force lags the true one, in ms.

        argmax over |τ| ≤ 0.5 s of Σ_t F_est'(t + τ) · F'(t)

    The smoothed rates are correlated, not the forces, so that a bias or a wrong gain does not pass for lag.
    Undefined if either force is constant, or if the episode lasts no longer than 0.5 s.
    """
    estimated_rate = _smoothed_force_steps(episode["estimate.wrench"], episode.dt)
    true_rate = _smoothed_force_steps(episode["wrench"], episode.dt)
    max_lag = round(MAX_DELAY / episode.dt)  # ticks
    if len(true_rate) <= max_lag or not estimated_rate.any() or not true_rate.any():
        return np.nan

    correlation = signal.fftconvolve(estimated_rate, true_rate[::-1], axes=0).sum(axis=1)
    zero_lag = len(true_rate) - 1
    correlation = correlation[zero_lag - max_lag : zero_lag + max_lag + 1]

    # A parabola through the peak and its two neighbours places the peak between ticks.
    peak = int(np.clip(correlation.argmax(), 1, 2 * max_lag - 1))
    before, at, after = correlation[peak - 1 : peak + 2]
    fraction_of_tick = np.clip(0.5 * (before - after) / (before - 2 * at + after), -1, 1)
    return float(1e3 * episode.dt * (peak - max_lag + fraction_of_tick))


def false_alarms(episode: Episode) -> float:
    """How often a contact is flagged that is not there, in %: 100 · P(flag | no touch in the last 0.5 s)."""
    window = np.ones(round(ALARM_GRACE_TIME / episode.dt) + 1)
    recently_touched = np.convolve(episode.touched, window)[: len(episode.time)] > 0
    return _percent_true(episode["estimate.contact"][~recently_touched])


def misses(episode: Episode) -> float:
    """How often a clear push is not flagged, in %: 100 · P(no flag | |F| > 10 N)."""
    clearly_pushed = np.linalg.norm(episode["wrench"][:, :3], axis=1) > CLEAR_PUSH
    return _percent_true(~episode["estimate.contact"][clearly_pushed])


def _wrench_error(episode: Episode) -> Array:
    return np.asarray(episode["estimate.wrench"] - episode["wrench"])


def _smoothed_force_steps(wrench: Array, dt: float) -> Array:
    """The change of the force from each tick to the next, in N, shape (ticks - 1, 3)."""
    steps = np.diff(wrench[:, :3], axis=0)
    return np.asarray(ndimage.gaussian_filter1d(steps, DELAY_SMOOTHING / dt, axis=0))


def _percent_true(flags: Flags) -> float:
    return 100 * float(flags.mean()) if len(flags) else np.nan
