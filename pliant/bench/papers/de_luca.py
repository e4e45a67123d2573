"""De Luca and Mattone: the planar arm that hits a disc, comes to rest, and slides along it.

While it slides, the hybrid law regulates two things. f is the norm of the contact's joint torques (Nm), and s is the
joint speed along the direction in which the contact leaves the arm free (rad/s).
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, signal

from pliant.bench.papers.analysis import first_time, rms
from pliant.bench.papers.claims import Findings, run_trial
from pliant.bench.reporting.style import GREEN
from pliant.bench.rollout import Episode
from pliant.core.types import Array, Flags
from pliant.sim.realism import Realism

# The paper's setting.
DISC_CENTRE = np.array([0.4, 0.0, 0.7])  # m; the arm moves in the x-z plane
RESIDUAL_GAIN = 50  # K, in 1/s
F_DESIRED = 0.1  # Nm
S_AMPLITUDE = 0.2  # rad/s
S_PERIOD = 10.0  # s

# The paper's results.
PUBLISHED_DETECTION_TIME = 0.795  # s
PUBLISHED_SWITCH_TIME = 4.133  # s
PUBLISHED_RIPPLE = 0.4  # of the normal force, peak to peak
PUBLISHED_TRAVEL = 19.0  # degrees

SPEED_AVERAGING = 0.1  # s


class Sliding(NamedTuple):
    """The curves of Figs. 5 to 8, each of shape (ticks,)."""

    f: Array  # Nm, from the true torques
    s: Array  # rad/s, averaged over SPEED_AVERAGING; NaN unless the arm slides
    s_desired: Array  # rad/s; NaN unless the arm slides
    normal_force: Array  # N
    contact_angle: Array  # degrees around the disc; NaN without contact


def reproduce() -> Findings:
    findings = Findings("The paper's planar arm at 500 Hz, from rest at q = 0, with computed-torque gains of 9 and 6.")
    episode = run_experiment()
    ideal_episode = run_experiment("ideal")

    check_residual_is_first_order(findings, ideal_episode)
    check_distal_residuals(findings)
    check_timeline(findings, episode)
    check_regulation(findings, episode)
    check_contact(findings, episode, ideal_episode)
    _plot(findings, episode)
    return findings


def run_experiment(level: Any = "nominal") -> Episode:
    """The run of section V. At the `nominal` level of realism the arm has the paper's encoders, and no other flaw.

    The signal `sliding` has the controller's f, s and set-point of s in its columns. They are NaN unless it slides.
    """
    (episode,) = run_trial(
        "gmo@de-luca",
        "hybrid@de-luca",
        seeds=[0],
        probe=lambda policy, _: {"sliding": policy.controller.sliding},
        robot="planar2r",
        task="collide",
        control="torque",
        realism=Realism(level=level, start_spread=0),
    )
    return episode


def check_residual_is_first_order(findings: Findings, episode: Episode) -> None:
    """The residual of (5) should be the true torque behind the filter K/(s + K)."""
    lag = ([RESIDUAL_GAIN], [1, RESIDUAL_GAIN])  # numerator and denominator
    expected = np.zeros_like(episode["tau_ext"])
    for joint, tau_ext in enumerate(episode["tau_ext"].T):
        _, expected[:, joint], _ = signal.lsim(lag, tau_ext, episode.time)

    error = np.abs(episode["estimate.tau_ext"] - expected).max() / np.abs(expected).max()
    findings.check(
        "The residual is a first-order lag of unit gain",
        published="K/(s + K)",
        measured=f"within {100 * error:.1f} % of its peak",
        criterion="within 5 %, with ideal encoders",
        holds=error < 0.05,
    )


def check_distal_residuals(findings: Findings) -> None:
    """The isolation of the hit link, (8). Two links are too few to show it, so a Panda runs into a ball."""
    estimator = f"gmo(gain={RESIDUAL_GAIN})"
    collisions = run_trial(estimator, "track", range(16), robot="panda", task="collide", realism="ideal", seconds=1.6)

    fractions = []
    for episode in collisions:
        loaded_joints = np.flatnonzero(episode["tau_ext"].any(axis=0))
        if len(loaded_joints) == 0:
            continue  # nothing was hit
        residuals = np.abs(episode["estimate.tau_ext"])
        distal_residuals = residuals[:, loaded_joints[-1] + 1 :]
        if distal_residuals.size > 0:
            fractions.append(distal_residuals.max() / residuals.max())
    findings.check(
        "The residuals beyond the hit link stay at zero",
        published="zero",
        measured=f"at most {100 * max(fractions):.2f} % of the largest, in {len(fractions)} collisions",
        criterion="under 2 %, on an ideal Panda",
        holds=max(fractions) < 0.02,
    )


def check_timeline(findings: Findings, episode: Episode) -> None:
    """Fig. 3: when the collision is detected, and when the hybrid law takes over."""
    touch = first_time(episode, episode["contact_link"] >= 0)
    detection = first_time(episode, episode["estimate.contact"])
    findings.check(
        "The collision is detected",
        published=f"at {PUBLISHED_DETECTION_TIME} s",
        measured=f"at {detection:.3f} s, after a touch at {touch:.3f} s",
        criterion="after the touch, and within 10 %",
        holds=touch <= detection and abs(detection / PUBLISHED_DETECTION_TIME - 1) < 0.1,
    )

    switch = _switch_time(episode)
    findings.check(
        "The arm comes to rest, and the law switches",
        published=f"at {PUBLISHED_SWITCH_TIME} s",
        measured=f"at {switch:.3f} s",
        criterion="within 25 %",
        holds=abs(switch / PUBLISHED_SWITCH_TIME - 1) < 0.25,
        if_not="This depends on the computed-torque gains and the contact's damping, which are not published.",
    )


def check_regulation(findings: Findings, episode: Episode) -> None:
    """Figs. 5 and 6: f and s against their set-points, over the last period of the sliding."""
    sliding = _sliding(episode)
    settled = _last_period(episode)

    mean_f = sliding.f[settled].mean()
    findings.check(
        "f settles at its set-point",
        published=f"{F_DESIRED} Nm",
        measured=f"{mean_f:.4f} Nm",
        criterion="the true mean over the last period within 10 %",
        holds=abs(mean_f / F_DESIRED - 1) < 0.1,
    )

    s_error = rms(sliding.s[settled] - sliding.s_desired[settled])
    findings.check(
        "s follows its sinusoid",
        published="closely",
        measured=f"an error of {s_error:.3f} rad/s RMS",
        criterion=f"under a quarter of the amplitude of {S_AMPLITUDE} rad/s",
        holds=s_error < S_AMPLITUDE / 4,
    )


def check_contact(findings: Findings, episode: Episode, ideal_episode: Episode) -> None:
    """Figs. 7 and 8: the force on the disc and the point where it acts, over the last period of the sliding."""
    ripple = _force_ripple(episode)
    findings.check(
        "The normal force varies little",
        published="under 40 % peak to peak",
        measured=f"{100 * ripple:.0f} %; {100 * _force_ripple(ideal_episode):.0f} % with ideal encoders",
        criterion="under 40 % over the last period",
        holds=ripple < PUBLISHED_RIPPLE,
        if_not="The force loop is barely damped, and the filter that the encoders need doubles the residual's lag.",
    )

    travel = np.ptp(_sliding(episode).contact_angle[_last_period(episode)])
    findings.check(
        "The contact point travels along the obstacle",
        published=f"about {PUBLISHED_TRAVEL:g}°",
        measured=f"{travel:.1f}°",
        criterion="within 25 %",
        holds=abs(travel / PUBLISHED_TRAVEL - 1) < 0.25,
        if_not="This depends on the posture in which the arm comes to rest, and so on the unpublished gains.",
    )


def _sliding(episode: Episode) -> Sliding:
    _, s, s_desired = episode["sliding"].T
    s_averaged = ndimage.uniform_filter1d(np.nan_to_num(s), round(SPEED_AVERAGING / episode.dt))

    normal_force = np.linalg.norm(episode["contact_force"], axis=1)
    x, _, z = (episode["contact_point"] - DISC_CENTRE).T
    contact_angle = np.degrees(np.arctan2(-z, -x))
    return Sliding(
        f=np.linalg.norm(episode["tau_ext"], axis=1),
        s=np.where(np.isnan(s_desired), np.nan, s_averaged),
        s_desired=s_desired,
        normal_force=normal_force,
        contact_angle=np.where(normal_force > 0, contact_angle, np.nan),
    )


def _switch_time(episode: Episode) -> float:
    return first_time(episode, np.isfinite(episode["sliding"][:, 0]))


def _last_period(episode: Episode) -> Flags:
    return np.asarray(episode.time > episode.time[-1] - S_PERIOD)


def _force_ripple(episode: Episode) -> float:
    """(max - min) / mean of the normal force, over the last period."""
    force = _sliding(episode).normal_force[_last_period(episode)]
    return float(np.ptp(force) / force.mean())


def _plot(findings: Findings, episode: Episode) -> None:
    time = episode.time
    sliding = _sliding(episode)
    joint_curves = {
        "residuals (Nm)": episode["estimate.tau_ext"],
        "joint velocities (rad/s)": episode["true_dq"],
    }
    scalar_curves = {
        "f (Nm)": sliding.f,
        "s (rad/s), averaged over 0.1 s": sliding.s,
        "normal force (N)": sliding.normal_force,
        "contact point on the disc (°)": sliding.contact_angle,
    }

    caption = "After Figs. 3 to 8. The dotted line marks the switch to the hybrid law."
    with findings.figure(caption, rows=3, columns=2) as panels:
        for panel, (title, values) in zip(panels[:2], joint_curves.items(), strict=True):
            panel.plot(time, values, lw=0.8, label=["joint 0", "joint 1"])
            panel.set_title(title)
        for panel, (title, values) in zip(panels[2:], scalar_curves.items(), strict=True):
            panel.plot(time, values, lw=0.8, color=GREEN)
            panel.set_title(title)
        for panel in panels:
            panel.axvline(_switch_time(episode), color="#555555", ls=":")

        f_panel, s_panel = panels[2:4]
        f_panel.plot(time, np.where(np.isnan(sliding.s_desired), np.nan, F_DESIRED), "--", color="black")
        s_panel.plot(time, sliding.s_desired, "--", color="black")
