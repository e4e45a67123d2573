"""De Luca and Mattone: the planar arm that hits a disc, and slides along it."""

from typing import Any

import numpy as np
from scipy import ndimage, signal

from pliant.bench.papers.claims import Findings, first_time, rms, trial
from pliant.bench.rollout import Episode
from pliant.sim.realism import Realism

CENTRE = np.array([0.4, 0.0, 0.7])  # of the disc
PERIOD = 10.0  # s, of the sliding


def experiment(level: Any = "nominal") -> Episode:
    """With `nominal` realism the arm has the paper's encoders, and no other flaw."""
    options = {
        "robot": "planar2r",
        "task": "collide",
        "control": "torque",
        "realism": Realism(level=level, start_spread=0),
    }
    return trial(
        "gmo@de-luca", "hybrid@de-luca", [0], lambda policy, _: {"sliding": policy.controller.sliding}, **options
    )[0]


def _residual(findings: Findings, episode: Episode) -> None:
    lagged = np.transpose([signal.lsim(([50], [1, 50]), tau, episode.time)[1] for tau in episode["tau_ext"].T])
    error = np.abs(episode["estimate.tau_ext"] - lagged).max() / np.abs(lagged).max()
    findings.check(
        "The residual is a first-order lag of unit gain",
        published="K/(s + K)",
        measured=f"within {100 * error:.1f} % of its peak",
        criterion="within 5 %, with ideal encoders",
        holds=error < 0.05,
    )
    shares = []
    for hit in trial("gmo(gain=50)", "track", range(16), robot="panda", task="collide", realism="ideal", seconds=1.6):
        residual = np.abs(hit["estimate.tau_ext"])
        last = np.flatnonzero(hit["tau_ext"].any(axis=0)).max(initial=-1)
        shares += [residual[:, last + 1 :].max() / residual.max()] if 0 <= last < 6 else []
    findings.check(
        "The residuals beyond the hit link stay at zero",
        published="zero",
        measured=f"at most {100 * max(shares):.2f} % of the largest, in {len(shares)} collisions",
        criterion="under 2 %, on an ideal Panda",
        holds=max(shares) < 0.02,
    )


def _times(findings: Findings, episode: Episode, switch: float) -> None:
    touch, detection = (
        first_time(episode, flags) for flags in (episode["contact_link"] >= 0, episode["estimate.contact"])
    )
    findings.check(
        "The collision is detected",
        published="at 0.795 s",
        measured=f"at {detection:.3f} s, after a touch at {touch:.3f} s",
        criterion="after the touch, and within 10 %",
        holds=touch <= detection and abs(detection / 0.795 - 1) < 0.1,
    )
    findings.check(
        "The arm comes to rest, and the law switches",
        published="at 4.133 s",
        measured=f"at {switch:.3f} s",
        criterion="within 25 %",
        holds=abs(switch / 4.133 - 1) < 0.25,
        if_not="This depends on the computed-torque gains and the contact's damping, which are not published.",
    )


def _ripple(episode: Episode) -> float:
    force = np.linalg.norm(episode["contact_force"][episode.time > episode.time[-1] - PERIOD], axis=1)
    return float(np.ptp(force) / force.mean())


def _sliding(findings: Findings, episode: Episode, ideal: Episode, switch: float) -> None:
    settled = episode.time > episode.time[-1] - PERIOD
    torque, force = (np.linalg.norm(episode[key], axis=1) for key in ("tau_ext", "contact_force"))
    speed = ndimage.uniform_filter1d(np.nan_to_num(episode["sliding"][:, 1]), round(0.1 / episode.dt))
    wanted = episode["sliding"][:, 2]
    spoke = episode["contact_point"] - CENTRE
    angle = np.where(force > 0, np.degrees(np.arctan2(-spoke[:, 2], -spoke[:, 0])), np.nan)
    findings.check(
        "f settles at its set-point",
        published="0.1 Nm",
        measured=f"{torque[settled].mean():.4f} Nm",
        criterion="the true mean over the last period within 10 %",
        holds=abs(torque[settled].mean() / 0.1 - 1) < 0.1,
    )
    findings.check(
        "s follows its sinusoid",
        published="closely",
        measured=f"an error of {rms((speed - wanted)[settled]):.3f} rad/s RMS",
        criterion="under a quarter of the amplitude of 0.2 rad/s",
        holds=rms((speed - wanted)[settled]) < 0.05,
    )
    ripple = _ripple(episode)
    travel = np.ptp(angle[settled])
    findings.check(
        "The normal force varies little",
        published="under 40 % peak to peak",
        measured=f"{100 * ripple:.0f} %; {100 * _ripple(ideal):.0f} % with ideal encoders",
        criterion="under 40 % over the last period",
        holds=ripple < 0.4,
        if_not="The force loop is barely damped, and the filter that the encoders need doubles the residual's lag.",
    )
    findings.check(
        "The contact point travels along the obstacle",
        published="about 19°",
        measured=f"{travel:.1f}°",
        criterion="within 25 %",
        holds=abs(travel / 19 - 1) < 0.25,
        if_not="This depends on the posture in which the arm comes to rest, and so on the unpublished gains.",
    )
    with findings.figure("After Figs. 3 to 8. The dotted line marks the switch to the hybrid law.", 3, 2) as panels:
        curves = {
            "residuals (Nm)": episode["estimate.tau_ext"],
            "joint velocities (rad/s)": episode["true_dq"],
            "f (Nm)": torque,
            "s (rad/s), averaged over 0.1 s": np.where(np.isnan(wanted), np.nan, speed),
            "normal force (N)": force,
            "contact point on the disc (°)": angle,
        }
        for panel, (title, values) in zip(panels, curves.items(), strict=True):
            panel.plot(
                episode.time,
                values,
                lw=0.8,
                **{"label": ["joint 0", "joint 1"]} if values.ndim == 2 else {"color": "#009e73"},
            )
            panel.axvline(switch, color="#555555", ls=":")
            panel.set_title(title)
        for panel, target in ((panels[2], 0.1 + 0 * wanted), (panels[3], wanted)):
            panel.plot(episode.time, target, "--", color="black")


def reproduce() -> Findings:
    findings = Findings("The paper's planar arm at 500 Hz, from rest at q = 0, with computed-torque gains of 9 and 6.")
    episode = experiment()
    ideal = experiment("ideal")
    _residual(findings, ideal)
    switch = first_time(episode, np.isfinite(episode["sliding"][:, 0]))
    _times(findings, episode, switch)
    _sliding(findings, episode, ideal, switch)
    return findings
