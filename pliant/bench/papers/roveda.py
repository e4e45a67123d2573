"""Roveda et al.: estimating and yielding with no torque reading at all."""

from typing import Any

import numpy as np

from pliant.bench.metrics.estimation import delay
from pliant.bench.papers.claims import WRENCH_TITLES, Findings, plot_against_truth, rms, trial
from pliant.envs.human.script import Script

PANDA: dict[str, Any] = {"robot": "panda", "task": "push", "servo": "roveda", "rate": 1000, "sensor": None}


def _estimation(findings: Findings) -> None:
    run = trial("servo-ekf", "impedance@roveda", **PANDA)
    for name, key, columns, unit in (
        ("joint torques", "tau_ext", slice(None), "Nm"),
        ("forces", "wrench", slice(3), "N"),
        ("moments", "wrench", slice(3, 6), "Nm"),
    ):
        truth = np.vstack([episode[key][episode.touched, columns] for episode in run])
        error = rms(np.vstack([episode[f"estimate.{key}"][episode.touched, columns] for episode in run]) - truth)
        findings.check(
            f"The estimated {name} follow the true ones",
            published="with little error",
            measured=f"{error:.2f} {unit}, of {rms(truth):.2f} {unit} RMS",
            criterion="an RMS error under a quarter of the signal while held",
            holds=error < rms(truth) / 4,
            if_not="The servo cannot tell a contact from the gears' friction, which is as large as these moments.",
        )
    lag = np.mean([delay(episode) for episode in run])
    findings.check(
        "The estimate is prompt",
        published="with little delay",
        measured=f"{lag:.0f} ms",
        criterion="under 50 ms",
        holds=lag < 50,
    )
    with findings.figure("After Fig. 2: external joint torques, seed 0.", 2, 4) as panels:
        plot_against_truth(panels, run[0], "tau_ext", [f"joint {j} (Nm)" for j in range(7)])
    with findings.figure("After Fig. 3: the external wrench, seed 0.", 2, 3) as panels:
        plot_against_truth(panels, run[0], "wrench", WRENCH_TITLES)


def _deflection(findings: Findings) -> None:
    push = Script([2, 2.3, 6], np.outer([0, 1, 1], [20, 0, 0]))
    run = trial("servo-ekf", "impedance@roveda", person=push, seconds=6, **PANDA)
    before = (run[0].time > 1) & (run[0].time < 2)
    after = run[0].time > 5
    shifts = 1e3 * np.array([episode.offset[after, 0].mean() - episode.offset[before, 0].mean() for episode in run])
    findings.check(
        "The estimate closes the outer loop: 20 N against 2000 N/m",
        published="10 mm",
        measured=f"{shifts.mean():.1f} mm, from {shifts.min():.1f} to {shifts.max():.1f}",
        criterion="the mean within 10 %",
        holds=abs(shifts.mean() / 10 - 1) < 0.1,
    )


def reproduce() -> Findings:
    findings = Findings("A Panda at 1 kHz under the paper's compensated PID; nominal realism, 8 seeds.")
    _estimation(findings)
    _deflection(findings)
    return findings
