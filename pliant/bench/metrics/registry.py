"""The metrics by name, and those that each task's table shows."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

from pliant.bench.metrics import contact, estimation, guiding, motion
from pliant.bench.rollout import Episode


@dataclass(frozen=True)
class Metric:
    """An `is_event` metric is 0 or 100 in each episode, so its mean is a share of episodes.

    Lower is better, except where the meaning says otherwise. `needs` is a key of `info` that only some tasks have.
    """

    label: str
    unit: str
    meaning: str
    measure: Callable[[Episode], float]
    is_event: bool = False
    needs: str = "wrench"

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


_collision = functools.partial(Metric, needs="contact_link")
_guiding = functools.partial(Metric, needs="late")
_assembly = functools.partial(Metric, needs="inserted")

METRICS = {
    "force_rmse": Metric("force RMSE", "N", "error of the estimated force, per axis", estimation.force_rmse),
    "moment_rmse": Metric("moment RMSE", "Nm", "error of the estimated moment, per axis", estimation.moment_rmse),
    "coverage": Metric("coverage", "%", "share of the true forces within the 95 % interval", estimation.coverage),
    "delay": Metric("delay", "ms", "how far the estimated force lags the true one", estimation.delay),
    "false_alarms": Metric(
        "false alarms", "%", "share of the untouched time in which contact is flagged", estimation.false_alarms
    ),
    "misses": Metric("misses", "%", "share of the time above 10 N in which no contact is flagged", estimation.misses),
    "cost": Metric("cost", "", "minus the episode's return", motion.cost),
    "effort": Metric("effort", "N", "mean force of the hand while it holds the tool", motion.effort),
    "twist_effort": Metric("twist effort", "Nm", "mean moment of the hand while it holds", motion.twist_effort),
    "peak_offset": Metric("peak offset", "mm", "farthest distance from the reference", motion.peak_offset),
    "return_time": Metric(
        "return", "s", "time from release until the tool stays within 10 mm and 0.03 rad", motion.return_time
    ),
    "overshoot": Metric("overshoot", "%", "swing past the reference, as a share of the offset", motion.overshoot),
    "jerk": Metric("jerk", "m/s³", "RMS jerk of the tool below 9 Hz", motion.jerk),
    "oscillation": Metric("oscillation", "N", "RMS force of the hand above 2 Hz", motion.oscillation),
    "longest_oscillation": Metric(
        "longest oscillation", "s", "longest run of reversals under 0.5 s apart", motion.longest_oscillation
    ),
    "unstable": Metric(
        "unstable", "%", "episodes that fail, or in which the tool reverses five times in 2 s", motion.unstable, True
    ),
    "failed": Metric("failed", "%", "episodes that diverge, or leave the safe workspace", motion.failed, True),
    "settling_time": _guiding("settling", "s", "time off a target after it was due, per target", guiding.settling_time),
    "target_error": _guiding("error", "mm", "mean distance from a target once it is due", guiding.target_error),
    "reached": _guiding("reached", "%", "targets at which the tool settles; higher is better", guiding.reached),
    "knock_shift": Metric("knock shift", "mm", "how far a knock moves the tool", contact.knock_shift, needs="goal"),
    "peak_force": _collision("peak force", "N", "largest force of the obstacle or the bore", contact.peak_force),
    "final_force": _collision("final force", "N", "force of the obstacle at the end", contact.final_force),
    "detection_delay": _collision("detection", "ms", "time from the first touch to a flag", contact.detection_delay),
    "undetected": _collision("missed", "%", "collisions that are never flagged", contact.undetected, True),
    "false_detection": _collision(
        "false stop", "%", "episodes with a flag before any touch", contact.false_detection, True
    ),
    "right_link": _collision(
        "right link", "%", "collisions, not faint, whose link is named; higher is better", contact.right_link, True
    ),
    "faint_hit": _collision("faint", "%", "collisions under 2 Nm at the hit link's joint", contact.faint_hit, True),
    "success": _assembly(
        "success", "%", "episodes in which the bearing is seated; higher is better", contact.success, True
    ),
    "insertion_time": _assembly("time", "s", "from the grasp until the bearing is seated", contact.insertion_time),
}


def measure(episode: Episode) -> dict[str, float | None]:
    """Every metric that applies to an episode; None where one is undefined."""
    values = {name: metric.measure(episode) for name, metric in METRICS.items() if metric.needs in episode.signals}
    return {name: float(value) if math.isfinite(value) else None for name, value in values.items()}
