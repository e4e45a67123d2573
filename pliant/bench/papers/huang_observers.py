"""Huang et al. on their observers: Tables I and II, and the virtual force/torque sensor."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from pliant.bench.papers.analysis import WRENCH_TITLES, mean_between, plot_against_truth, rms
from pliant.bench.papers.claims import Findings, run_trial
from pliant.bench.rollout import Episode
from pliant.bench.scoring import median_tick_us
from pliant.bench.suite import Case
from pliant.core.types import Array
from pliant.envs.human.script import Script
from pliant.envs.tasks.track import LAPS, LEAD_IN, PERIOD

PANDA: dict[str, Any] = {"robot": "panda", "rate": 400}

OBSERVERS = ("fdo", "gmo", "kfo", "kfo-zoh")
TABLE_I = np.array(  # RMSE in Nm: a row per observer, and a column per joint of the UR5
    [
        [5.6601, 4.2443, 4.6620, 1.5379, 1.2137, 0.9443],
        [5.2106, 3.8767, 5.1080, 1.2939, 1.1976, 0.9322],
        [4.7472, 3.6219, 4.0874, 1.3828, 1.3221, 0.9355],
        [4.8555, 3.6475, 4.1538, 1.3345, 1.3164, 0.9440],
    ]
)
TABLE_II = np.array([361.5, 350.6, 584.7, 1941.5])  # µs per update of each observer
BEARING_WEIGHT = 9.2  # N


def compare_on_circle(findings: Findings) -> None:
    """Table I and Fig. 3. The UR5 runs laps of a circle: one alone, and the others while a person pushes it.

    The paper has no true τ_ext, and scores its observers against the lap difference. Here both are used.
    """
    runs = {name: run_trial(f"{name}@huang-ur5", "track", robot="ur5", task="track") for name in OBSERVERS}
    rmse_to_laps = np.array([_joint_rmse(runs[name], _lap_difference) for name in OBSERVERS])
    rmse_to_truth = np.array([_joint_rmse(runs[name], _true_torque) for name in OBSERVERS])

    ratios = rmse_to_laps / TABLE_I
    findings.check(
        "Table I: the size of each observer's error at each joint",
        published=f"{TABLE_I.min():.2f} to {TABLE_I.max():.2f} Nm",
        measured=f"{ratios.min():.2f} to {ratios.max():.2f} times those",
        criterion="all 24 within a factor of 2, against the lap difference",
        holds=ratios.min() > 0.5 and ratios.max() < 2,
    )
    _check_kfo_is_best(findings, rmse_to_laps, "the lap difference")
    _check_kfo_is_best(findings, rmse_to_truth, "the truth")

    _tabulate_rmse(findings, rmse_to_laps, rmse_to_truth)
    _plot_circle(findings, {name: episodes[0] for name, episodes in runs.items()})


def _lap_difference(episode: Episode) -> Array:
    """The paper's reference for τ_ext (Nm): the first lap's torque less each lap's. It is zero before the laps."""
    start = round(LEAD_IN / episode.dt)
    ticks_per_lap = round(PERIOD / episode.dt)
    tau = episode["tau"]
    first_lap = tau[start : start + ticks_per_lap]

    difference = np.zeros_like(tau)
    difference[start:-1] = np.tile(first_lap, (LAPS, 1)) - tau[start:-1]
    return difference


def _true_torque(episode: Episode) -> Array:
    return np.asarray(episode["tau_ext"])


def _joint_rmse(episodes: list[Episode], reference: Callable[[Episode], Array]) -> Array:
    """The RMS error (Nm) of the estimated τ_ext at each joint, over the laps of all episodes."""
    errors = []
    for episode in episodes:
        error = episode["estimate.tau_ext"] - reference(episode)
        errors.append(error[episode.time >= LEAD_IN])
    return np.asarray(rms(errors, axis=(0, 1)))


def _check_kfo_is_best(findings: Findings, rmse: Array, reference_name: str) -> None:
    best = [OBSERVERS[row] for row in rmse[:, :3].argmin(axis=0)]
    findings.check(
        f"Table I: the KFO is best on the first three joints, against {reference_name}",
        published="kfo, kfo, kfo",
        measured=", ".join(best),
        criterion="either KFO has the least RMSE at each",
        holds=all(name in ("kfo", "kfo-zoh") for name in best),
        if_not="With the published gains the FDO lags least there: 0.1 s against the KFO's 0.14 s.",
    )


