"""Huang et al. on their observers: Tables I and II, and the virtual sensor."""

import statistics

import numpy as np

from pliant.bench.papers.claims import WRENCH_TITLES, Findings, plot_against_truth, rms, trial
from pliant.bench.rollout import Episode
from pliant.bench.scoring import time_policy
from pliant.bench.suite import Case
from pliant.core.types import Array
from pliant.envs.human.script import Script
from pliant.envs.tasks.track import LAPS, LEAD_IN, PERIOD

OBSERVERS = ("fdo", "gmo", "kfo", "kfo-zoh")
TABLE_I = np.array(  # RMSE in Nm, an observer per row
    [
        [5.6601, 4.2443, 4.6620, 1.5379, 1.2137, 0.9443],
        [5.2106, 3.8767, 5.1080, 1.2939, 1.1976, 0.9322],
        [4.7472, 3.6219, 4.0874, 1.3828, 1.3221, 0.9355],
        [4.8555, 3.6475, 4.1538, 1.3345, 1.3164, 0.9440],
    ]
)
TABLE_II = np.array([361.5, 350.6, 584.7, 1941.5])  # µs per update


def _lap_difference(episode: Episode) -> Array:
    """Their reference for τ_ext: the first lap's torque less each lap's. It is zero before the laps."""
    start = round(LEAD_IN / episode.dt)
    lap = round(PERIOD / episode.dt)
    difference = np.zeros_like(episode["tau"])
    difference[start:-1] = np.tile(episode["tau"][start : start + lap], (LAPS, 1)) - episode["tau"][start:-1]
    return difference


def _circle(findings: Findings) -> None:
    runs = [trial(f"{name}@huang-ur5", "track", robot="ur5", task="track") for name in OBSERVERS]
    laps = runs[0][0].time >= LEAD_IN
    references = {"the lap difference": _lap_difference, "the truth": lambda episode: episode["tau_ext"]}
    errors = {
        name: np.array([rms([(e["estimate.tau_ext"] - of(e))[laps] for e in run], (0, 1)) for run in runs])
        for name, of in references.items()
    }
    ratios = errors["the lap difference"] / TABLE_I
    findings.check(
        "Table I: the size of each observer's error at each joint",
        published=f"{TABLE_I.min():.2f} to {TABLE_I.max():.2f} Nm",
        measured=f"{ratios.min():.2f} to {ratios.max():.2f} times those",
        criterion="all 24 within a factor of 2, against the lap difference",
        holds=ratios.min() > 0.5 and ratios.max() < 2,
    )
    for name, error in errors.items():
        findings.check(
            f"Table I: the KFO is best on the first three joints, against {name}",
            published="kfo, kfo, kfo",
            measured=", ".join(OBSERVERS[best] for best in error[:, :3].argmin(axis=0)),
            criterion="either KFO has the least RMSE at each",
            holds=(error[:, :3].argmin(axis=0) >= 2).all(),
            if_not="With the published gains the FDO lags least there: 0.1 s against the KFO's 0.14 s.",
        )
    rows = [["observer", *(f"joint {j}" for j in range(6))]]
    for k, name in enumerate(OBSERVERS):
        rows += [[name, *(" / ".join(f"{e[k, j]:.2f}" for e in (TABLE_I, *errors.values())) for j in range(6))]]
    findings.tables.append(("Table I, RMSE in Nm: published / against the lap difference / against the truth.", rows))
    with findings.figure("After Fig. 3: external joint torques on the circle, seed 0.", 3, 2) as panels:
        for j, panel in enumerate(panels):
            first = runs[0][0]
            panel.plot(first.time, _lap_difference(first)[:, j], color="#bbbbbb", lw=2, label="lap difference")
            for name, run in zip(OBSERVERS[:3], runs, strict=False):
                panel.plot(first.time, run[0]["estimate.tau_ext"][:, j], lw=0.8, label=name)
            panel.set_title(f"joint {j} (Nm)")


def _cost(findings: Findings) -> None:
    cases = [Case("ur5", "track", "nominal", f"{name}@huang-ur5", "track", (0,)) for name in OBSERVERS]
    rounds = [[1e6 * statistics.median(time_policy(case, 4)) for case in cases] for _ in range(3)]
    times = np.median(rounds, axis=0)
    published, measured = (", ".join(f"{time:.0f}" for time in row) + " µs" for row in (TABLE_II, times))
    findings.check(
        "Table II: the time per update of fdo, gmo, kfo and kfo-zoh",
        published=published,
        measured=measured,
        criterion="no slower, with inverse kinematics included",
        holds=(times <= TABLE_II).all(),
    )
    findings.check(
        "Table II: the zero-order hold costs far more than forward Euler",
        published=f"{TABLE_II[3] / TABLE_II[2]:.1f} times",
        measured=f"{times[3] / times[2]:.1f} times",
        criterion="over 2 times",
        holds=times[3] > 2 * times[2],
        if_not="The matrix exponential is the same at every tick, so Pliant computes it once.",
    )


def _virtual_sensor(findings: Findings) -> None:
    run = trial("kfo@huang-ur5", "track", robot="ur5", task="push")
    errors = rms([episode["estimate.wrench"] - episode["wrench"] for episode in run], (0, 1))
    findings.check(
        "The virtual sensor matches a real one",
        published="under 6 N and 0.65 Nm",
        measured=f"{errors[:3].max():.1f} N and {errors[3:].max():.2f} Nm",
        criterion="the RMSE of every axis within the published figures",
        holds=errors[:3].max() < 6 and errors[3:].max() < 0.65,
        if_not="At rest the currents cannot tell a force from the gears' friction, which reaches 10 Nm.",
    )
    with findings.figure("After Fig. 4: the virtual sensor of a standing UR5, seed 0.", 2, 3) as panels:
        plot_against_truth(panels, run[0], "wrench", WRENCH_TITLES)


def _weighing(findings: Findings) -> None:
    hanging = Script([2, 2.5, 5], np.outer([0, 1, 1], [0, 0, -9.2]))
    run = trial("kfo@huang-panda", "track", robot="panda", task="push", rate=400, person=hanging, seconds=5)
    before = (run[0].time > 1) & (run[0].time < 2)
    after = run[0].time > 4
    weights = np.array([e["estimate.wrench"][before, 2].mean() - e["estimate.wrench"][after, 2].mean() for e in run])
    findings.check(
        "The Panda weighs a 9.2 N bearing",
        published="9.66 N",
        measured=f"{weights.mean():.2f} N, from {weights.min():.2f} to {weights.max():.2f}",
        criterion="an RMS error under 1 N",
        holds=rms(weights - 9.2) < 1,
    )


EXPERIMENTS = (_circle, _cost, _virtual_sensor, _weighing)
