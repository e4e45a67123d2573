"""One episode on a real arm, and what can be said of it without ground truth."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pliant.core.validation import InputError
from pliant.envs.backends.hardware import HardwareBackend
from pliant.envs.single import ArmEnv
from pliant.logs.recorder import Recorder
from pliant.policy import Policy

_LATENCY_STEP, _LATENCY_BINS = 1e-5, 10_000  # s; a histogram, so that a long run needs no more memory
HEADINGS = {
    "peak_offset": "farthest from the start (mm)",
    "peak_estimated_force": "largest estimated force (N)",
    "latency_median": "median latency (ms)",
    "latency_p99": "99th percentile (ms)",
    "latency_max": "longest (ms)",
    "missed_ticks": "missed ticks",
}


@dataclass(frozen=True)
class RealRun:
    seconds: float
    failed: bool
    stop_reason: str
    metrics: dict[str, float]


def run_on_arm(env: ArmEnv, policy: Policy, observation: Any, recorder: Recorder | None) -> RealRun:
    """`env` and `policy` have just been reset to `observation`."""
    episodes = env.backend
    info = dict[str, Any]()
    assert isinstance(episodes, HardwareBackend)
    start = observation["pose"][:3]
    latencies = np.zeros(_LATENCY_BINS, dtype=int)
    peak_force = 0.0
    peak_offset = 0.0
    longest = 0.0
    terminated = False
    truncated = False
    while not (terminated or truncated):
        before = observation
        is_first = observation["time"] == 0
        try:
            observation, _, terminated, truncated, info = env.step(policy(observation))
        except InputError as error:
            if is_first:
                raise
            terminated = True
            info["stop_reason"] = str(error).rstrip(".")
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
    figures = 1e3 * peak_offset, peak_force, median, high, 1e3 * longest, info["missed_ticks"]
    metrics = dict(zip(HEADINGS, map(float, figures), strict=True))
    return RealRun(float(observation["time"]), terminated, info["stop_reason"], metrics)
