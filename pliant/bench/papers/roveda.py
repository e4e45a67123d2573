"""Roveda et al.: estimating a contact, and yielding to it, with no torque reading at all."""

from typing import Any

import numpy as np

from pliant.bench.metrics.estimation import delay
from pliant.bench.papers.analysis import WRENCH_TITLES, mean_between, plot_against_truth, rms
from pliant.bench.papers.claims import Findings, run_trial
from pliant.bench.rollout import Episode
from pliant.core.types import Array
from pliant.envs.human.script import Script

PANDA: dict[str, Any] = {"robot": "panda", "task": "push", "servo": "roveda", "rate": 1000, "sensor": None}
STEADY_FORCE = 20.0  # N
EXPECTED_DEFLECTION = 10.0  # mm, of the paper's spring of 2000 N/m under that force


def reproduce() -> Findings:
    findings = Findings("A Panda at 1 kHz under the paper's compensated PID; nominal realism, 8 seeds.")
    estimate_contact(findings)
    deflect_spring(findings)
    return findings


def estimate_contact(findings: Findings) -> None:
    """Figs. 2 and 3. A person pushes and twists the tool, and the estimate is compared with the truth."""
    episodes = run_trial("servo-ekf", "impedance@roveda", **PANDA)

    true_torques = _while_touched(episodes, "tau_ext")
    estimated_torques = _while_touched(episodes, "estimate.tau_ext")
    true_wrench = _while_touched(episodes, "wrench")
    estimated_wrench = _while_touched(episodes, "estimate.wrench")
    _check_follows(findings, "joint torques", "Nm", estimated_torques, true_torques)
    _check_follows(findings, "forces", "N", estimated_wrench[:, :3], true_wrench[:, :3])
    _check_follows(findings, "moments", "Nm", estimated_wrench[:, 3:], true_wrench[:, 3:])

    mean_delay = np.mean([delay(episode) for episode in episodes])
    findings.check(
        "The estimate is prompt",
        published="with little delay",
        measured=f"{mean_delay:.0f} ms",
        criterion="under 50 ms",
        holds=mean_delay < 50,
    )

    with findings.figure("After Fig. 2: external joint torques, seed 0.", rows=2, columns=4) as panels:
        plot_against_truth(panels, episodes[0], "tau_ext", [f"joint {j} (Nm)" for j in range(7)])
    with findings.figure("After Fig. 3: the external wrench, seed 0.", rows=2, columns=3) as panels:
        plot_against_truth(panels, episodes[0], "wrench", WRENCH_TITLES)


def _while_touched(episodes: list[Episode], key: str) -> Array:
    """The rows of a signal in which the arm is touched, from all episodes."""
    return np.vstack([episode[key][episode.touched] for episode in episodes])


def _check_follows(findings: Findings, quantity: str, unit: str, estimated: Array, true: Array) -> None:
    error = rms(estimated - true)
    findings.check(
        f"The estimated {quantity} follow the true ones",
        published="with little error",
        measured=f"{error:.2f} {unit}, of {rms(true):.2f} {unit} RMS",
        criterion="an RMS error under a quarter of the signal while held",
        holds=error < rms(true) / 4,
        if_not="The servo cannot tell a contact from the gears' friction, which is as large as these moments.",
    )


def deflect_spring(findings: Findings) -> None:
    """A steady force along x begins at 2 s. The impedance law sees only its estimate, and should yield to it."""
    push = Script([2, 2.3, 6], np.outer([0, 1, 1], [STEADY_FORCE, 0, 0]))
    episodes = run_trial("servo-ekf", "impedance@roveda", person=push, seconds=6, **PANDA)

    deflections = np.zeros(len(episodes))  # mm
    for k, episode in enumerate(episodes):
        x = episode.offset[:, 0]
        deflections[k] = 1e3 * (mean_between(episode, x, start=5) - mean_between(episode, x, start=1, end=2))
    findings.check(
        "The estimate closes the outer loop: 20 N against 2000 N/m",
        published="10 mm",
        measured=f"{deflections.mean():.1f} mm, from {deflections.min():.1f} to {deflections.max():.1f}",
        criterion="the mean within 10 %",
        holds=abs(deflections.mean() / EXPECTED_DEFLECTION - 1) < 0.1,
    )
