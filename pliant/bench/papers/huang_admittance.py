"""Huang et al. on their variable admittance: Tables III and IV at work."""

from typing import Any

import numpy as np

from pliant.bench.contact_metrics import success
from pliant.bench.episode import Episode
from pliant.bench.papers.findings import Findings, first_time, trial
from pliant.envs.script import Script

ALPHAS = (1.0, 1.3, 1.6, 1.9, 2.2)
UR5: dict[str, Any] = {"robot": "ur5", "task": "push"}
PANDA: dict[str, Any] = {"robot": "panda", "rate": 400}


def _pulse(axis: int, size: float, seconds: float, ramp: float = 0.0) -> Script:
    return Script(
        1 + np.array([0, ramp, ramp + seconds, 2 * ramp + seconds]), size * np.outer([0, 1, 1, 0], np.eye(6)[axis])
    )


def _reaction(findings: Findings) -> None:
    for kind, axis, size, threshold, moved, limit in (("force", 2, 45, 20, 0.005, 0.3), ("torque", 5, 9, 6, 0.02, 0.2)):
        controller = f"fast-return@huang-ur5(axes='{'z' if kind == 'force' else 'rz'}')"
        run = trial("kfo@huang-ur5", controller, person=_pulse(axis, size, 0.3, 0.2), seconds=2, **UR5)
        delays = [
            first_time(e, np.abs(e.offset[:, axis]) > moved)
            - first_time(e, np.abs(e["estimate.wrench"][:, axis]) > threshold)
            for e in run
        ]
        findings.check(
            f"The UR5 reacts soon after it detects a {kind}",
            published=f"within {limit} s",
            measured=f"{np.max(delays):.2f} s at most",
            criterion=f"it has moved {'5 mm' if kind == 'force' else '0.02 rad'} by then, in every seed",
            holds=np.max(delays) <= limit,
        )


def _alpha(findings: Findings) -> None:
    """Like theirs, these runs all replay one force, so that only α differs."""
    laws = {"fixed": "admittance@huang-ur5"} | {f"α = {a}": f"fast-return@huang-ur5(alpha={a})" for a in ALPHAS}
    runs = [trial("oracle", law, [0], person=_pulse(1, 22, 0.3), seconds=8, **UR5)[0] for law in laws.values()]
    offsets = [episode.offset[:, 1] for episode in runs]
    peaks = np.array([runs[0].time[offset.argmax()] for offset in offsets]) - 1.3
    returns = np.array([runs[0].time[np.flatnonzero(np.abs(x) > 0.05 * x.max())[-1]] for x in offsets]) - 1.3
    for event, times in (("peak", peaks), ("return", returns)):
        findings.check(
            f"The {event} comes earlier as α rises",
            published="0.64 s earlier at α = 1.9" if event == "peak" else "earlier",
            measured=", ".join(f"{time:.2f}" for time in times) + " s",
            criterion="ever earlier after release, from fixed gains through α = 1 to 2.2",
            holds=(np.diff(times) <= 0).all() and times[-1] < times[0],
        )
    early, late = returns[0] - returns[3], returns[3] - returns[-1]
    findings.check(
        "There is little to gain past α = 1.6",
        published="little",
        measured=f"{late:.2f} s more by α = 2.2, after {early:.2f} s",
        criterion="under a third of the gain up to 1.6",
        holds=late < early / 3,
    )
    with findings.figure("After Fig. 7: the UR5 under Table III, after 22 N for 0.3 s.") as (panel,):
        for name, offset in zip(laws, offsets, strict=True):
            panel.plot(runs[0].time, offset, label=name)
        panel.set_title("offset (m)")


def _threshold(findings: Findings) -> None:
    half = Script([1, 1.2, 2, 2.2], np.outer([0, 1, 1, 0], [2, 2, 7.5, 1, 1, 1]))
    run = trial("kfo@huang-panda", "fast-return@huang-panda", task="push", person=half, seconds=4, **PANDA)
    still = sum(not np.abs(episode["q_ref"] - episode["q_ref"][0]).max() > 1e-3 for episode in run)
    findings.check(
        "A disturbance below the threshold does not move the Panda",
        published="no motion",
        measured=f"none in {still} of {len(run)} seeds",
        criterion="at half of Table IV's thresholds, no joint is commanded 1 mrad away in any seed",
        holds=still == len(run),
    )


def _half_return(episode: Episode) -> float:
    distance = np.linalg.norm(episode.offset[:, :3], axis=1)
    released = episode["inserted"] > 0
    return first_time(episode, released & (distance < distance[released.argmax()] / 2)) - first_time(episode, released)


def _assembly(findings: Findings) -> None:
    laws = {"variable": "fast-return@huang-panda", "fixed": "admittance@huang-panda"}
    runs = {name: trial("kfo@huang-panda", law, task="insert", seconds=26, **PANDA) for name, law in laws.items()}
    done = {name: [episode for episode in run if success(episode)] for name, run in runs.items()}
    findings.check(
        "The bearing is assembled under Table IV",
        published="it succeeds",
        measured=f"in {len(done['variable'])} of {len(runs['variable'])} seeds; with fixed gains in {len(done['fixed'])}",
        criterion="in at least 7 of 8 seeds",
        holds=len(done["variable"]) >= 7,
    )
    variable, fixed = (float(np.mean([_half_return(e) for e in run] or [np.nan])) for run in done.values())
    findings.check(
        "After the assembly the arm returns sooner than with fixed gains",
        published="sooner",
        measured=f"half-way in {variable:.1f} s against {fixed:.1f} s",
        criterion="sooner, over the seeds that succeed",
        holds=variable < fixed,
    )
    with findings.figure("After Figs. 12 and 13: the assembly, in the first seed that succeeds, if any.", 2) as panels:
        for name, run in runs.items():
            episode = (done[name] or run)[0]
            panels[0].plot(episode.time, 1e3 * np.linalg.norm(episode.offset[:, :3], axis=1), label=f"{name} gains")
            panels[1].plot(episode.time, np.linalg.norm(episode["contact_force"], axis=1), lw=0.7)
        panels[0].set_title("distance from the start (mm)")
        panels[1].set_title("force of the bore (N)")


EXPERIMENTS = (_reaction, _alpha, _threshold, _assembly)
