"""Running one case, and turning its episodes into the record that `results.json` keeps."""

import statistics
import time
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import numpy as np

from pliant.bench.metrics.confidence import mean_interval, share_interval
from pliant.bench.metrics.registry import METRICS, measure
from pliant.bench.rollout import MAX_SAMPLES, Episode, run_episodes
from pliant.bench.stability_map import survival, survives
from pliant.bench.suite import Case
from pliant.envs.batched import ArmBatchEnv
from pliant.envs.options import Options
from pliant.envs.single import ArmEnv
from pliant.policy import make_policy

BATCH_SIZE = 32
TIMED_SECONDS = 0.25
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
    record = case.as_record()
    episodes = _episodes(case, batch_size)
    if case.stiffnesses:
        return dict(record | survival(case.stiffnesses, [survives(episode) for episode in episodes]))
    first = next(episodes)
    scores = [measure(first), *map(measure, episodes)]
    per_seed = {name: [score[name] for score in scores] for name in scores[0]}
    return dict(record) | {
        "metrics": {
            name: (share_interval if METRICS[name].is_event else mean_interval)(values)
            for name, values in per_seed.items()
        },
        "per_seed": per_seed,
        "tick_us": 1e6 * statistics.median(rehearse(case, TIMED_SECONDS)),
        "trace": trace_of(first),
    }


def _episodes(case: Case, batch_size: int) -> Iterator[Episode]:
    trials = [(seed, stiffness) for stiffness in case.stiffnesses or [None] for seed in case.seeds]
    options = Options.parse(case.env_options)
    task, arm = options.make_task_and_arm()
    batch_size = max(1, min(batch_size, MAX_SAMPLES // options.timing(arm, task)[1]))
    for start in range(0, len(trials), batch_size):
        seeds, stiffnesses = zip(*trials[start : start + batch_size], strict=True)
        with closing(ArmBatchEnv(len(seeds), **{"threads": 1} | case.env_options)) as env:
            policy = make_policy(env, case.estimator, case.controller)
            hands = {"hand_stiffness": stiffnesses}
            yield from run_episodes(env, policy, seeds, options=hands if case.stiffnesses else None)


def trace_of(episode: Episode) -> dict[str, Any]:
    """Enough of an episode to plot it."""
    offset = episode.offset_from(episode.aim)
    series = {
        "time": episode.time,
        "force": episode["wrench"][:, :3],
        "estimated_force": episode["estimate.wrench"][:, :3],
        "distance": 1e3 * np.linalg.norm(offset[:, :3], axis=1),
        "angle": np.degrees(np.linalg.norm(offset[:, 3:], axis=1)),
    }
    if "contact_force" in episode.signals:
        series["contact"] = np.linalg.norm(episode["contact_force"], axis=1)
    stride = -(-len(episode.time) // TRACE_SAMPLES)
    return {name: values[::stride].round(3 if name == "time" else 2).tolist() for name, values in series.items()}
