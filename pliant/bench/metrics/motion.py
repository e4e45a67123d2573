"""How the arm behaves toward the person in one episode.

F and M are the force (N) and the moment (Nm) of the hand. e_p and e_r are the tool's translation (m) and rotation
vector (rad) from the reference. A release is the time from the end of one touch to the start of the next.
An axis reverses when its smoothed speed passes 3 cm/s or 0.15 rad/s in the opposite direction to the last time.
NaN means that a metric is undefined in this episode.
"""

import numpy as np
from scipy import ndimage, signal

from pliant.bench.rollout import Episode, spans
from pliant.core.types import Array

RETURN_DISTANCE = 0.01  # m from the reference, within which the tool is back
RETURN_ANGLE = 0.03  # rad, likewise
MIN_OVERSHOOT_OFFSET = 2.0  # times those tolerances; the return from a smaller offset has no overshoot

SMOOTHING = 0.015  # s; a Gaussian that halves the power at 9 Hz, so that all control rates compare
OSCILLATION_CUTOFF = 2.0  # Hz, above which a person does not move by intent

MIN_SWING_SPEED = 0.03  # m/s, below which a motion is no swing
MIN_SWING_ANGULAR_SPEED = 0.15  # rad/s, likewise
MAX_SWING_TIME = 0.5  # s from one reversal to the next, within an oscillation
UNSTABLE_REVERSALS = 5  # so many within UNSTABLE_WINDOW make an episode unstable
UNSTABLE_WINDOW = 2.0  # s


def cost(episode: Episode) -> float:
    """Minus the episode's return, which has no unit: -Σ reward."""
    return -float(episode["reward"].sum())


def effort(episode: Episode) -> float:
    """The force of the hand, in N: mean |F| over the ticks in which it holds the tool."""
    held = episode["grip"] > 0
    return _mean_or_nan(np.linalg.norm(episode["hand_wrench"][held, :3], axis=1))


def twist_effort(episode: Episode) -> float:
    """The moment of the hand, in Nm: mean |M| over the ticks in which it holds the tool."""
    held = episode["grip"] > 0
    return _mean_or_nan(np.linalg.norm(episode["hand_wrench"][held, 3:], axis=1))


def peak_offset(episode: Episode) -> float:
    """The tool's farthest distance from the reference, in mm: max |e_p|."""
    return 1e3 * float(np.linalg.norm(episode.offset[:, :3], axis=1).max())


def return_time(episode: Episode) -> float:
    """The time that the tool takes to return, in s: mean over releases of (t_back - t_release).

    From t_back to the end of the release, |e_p| ≤ 10 mm and |e_r| ≤ 0.03 rad. If the tool is not back by then,
    t_back is the end of the release.
    """
    distance = np.linalg.norm(episode.offset[:, :3], axis=1)
    angle = np.linalg.norm(episode.offset[:, 3:], axis=1)
    away = (distance > RETURN_DISTANCE) | (angle > RETURN_ANGLE)

    times = []
    for release in episode.releases:
        ticks_away = np.flatnonzero(away[release])
        ticks_to_return = ticks_away[-1] + 1 if len(ticks_away) else 0
        times.append(episode.dt * ticks_to_return)
    return _mean_or_nan(times)


def overshoot(episode: Episode) -> float:
    """How far the tool swings past the reference, in % of the offset from which it returns.

        100 · mean over releases of max(0, -min over t ≥ t* of e(t)·e(t*) / |e(t*)|²)

    e = (e_p / 10 mm, e_r / 0.03 rad), and t* is when |e| is largest. A release with |e(t*)| ≤ 2 counts as 0.
    """
    scaled_offset = episode.offset / np.repeat([RETURN_DISTANCE, RETURN_ANGLE], 3)
    return 100 * _mean_or_nan([_overshoot_ratio(scaled_offset[release]) for release in episode.releases])


def jerk(episode: Episode) -> float:
    """The RMS jerk of the tool below 9 Hz, in m/s³: √(mean |v''|²), where v is the tool's linear velocity."""
    if len(episode.time) < 3:
        return np.nan
    velocity = episode["true_twist"][:, :3]
    jerks = _smoothed(np.diff(velocity, n=2, axis=0) / episode.dt**2, episode.dt)
    return float(np.sqrt(np.mean(np.sum(jerks**2, axis=1))))


def oscillation(episode: Episode) -> float:
    """The RMS force of the hand above 2 Hz, in N: √(mean |H·F|²) over the ticks in which it holds the tool.

    H is a fourth-order Butterworth high-pass filter.
    """
    high_pass = signal.butter(4, OSCILLATION_CUTOFF, "highpass", fs=1 / episode.dt, output="sos")
    vibration = signal.sosfilt(high_pass, episode["hand_wrench"][:, :3], axis=0)
    held = episode["grip"] > 0
    return float(np.sqrt(_mean_or_nan(np.sum(vibration[held] ** 2, axis=1))))


def longest_oscillation(episode: Episode) -> float:
    """The longest unbroken oscillation on any axis, in s: max (t_n - t_m).

    t_m … t_n are successive reversals of one axis, each less than 0.5 s after the one before.
    """
    longest = 0.0
    for reversals in _reversal_times(episode):
        for run in spans(np.diff(reversals) < MAX_SWING_TIME):
            longest = max(longest, reversals[run.stop] - reversals[run.start])
    return longest


def unstable(episode: Episode) -> float:
    """Whether the episode is unstable, in %: 100 if it fails or if t_(k+4) - t_k < 2 s for some k, else 0.

    t_k is the time of the k-th reversal of any one axis.
    """
    gap = UNSTABLE_REVERSALS - 1
    for reversals in _reversal_times(episode):
        durations = reversals[gap:] - reversals[:-gap]
        if (durations < UNSTABLE_WINDOW).any():
            return 100.0
    return failed(episode)


def failed(episode: Episode) -> float:
    """Whether the episode fails, in %: 100 if the environment terminates it, else 0."""
    return 100.0 if episode.failed else 0.0


def _overshoot_ratio(scaled_offset: Array) -> float:
    """The overshoot of one release, as a fraction. `scaled_offset` is e, of shape (ticks, 6)."""
    peak_tick = int(np.linalg.norm(scaled_offset, axis=1).argmax())
    peak = scaled_offset[peak_tick]
    peak_squared = peak @ peak
    if peak_squared <= MIN_OVERSHOOT_OFFSET**2:
        return 0.0
    along_peak = scaled_offset[peak_tick:] @ peak
    return max(0.0, -along_peak.min() / peak_squared)


def _reversal_times(episode: Episode) -> list[Array]:
    """For each of the six axes, the times (s) at which a swing begins in the opposite direction to the last one."""
    velocities = _smoothed(np.diff(episode.offset, axis=0) / episode.dt, episode.dt)
    min_speeds = np.repeat([MIN_SWING_SPEED, MIN_SWING_ANGULAR_SPEED], 3)

    times = []
    for velocity, min_speed in zip(velocities.T, min_speeds, strict=True):
        swinging_ticks = np.flatnonzero(np.abs(velocity) > min_speed)
        has_reversed = np.diff(np.sign(velocity[swinging_ticks])) != 0
        times.append(episode.time[swinging_ticks[1:][has_reversed]])
    return times


def _smoothed(values: Array, dt: float) -> Array:
    return np.asarray(ndimage.gaussian_filter1d(values, SMOOTHING / dt, axis=0))


def _mean_or_nan(values: Array | list[float]) -> float:
    return float(np.mean(values)) if len(values) else np.nan
