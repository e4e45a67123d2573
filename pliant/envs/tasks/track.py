"""The `TrackTask` task."""

import math

import numpy as np

from pliant.core.types import Array
from pliant.envs.tasks.base import Task
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import copy_into
from pliant.sim.hand_trajectories import Move, minimum_jerk, random_direction

RADIUS, PERIOD, LAPS = 0.2, 4.0, 5  # m and s: the circle of Huang et al.
LEAD_IN = 2.0  # s to spiral out from the centre, where the arm starts


class TrackTask(Task):
    """The arm runs five laps of a horizontal circle. The first is free; in each of the others it is pushed."""

    summary = "the arm follows a circle, and is pushed"
    report_columns = ("force_rmse", "moment_rmse", "delay", "false_alarms", "misses", "failed")
    seconds = LEAD_IN + LAPS * PERIOD

    def moves(self, rng: np.random.Generator) -> list[Move]:
        return [
            Move(
                start=LEAD_IN + lap * PERIOD + rng.uniform(0.0, 0.4),
                duration=rng.uniform(0.6, 0.9),
                hold=rng.uniform(0.2, 0.4),
                shift=rng.uniform(0.12, 0.18) * random_direction(rng),
                turn=rng.uniform(0.1, 0.2) * random_direction(rng),
            )
            for lap in range(1, LAPS)
        ]

    def update_reference(self, times: Array, starts: Array, references: Array) -> None:
        _circle(times, starts, references)


@kernel
def _circle(times: Array, centres: Array, references: Array) -> None:
    for i in range(len(times)):
        radius = RADIUS * minimum_jerk(times[i] / LEAD_IN)
        angle = 2.0 * math.pi * (times[i] - LEAD_IN) / PERIOD
        copy_into(references[i], centres[i])
        references[i, 0] += radius * math.cos(angle)
        references[i, 1] += radius * math.sin(angle)