def _tabulate_rmse(findings: Findings, rmse_to_laps: Array, rmse_to_truth: Array) -> None:
    joints = range(TABLE_I.shape[1])
    rows = [["observer"] + [f"joint {j}" for j in joints]]
    for k, name in enumerate(OBSERVERS):
        cells = [f"{TABLE_I[k, j]:.2f} / {rmse_to_laps[k, j]:.2f} / {rmse_to_truth[k, j]:.2f}" for j in joints]
        rows.append([name, *cells])
    findings.tables.append(("Table I, RMSE in Nm: published / against the lap difference / against the truth.", rows))


def _plot_circle(findings: Findings, episodes: dict[str, Episode]) -> None:
    time = episodes["fdo"].time
    reference = _lap_difference(episodes["fdo"])  # the arm moves alike under every observer
    with findings.figure("After Fig. 3: external joint torques on the circle, seed 0.", rows=3, columns=2) as panels:
        for j, panel in enumerate(panels):
            panel.plot(time, reference[:, j], color="#bbbbbb", lw=2, label="lap difference")
            for name in ("fdo", "gmo", "kfo"):
                panel.plot(time, episodes[name]["estimate.tau_ext"][:, j], lw=0.8, label=name)
            panel.set_title(f"joint {j} (Nm)")


def time_updates(findings: Findings) -> None:
    """Table II. Each observer is timed over 4 s on the circle, in three rounds, of which the median counts."""
    cases = [Case("ur5", "track", "nominal", f"{name}@huang-ur5", "track", seeds=(0,)) for name in OBSERVERS]
    rounds = [[median_tick_us(case, seconds=4) for case in cases] for _ in range(3)]
    times = np.median(rounds, axis=0)
    findings.check(
        "Table II: the time per update of fdo, gmo, kfo and kfo-zoh",
        published=_format_times(TABLE_II),
        measured=_format_times(times),
        criterion="no slower, with inverse kinematics included",
        holds=(times <= TABLE_II).all(),
    )

    euler = OBSERVERS.index("kfo")
    zoh = OBSERVERS.index("kfo-zoh")
    findings.check(
        "Table II: the zero-order hold costs far more than forward Euler",
        published=f"{TABLE_II[zoh] / TABLE_II[euler]:.1f} times",
        measured=f"{times[zoh] / times[euler]:.1f} times",
        criterion="over 2 times",
        holds=times[zoh] > 2 * times[euler],
        if_not="The matrix exponential is the same at every tick, so Pliant computes it once.",
    )


def _format_times(times: Iterable[float]) -> str:
    return ", ".join(f"{time:.0f}" for time in times) + " µs"


def compare_with_real_sensor(findings: Findings) -> None:
    """Fig. 4. A person pushes and twists the tool of a standing UR5, and the true wrench stands in for the sensor."""
    episodes = run_trial("kfo@huang-ur5", "track", robot="ur5", task="push")
    rmse = rms([episode["estimate.wrench"] - episode["wrench"] for episode in episodes], axis=(0, 1))
    worst_force = rmse[:3].max()
    worst_moment = rmse[3:].max()
    findings.check(
        "The virtual sensor matches a real one",
        published="under 6 N and 0.65 Nm",
        measured=f"{worst_force:.1f} N and {worst_moment:.2f} Nm",
        criterion="the RMSE of every axis within the published figures",
        holds=worst_force < 6 and worst_moment < 0.65,
        if_not="At rest the currents cannot tell a force from the gears' friction, which reaches 10 Nm.",
    )
    with findings.figure("After Fig. 4: the virtual sensor of a standing UR5, seed 0.", rows=2, columns=3) as panels:
        plot_against_truth(panels, episodes[0], "wrench", WRENCH_TITLES)


def weigh_bearing(findings: Findings) -> None:
    """The bearing is hung on a standing Panda at 2 s. Its weight is the step in the estimated vertical force."""
    hanging = Script([2, 2.5, 5], np.outer([0, 1, 1], [0, 0, -BEARING_WEIGHT]))
    episodes = run_trial("kfo@huang-panda", "track", task="push", person=hanging, seconds=5, **PANDA)

    weights = np.zeros(len(episodes))
    for k, episode in enumerate(episodes):
        vertical_force = episode["estimate.wrench"][:, 2]
        unloaded = mean_between(episode, vertical_force, start=1, end=2)
        loaded = mean_between(episode, vertical_force, start=4)
        weights[k] = unloaded - loaded
    findings.check(
        "The Panda weighs a 9.2 N bearing",
        published="9.66 N",
        measured=f"{weights.mean():.2f} N, from {weights.min():.2f} to {weights.max():.2f}",
        criterion="an RMS error under 1 N",
        holds=rms(weights - BEARING_WEIGHT) < 1,
    )
