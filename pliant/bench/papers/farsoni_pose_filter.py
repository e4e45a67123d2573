"""Farsoni et al. on their quaternion Kalman filter, which differentiates the tool's orientation: Figs. 3 to 5.

ω is the tool's angular velocity (rad/s) and α its angular acceleration (rad/s²), both in tool axes.
"""

import numpy as np
from scipy import signal

from pliant.bench.papers.analysis import rms
from pliant.bench.papers.claims import Findings
from pliant.bench.reporting.style import BLUE, VERMILION
from pliant.bench.rollout import Episode, orientations
from pliant.core.types import Array
from pliant.estimators.wrist.estimator import Wrist
from pliant.estimators.wrist.pose_filter import ANGULAR_ACCELERATION, ANGULAR_VELOCITY, PoseFilter

# The low-pass filter that the paper compares with. It gives only the cut-off; the rest makes 40 dB of attenuation.
PASS_BAND_END = 20  # Hz
STOP_BAND_START = 40  # Hz
NUM_TAPS = 45

MAX_LAG_TICKS = 60
LONGEST_SAMPLE_TIME = 0.1  # s, up to which the paper finds that the filter converges


def differentiate_pose(findings: Findings, episode: Episode) -> None:
    """The filter's ω and α in a free motion, against the truth and against differencing the measured pose twice."""
    dt = episode.dt
    true_omega = orientations(episode["true_pose"]).inv().apply(episode["true_twist"][:, 3:])
    true_alpha = np.gradient(true_omega, dt, axis=0)
    kalman_omega, kalman_alpha = _kalman_filtered(episode["pose"], dt)
    differenced_alpha = _differenced_twice(episode["pose"], dt)
    low_passed_alpha = _parks_mcclellan_filtered(differenced_alpha, dt)

    kalman_error = rms(kalman_alpha - true_alpha)
    differenced_error = rms(differenced_alpha - true_alpha)
    findings.check(
        "The filter's angular acceleration is less noisy than differencing twice",
        published="far less",
        measured=f"an error of {kalman_error:.2f} against {differenced_error:.2f} rad/s²",
        criterion="under half the RMS error",
        holds=kalman_error < differenced_error / 2,
    )

    kalman_lag = _lag_ms(kalman_alpha, true_alpha, dt)
    low_pass_lag = _lag_ms(low_passed_alpha, true_alpha, dt)
    findings.check(
        "It lags less than a 20 Hz Parks-McClellan filter",
        published="less",
        measured=f"{kalman_lag:.0f} against {low_pass_lag:.0f} ms",
        criterion="less",
        holds=kalman_lag < low_pass_lag,
    )

    omega_error = rms(kalman_omega - true_omega) / rms(true_omega)
    findings.check(
        "Its angular velocity matches a gyroscope",
        published="it matches",
        measured=f"an error of {100 * omega_error:.1f} %",
        criterion="an RMS error under 5 % of the true rate",
        holds=omega_error < 0.05,
    )

    stride = round(LONGEST_SAMPLE_TIME / dt)
    coarse_omega, _ = _kalman_filtered(episode["pose"][::stride], LONGEST_SAMPLE_TIME)
    coarse_error = rms(coarse_omega - true_omega[::stride]) / rms(true_omega)
    findings.check(
        "It converges at sample times up to 100 ms",
        published="up to 100 ms",
        measured=f"an error of {100 * coarse_error:.0f} % in angular velocity",
        criterion="under 25 % at 100 ms",
        holds=coarse_error < 0.25,
    )

    time = episode.time
    caption = "After Figs. 3 to 5: turning about the tool's x axis, seed 0."
    with findings.figure(caption, rows=2) as (alpha_panel, omega_panel):
        alpha_panel.plot(time, differenced_alpha[:, 0], color="#dddddd", lw=0.5, label="differenced twice")
        alpha_panel.plot(time, true_alpha[:, 0], color="#777777", lw=2.5, label="true")
        alpha_panel.plot(time, kalman_alpha[:, 0], color=VERMILION, label="Kalman filter")
        alpha_panel.plot(time, low_passed_alpha[:, 0], color=BLUE, label="differenced, then Parks-McClellan")
        alpha_panel.set(title="angular acceleration (rad/s²)", xlim=(0, 3.2))

        omega_panel.plot(time, true_omega[:, 0], color="#777777", lw=2.5)
        omega_panel.plot(time, kalman_omega[:, 0], color=VERMILION)
        omega_panel.set_title("angular velocity (rad/s)")


def _kalman_filtered(poses: Array, dt: float) -> tuple[Array, Array]:
    """ω and α, each (samples, 3), as the filter with the published noises makes them of `poses` (samples, 7)."""
    published = Wrist.preset("farsoni")
    pose_filter = PoseFilter(1, published.q_velocity, published.q_acceleration, published.r)
    states = []
    for k, pose in enumerate(poses):
        is_first = np.array([k == 0])
        pose_filter.update(pose[None], dt, is_first)
        states.append(pose_filter.angular[0].copy())
    history = np.array(states)
    return history[:, ANGULAR_VELOCITY:ANGULAR_ACCELERATION], history[:, ANGULAR_ACCELERATION:]


def _differenced_twice(poses: Array, dt: float) -> Array:
    """α by backward differences, shape (samples, 3). Its first two rows are zero."""
    rotations = orientations(poses)
    steps = (rotations[:-1].inv() * rotations[1:]).as_rotvec()
    alpha = np.zeros((len(poses), 3))
    alpha[2:] = np.diff(steps, axis=0) / dt**2
    return alpha


def _parks_mcclellan_filtered(values: Array, dt: float) -> Array:
    nyquist = 0.5 / dt
    taps = signal.remez(NUM_TAPS, [0, PASS_BAND_END, STOP_BAND_START, nyquist], desired=[1, 0], fs=1 / dt)
    return np.asarray(signal.lfilter(taps, 1, values, axis=0))


def _lag_ms(estimate: Array, true: Array, dt: float) -> float:
    """The delay of the true signal, in whole ticks, that brings it closest to the estimate. The result is in ms."""
    errors = [rms(estimate[lag:] - true[: len(true) - lag]) for lag in range(MAX_LAG_TICKS)]
    return 1e3 * dt * int(np.argmin(errors))
