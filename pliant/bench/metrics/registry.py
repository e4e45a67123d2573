"""The metrics by name. A task's `report_columns` says which of them its table shows."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from pliant.bench.metrics import contact, estimation, guiding, motion
from pliant.bench.rollout import Episode


@dataclass(frozen=True, kw_only=True)
class Metric:
    """A number that scores one episode. Lower is better, except where `meaning` says otherwise."""

    label: str
    unit: str
    meaning: str  # a line for the report; the docstring of `measure` has the definition
    measure: Callable[[Episode], float]
    is_event: bool = False  # if so, it is 0 or 100 in each episode, and its mean is a percentage of episodes
    needs: str | None = None  # a key of `info` that only some tasks have

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def applies_to(self, episode: Episode) -> bool:
        return self.needs is None or self.needs in episode.signals


METRICS = {
    # The estimate
    "force_rmse": Metric(
        label="force RMSE",
        unit="N",
        meaning="error of the estimated force, per axis",
        measure=estimation.force_rmse,
    ),
    "moment_rmse": Metric(
        label="moment RMSE",
        unit="Nm",
        meaning="error of the estimated moment, per axis",
        measure=estimation.moment_rmse,
    ),
    "coverage": Metric(
        label="coverage",
        unit="%",
        meaning="share of the true forces within the 95 % interval",
        measure=estimation.coverage,
    ),
    "delay": Metric(
        label="delay",
        unit="ms",
        meaning="how far the estimated force lags the true one",
        measure=estimation.delay,
    ),
    "false_alarms": Metric(
        label="false alarms",
        unit="%",
        meaning="share of the untouched time in which contact is flagged",
        measure=estimation.false_alarms,
    ),
    "misses": Metric(
        label="misses",
        unit="%",
        meaning="share of the time above 10 N in which no contact is flagged",
        measure=estimation.misses,
    ),
    # The motion
    "cost": Metric(
        label="cost",
        unit="",
        meaning="minus the episode's return",
        measure=motion.cost,
    ),
    "effort": Metric(
        label="effort",
        unit="N",
        meaning="mean force of the hand while it holds the tool",
        measure=motion.effort,
    ),
    "twist_effort": Metric(
        label="twist effort",
        unit="Nm",
        meaning="mean moment of the hand while it holds",
        measure=motion.twist_effort,
    ),
    "peak_offset": Metric(
        label="peak offset",
        unit="mm",
        meaning="farthest distance from the reference",
        measure=motion.peak_offset,
    ),
    "return_time": Metric(
        label="return",
        unit="s",
        meaning="time from release until the tool stays within 10 mm and 0.03 rad",
        measure=motion.return_time,
    ),
    "overshoot": Metric(
        label="overshoot",
        unit="%",
        meaning="swing past the reference, as a share of the offset",
        measure=motion.overshoot,
    ),
    "jerk": Metric(
        label="jerk",
        unit="m/s³",
        meaning="RMS jerk of the tool below 9 Hz",
        measure=motion.jerk,
    ),
    "oscillation": Metric(
        label="oscillation",
        unit="N",
        meaning="RMS force of the hand above 2 Hz",
        measure=motion.oscillation,
    ),
    "longest_oscillation": Metric(
        label="longest oscillation",
        unit="s",
        meaning="longest run of reversals under 0.5 s apart",
        measure=motion.longest_oscillation,
    ),
    "unstable": Metric(
        label="unstable",
        unit="%",
        meaning="episodes that fail, or in which the tool reverses five times in 2 s",
        measure=motion.unstable,
        is_event=True,
    ),
    "failed": Metric(
        label="failed",
        unit="%",
        meaning="episodes that diverge, or leave the safe workspace",
        measure=motion.failed,
        is_event=True,
    ),
    # Guiding
    "settling_time": Metric(
        label="settling",
        unit="s",
        meaning="time off a target after it was due, per target",
        measure=guiding.settling_time,
        needs="late",
    ),
    "target_error": Metric(
        label="error",
        unit="mm",
        meaning="mean distance from a target once it is due",
        measure=guiding.target_error,
        needs="late",
    ),
    "reached": Metric(
        label="reached",
        unit="%",
        meaning="targets at which the tool settles; higher is better",
        measure=guiding.reached,
        needs="late",
    ),
    # Knocks and collisions
    "knock_shift": Metric(
        label="knock shift",
        unit="mm",
        meaning="how far a knock moves the tool",
        measure=contact.knock_shift,
        needs="goal",
    ),
    "peak_force": Metric(
        label="peak force",
        unit="N",
        meaning="largest force of the obstacle or the bore",
        measure=contact.peak_force,
        needs="contact_link",
    ),
    "final_force": Metric(
        label="final force",
        unit="N",
        meaning="force of the obstacle at the end",
        measure=contact.final_force,
        needs="contact_link",
    ),
    "detection_delay": Metric(
        label="detection",
        unit="ms",
        meaning="time from the first touch to a flag",
        measure=contact.detection_delay,
        needs="contact_link",
    ),
    "undetected": Metric(
        label="missed",
        unit="%",
        meaning="collisions that are never flagged",
        measure=contact.undetected,
        is_event=True,
        needs="contact_link",
    ),
    "false_detection": Metric(
        label="false stop",
        unit="%",
        meaning="episodes with a flag before any touch",
        measure=contact.false_detection,
        is_event=True,
        needs="contact_link",
    ),
    "right_link": Metric(
        label="right link",
        unit="%",
        meaning="collisions, not faint, whose link is named; higher is better",
        measure=contact.right_link,
        is_event=True,
        needs="contact_link",
    ),
    "faint_hit": Metric(
        label="faint",
        unit="%",
        meaning="collisions under 2 Nm at the hit link's joint",
        measure=contact.faint_hit,
        is_event=True,
        needs="contact_link",
    ),
    # Assembly
    "success": Metric(
        label="success",
        unit="%",
        meaning="episodes in which the bearing is seated; higher is better",
        measure=contact.success,
        is_event=True,
        needs="inserted",
    ),
    "insertion_time": Metric(
        label="time",
        unit="s",
        meaning="from the grasp until the bearing is seated",
        measure=contact.insertion_time,
        needs="inserted",
    ),
}


def measure(episode: Episode) -> dict[str, float | None]:
    """Every metric that applies to an episode, by name. One that is undefined is None."""
    values = {name: metric.measure(episode) for name, metric in METRICS.items() if metric.applies_to(episode)}
    return {name: float(value) if math.isfinite(value) else None for name, value in values.items()}
