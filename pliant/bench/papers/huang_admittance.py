"""Huang et al. on their variable admittance: Tables III and IV at work."""

from typing import Any

import numpy as np

from pliant.bench.metrics.contact import success
from pliant.bench.papers.claims import Findings, first_time, trial
from pliant.bench.rollout import Episode
from pliant.envs.human.script import Script

ALPHAS = (1.0, 1.3, 1.6, 1.9, 2.2)
UR5: dict[str, Any] = {"robot": "ur5", "task": "push"}
STABLE_DAMPING = [550, 12]  # against the bore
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
    early = returns[0] - returns[3]
    late = returns[3] - returns[-1]
    findings.check(
        "There is little to gain past α = 1.6",
        published="little",
        measured=f"{late:.2f} s more by α = 2.2, after {early:.2f} s",
        criterion="under a third of the gain up to 1.6",
        holds=late < early / 3,
        if_not="The gain shrinks steadily as α rises; nothing marks 1.6 out.",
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


def _left_to_return(episode: Episode) -> float:
    """The share (%) of the distance at the release that is left 8 s later."""
    distance = np.linalg.norm(episode.offset[episode["inserted"] > 0, :3], axis=1)
    return float(100 * distance[round(8 / episode.dt)] / distance[0])


def _assembly(findings: Findings) -> None:
    def assemble(law: str) -> list[Episode]:
        return trial("kfo@huang-panda", law, task="insert", seconds=26, **PANDA)

    printed = assemble("fast-return@huang-panda")
    laws = {"variable": "fast-return", "fixed": "admittance"}
    runs = {name: assemble(f"{law}@huang-panda(damping={STABLE_DAMPING})") for name, law in laws.items()}
    done = {name: [episode for episode in run if success(episode)] for name, run in runs.items()}
    successes = sum(success(episode) > 0 for episode in printed)
    findings.check(
        "The bearing is assembled under Table IV",
        published="it succeeds",
        measured=f"in {successes} of {len(printed)} seeds; with more damping in {len(done['variable'])}",
        criterion="in at least 7 of 8 seeds",
        holds=successes >= 7,
        if_not="Behind the lags of observer and command, 120 Ns/m is too little: the bearing bounces ever harder.",
    )
    variable, fixed = (float(np.mean([_left_to_return(e) for e in run] or [np.nan])) for run in done.values())
    findings.check(
        "After the assembly the arm returns sooner than with fixed gains",
        published="sooner",
        measured=f"{variable:.0f} against {fixed:.0f} % of the way is left after 8 s",
        criterion=f"less, over the seeds that succeed, with the damping raised to {STABLE_DAMPING}",
        holds=variable < fixed,
    )
    with findings.figure("After Figs. 12 and 13: the assembly, with more damping than Table IV has.", 2) as panels:
        for name, run in runs.items():
            episode = (done[name] or run)[0]
            panels[0].plot(episode.time, 1e3 * np.linalg.norm(episode.offset[:, :3], axis=1), label=f"{name} gains")
            panels[1].plot(episode.time, np.linalg.norm(episode["contact_force"], axis=1), lw=0.7)
        panels[0].set_title("distance from the start (mm)")
        panels[1].set_title("force of the bore (N)")


EXPERIMENTS = (_reaction, _alpha, _threshold, _assembly)
