"""Running one case, and turning its episodes into the record that `results.json` keeps."""

import math
import statistics
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from pliant.bench.metrics.confidence import Interval, mean_interval, proportion_interval
from pliant.bench.metrics.registry import METRICS, measure
from pliant.bench.rollout import MAX_SAMPLES, Episode, run_episodes
from pliant.bench.stability_map import survival, survives
from pliant.bench.suite import Case
from pliant.bench.traits import load_traits
from pliant.envs.batched import ArmBatchEnv
from pliant.envs.options import Options
from pliant.envs.single import ArmEnv
from pliant.policy.factory import make_policy

BATCH_SIZE = 32  # arms
TIMED_SECONDS = 0.25  # s of an episode, over which the policy is timed
MAX_TRACE_SAMPLES = 500


def score_case(case: Case, batch_size: int = BATCH_SIZE) -> dict[str, Any]:
    """Run a case, and return its record: the fields of the case, its estimator's traits, and its results.

    The results of a cell of a stability map are those of `survival`. Any other case has its metrics per seed, their
    intervals, its time per tick, and a trace of its first seed.
    """
    record = case.as_record()
    record["estimator_traits"] = load_traits(case.estimator)
    episodes = _run_in_batches(case, batch_size)
    if case.stiffnesses:
        return record | survival(case.stiffnesses, [survives(episode) for episode in episodes])

    # Episodes are large, so only the first is kept once it is measured.
    first = next(episodes)
    scores = [measure(first)]
    scores += [measure(episode) for episode in episodes]
    per_seed = {name: [score[name] for score in scores] for name in scores[0]}

    record["metrics"] = {name: _interval(name, values) for name, values in per_seed.items()}
    record["per_seed"] = per_seed
    record["tick_us"] = median_tick_us(case, TIMED_SECONDS)
    record["trace"] = _trace(first)
    return record


def time_policy(case: Case, seconds: float = 0.0) -> list[float]:
    """Run one arm for the first `seconds` of a case, and return how long each call of the policy took, in s.

    At least one tick is run, which is enough to check the case and to compile its kernels.
    """
    with closing(ArmEnv(**case.env_options)) as env:
        policy = make_policy(env, case.estimator, case.controller)
        observation, _ = env.reset(seed=case.seeds[0])
        policy.reset(observation)

        durations = []
        for _ in range(1 + round(seconds / env.dt)):
            start = time.perf_counter()
            action = policy(observation)
            durations.append(time.perf_counter() - start)
            observation, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                break
        return durations


def median_tick_us(case: Case, seconds: float) -> float:
    """The median time of one call of the policy for one arm, in µs, over the first `seconds` of a case."""
    return 1e6 * statistics.median(time_policy(case, seconds))


def _run_in_batches(case: Case, batch_size: int) -> Iterator[Episode]:
    """An episode for each seed. For a stability map, all seeds with the first hand, then with the second, and so on."""
    seeds = case.seeds * max(1, len(case.stiffnesses))
    stiffnesses = [stiffness for stiffness in case.stiffnesses for _ in case.seeds]

    env_options = {"threads": 1} | case.env_options
    batch_size = max(1, min(batch_size, MAX_SAMPLES // _ticks_per_episode(case)))
    for start in range(0, len(seeds), batch_size):
        batch = slice(start, start + batch_size)
        reset_options = {"hand_stiffness": stiffnesses[batch]} if stiffnesses else None
        with closing(ArmBatchEnv(len(seeds[batch]), **env_options)) as env:
            policy = make_policy(env, case.estimator, case.controller)
            yield from run_episodes(env, policy, seeds[batch], options=reset_options)


def _ticks_per_episode(case: Case) -> int:
    options = Options.parse(case.env_options)
    task, arm = options.make_task_and_arm()
    _, ticks = options.timing(arm, task)
    return ticks


def _interval(metric: str, per_seed: Sequence[float | None]) -> Interval:
    return proportion_interval(per_seed) if METRICS[metric].is_event else mean_interval(per_seed)


def _trace(episode: Episode) -> dict[str, Any]:
    """Enough of an episode to plot it, as lists: the time (s), forces (N), a distance (mm) and an angle (°)."""
    offset = episode.offset_from(episode.target_key)
    curves = {
        "force": episode["wrench"][:, :3],
        "estimated_force": episode["estimate.wrench"][:, :3],
        "distance": 1e3 * np.linalg.norm(offset[:, :3], axis=1),
        "angle": np.degrees(np.linalg.norm(offset[:, 3:], axis=1)),
    }
    if "contact_force" in episode.signals:
        curves["contact"] = np.linalg.norm(episode["contact_force"], axis=1)

    stride = math.ceil(len(episode.time) / MAX_TRACE_SAMPLES)
    trace = {"time": episode.time[::stride].round(3).tolist()}
    for name, values in curves.items():
        trace[name] = values[::stride].round(2).tolist()
    return trace
