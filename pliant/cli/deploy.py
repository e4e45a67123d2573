"""The part of `pliant run` that drives a real arm."""

from contextlib import closing
from typing import Any

import numpy as np
from typer import Exit

from pliant.cli.output import confirm, figure, print_json, print_note, print_table
from pliant.controllers.base import Controller
from pliant.core.checks import InputError
from pliant.envs.real import RealEpisodes
from pliant.envs.single import ArmEnv
from pliant.logs.recorder import Recorder
from pliant.policy import make_policy

_LATENCY_STEP, _LATENCY_BINS = 1e-5, 10_000  # s; a histogram, so that a long run needs no more memory


def deploy(
    chosen: dict[str, Any],
    parts: tuple[str | None, str | Controller],
    recorder: Recorder | None,
    case: dict[str, Any],
    *,
    yes: bool,
    recover: bool,
    json: bool,
) -> None:
    """Run one episode. The exit status is 1 if the arm had to be stopped."""
    if chosen["allow_motion"] and "payload" not in chosen:
        raise InputError("A run on hardware needs its payload declared: --payload FILE, or --payload none.")
    with closing(ArmEnv(**chosen)) as env:
        policy, episodes = make_policy(env, *parts), env._episodes
        assert isinstance(episodes, RealEpisodes)
        observation, info = env.reset(options={"recover": recover})
        policy.reset(observation)
        if chosen["allow_motion"] and not yes:
            limits = f"up to {episodes.setup.safety.speed:g} m/s" if episodes.setup.safety else ""
            confirm(
                f"The arm will move for {env.ticks * env.dt:g} s, at {limits}. Keep the emergency stop in your hand."
            )
            observation, info = env.reset(options={"recover": recover})  # it may have been touched meanwhile
            policy.reset(observation)
        start, latencies = observation["pose"][:3], np.zeros(_LATENCY_BINS, dtype=int)
        peak_force, peak_offset, longest, terminated, truncated = 0.0, 0.0, 0.0, False, False
        while not (terminated or truncated):
            before, is_first = observation, observation["time"] == 0
            try:
                observation, _, terminated, truncated, info = env.step(policy(observation))
            except InputError as error:
                if is_first:
                    raise
                terminated, info["stop_reason"] = True, str(error).rstrip(".")
            if recorder and not (is_first and terminated):  # a start that is refused leaves an older log alone
                recorder.add(episodes.real.as_logged(before))
            if not is_first:  # which waits for the handover
                latencies[min(int(info["latency"] / _LATENCY_STEP), _LATENCY_BINS - 1)] += 1
                longest = max(longest, info["latency"])
            peak_force = max(peak_force, float(np.linalg.norm(policy.estimate.wrench[:3])))
            peak_offset = max(peak_offset, float(np.linalg.norm(observation["pose"][:3] - start)))
    median, high = (
        1e3 * _LATENCY_STEP * (1 + np.searchsorted(latencies.cumsum(), np.multiply([0.5, 0.99], latencies.sum())))
    )
    figures = {"peak_offset": ("farthest from the start (mm)", 1e3 * peak_offset)}
    figures |= {"peak_estimated_force": ("largest estimated force (N)", peak_force)}
    figures |= {"latency_median": ("median latency (ms)", median), "latency_p99": ("99th percentile (ms)", high)}
    figures |= {"latency_max": ("longest (ms)", 1e3 * longest), "missed_ticks": ("missed ticks", info["missed_ticks"])}
    seconds = float(observation["time"])
    if json:
        outcome = {"seconds": seconds, "failed": terminated, "stop_reason": info["stop_reason"]}
        print_json(case | outcome | {"metrics": {name: float(value) for name, (_, value) in figures.items()}})
    else:
        rows = [(label, figure(value).removesuffix(".00")) for label, value in figures.values()]
        print_table(
            f"{chosen['hardware']}, {case['estimator']} + {case['controller']}: {seconds:.2f} s", ["", ""], rows
        )
    if terminated:
        print_note(f"The arm was stopped: {info['stop_reason']}.")
        raise Exit(1)
