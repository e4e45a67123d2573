"""Running one case, and turning its episodes into the record that `results.json` keeps."""

import dataclasses
import statistics
import time
from contextlib import closing
from typing import Any

import numpy as np

from pliant.bench.episode import MAX_SAMPLES, Episode, run_episodes
from pliant.bench.intervals import mean_interval, share_interval
from pliant.bench.metrics import METRICS, measure
from pliant.bench.suite import Case
from pliant.envs.batched import ArmBatchEnv
from pliant.envs.single import ArmEnv
from pliant.policy import make_policy

BATCH_SIZE = 32
TIMED_SECONDS = 1.0
TRACE_SAMPLES = 500


def rehearse(case: Case, seconds: float = 0.0) -> list[float]:
    """Run the start of one arm's episode, which checks the case and compiles it. Return each tick's time (s)."""
    with closing(ArmEnv(**case.env_options)) as env:
        policy = make_policy(env, case.estimator, case.controller)
        observation, _ = env.reset(seed=case.seeds[0])
        policy.reset(observation)
        times = []
        for _ in range(1 + round(seconds / env.dt)):
            start = time.perf_counter()
            action = policy(observation)
            times.append(time.perf_counter() - start)
            observation, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                break
        return times


def score_case(case: Case, batch_size: int = BATCH_SIZE) -> dict[str, Any]:
    """The case with its metrics per seed and their intervals, its time per tick, and a trace of its first seed."""
    scores: list[dict[str, float | None]] = []
    with closing(ArmEnv(**case.env_options)) as single:
        batch_size = max(1, min(batch_size, MAX_SAMPLES // single.ticks))
    for start in range(0, len(case.seeds), batch_size):
        seeds = case.seeds[start : start + batch_size]
        with closing(ArmBatchEnv(len(seeds), **{"threads": 1} | case.env_options)) as env:
            episodes = run_episodes(env, make_policy(env, case.estimator, case.controller), seeds)
        scores += map(measure, episodes)
        if start == 0:
            trace = trace_of(episodes[0])
    per_seed = {name: [score[name] for score in scores] for name in scores[0]}
    return dataclasses.asdict(case) | {
        "seeds": list(case.seeds),
        "metrics": {
            name: (share_interval if METRICS[name].is_event else mean_interval)(values)
            for name, values in per_seed.items()
        },
        "per_seed": per_seed,
        "tick_us": 1e6 * statistics.median(rehearse(case, TIMED_SECONDS)),
        "trace": trace,
    }


def trace_of(episode: Episode) -> dict[str, Any]:
    """Enough of an episode to plot it."""
    series = {
        "time": episode.time,
        "force": episode["wrench"][:, :3],
        "estimated_force": episode["estimate.wrench"][:, :3],
        "distance": 1e3 * np.linalg.norm(episode.offset[:, :3], axis=1),
        "angle": np.degrees(np.linalg.norm(episode.offset[:, 3:], axis=1)),
    }
    if "contact_force" in episode.signals:
        series["contact"] = np.linalg.norm(episode["contact_force"], axis=1)
    stride = -(-len(episode.time) // TRACE_SAMPLES)
    return {name: values[::stride].round(3 if name == "time" else 2).tolist() for name, values in series.items()}
