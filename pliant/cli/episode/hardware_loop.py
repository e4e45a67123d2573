"""The control loop on a real arm, and the metrics that need no ground truth."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pliant.core.validation import InputError
from pliant.envs.backends.hardware import HardwareBackend
from pliant.envs.single import ArmEnv
from pliant.logs.recorder import Recorder
from pliant.policy.base import Policy

LATENCY_BIN_WIDTH = 1e-5  # s
LATENCY_BINS = 10_000  # the last one also takes everything longer

HEADINGS = {
    "peak_offset": "farthest from the start (mm)",
    "peak_estimated_force": "largest estimated force (N)",
    "latency_median": "median latency (ms)",
    "latency_p99": "99th percentile (ms)",
    "latency_max": "longest (ms)",
    "missed_ticks": "missed ticks",
}


@dataclass(frozen=True)
class HardwareRun:
    """How an episode on a real arm went. The field names are keys of `--json`.

    Attributes:
        seconds: How long the episode lasted.
        failed: Whether the arm had to be stopped.
        stop_reason: Why it was stopped.
        metrics: A value for each key of `HEADINGS`, in the unit given there.
    """

    seconds: float
    failed: bool
    stop_reason: str
    metrics: dict[str, float]


def run_on_arm(env: ArmEnv, policy: Policy, observation: Any, recorder: Recorder | None) -> HardwareRun:
    """Run the episode to its end. `env` and `policy` must just have been reset to `observation`."""
    backend = env.backend
    assert isinstance(backend, HardwareBackend)
    start_position = observation["pose"][:3]
    latencies = _LatencyHistogram()
    peak_force = 0.0  # N
    peak_offset = 0.0  # m

    info: dict[str, Any] = {}
    terminated = False
    truncated = False
    while not (terminated or truncated):
        previous_observation = observation
        is_first_tick = observation["time"] == 0
        try:
            observation, _, terminated, truncated, info = env.step(policy(observation))
        except InputError as error:
            if is_first_tick:  # nothing has moved, so this is a mistake in the command and not a stop
                raise
            terminated = True
            info["stop_reason"] = str(error).rstrip(".")

        was_refused = is_first_tick and terminated
        if recorder and not was_refused:  # a start that is refused leaves an older log alone
            recorder.add(backend.real.as_logged(previous_observation))
        if not is_first_tick:  # the first tick waits for the robot to hand over control
            latencies.add(info["latency"])
        peak_force = max(peak_force, float(np.linalg.norm(policy.estimate.wrench[:3])))
        peak_offset = max(peak_offset, float(np.linalg.norm(observation["pose"][:3] - start_position)))

    metrics = {
        "peak_offset": 1e3 * peak_offset,
        "peak_estimated_force": peak_force,
        "latency_median": latencies.quantile_ms(0.5),
        "latency_p99": latencies.quantile_ms(0.99),
        "latency_max": 1e3 * latencies.longest,
        "missed_ticks": float(info["missed_ticks"]),
    }
    return HardwareRun(float(observation["time"]), terminated, info["stop_reason"], metrics)


class _LatencyHistogram:
    """The latencies of a run, in memory that does not grow with its length."""

    def __init__(self) -> None:
        self.longest = 0.0  # s
        self._counts = np.zeros(LATENCY_BINS, dtype=int)

    def add(self, latency: float) -> None:
        self._counts[min(int(latency / LATENCY_BIN_WIDTH), LATENCY_BINS - 1)] += 1
        self.longest = max(self.longest, float(latency))

    def quantile_ms(self, fraction: float) -> float:
        """The upper edge of the bin by which this fraction of the latencies has been counted."""
        index = np.searchsorted(self._counts.cumsum(), fraction * self._counts.sum())
        return 1e3 * LATENCY_BIN_WIDTH * (int(index) + 1)
