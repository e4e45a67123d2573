"""Track: the arm follows a circle, and is pushed. This is the experiment of Huang et al.

Reference: a horizontal circle about the starting position, at the starting orientation. The radius grows from zero
during the lead-in. At the time t, the offset from the start is

    r·(cos φ, sin φ, 0),  where r = RADIUS·minimum_jerk(t / LEAD_IN) and φ = 2π·(t - LEAD_IN) / PERIOD

Person: leaves the first lap alone. In each other lap they grasp the tool, take it off the moving reference along a
minimum-jerk path in a random direction, hold, and let go. They advance only as far as their strength allows.

Reward per tick of dt seconds, as in `reward.py`:

    -dt·min(30, (F / 20 N)² + (M / 2 Nm)² + (1 - grip)·(d / 0.1 m + θ / 0.4 rad))

F and M are the hand's force and moment, and its grip is between 0 and 1. The tool is a distance d and an angle θ
from the reference.
"""

import math

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import UnsuitableError
from pliant.envs.tasks.base import Task
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import copy_into
from pliant.robots.robot import Robot
from pliant.sim.hand_trajectories import Move, minimum_jerk, random_direction

# The circle of Huang et al.
RADIUS = 0.2  # m
PERIOD = 4.0  # s
LAPS = 5
LEAD_IN = 2.0  # s to spiral out from the centre, where the arm starts

# The person's move. Each is drawn uniformly from its range.
DELAY_RANGE = (0.0, 0.4)  # s into the lap
DURATION_RANGE = (0.6, 0.9)  # s
HOLD_RANGE = (0.2, 0.4)  # s
DISTANCE_RANGE = (0.12, 0.18)  # m
ANGLE_RANGE = (0.1, 0.2)  # rad


class TrackTask(Task):
    """The arm runs laps of a horizontal circle, and is pushed once in each lap but the first."""

    summary = "the arm follows a circle, and is pushed"
    report_columns = ("force_rmse", "moment_rmse", "delay", "false_alarms", "misses", "failed")
    seconds = LEAD_IN + LAPS * PERIOD

    @classmethod
    def for_robot(cls, robot: Robot) -> type[Task]:
        if robot.family == "UR3e":
            raise UnsuitableError(
                f"The {robot.name} is too small for the circle of Track, which is {2 * RADIUS:g} m across. "
                "Choose Push, Carry, Guide or Collide."
            )
        return super().for_robot(robot)

    def moves(self, rng: np.random.Generator) -> list[Move]:
        return [_draw_move(lap, rng) for lap in range(1, LAPS)]

    def update_reference(self, times: Array, start_poses: Array, references: Array) -> None:
        _write_circle(times, start_poses, references)


def _draw_move(lap: int, rng: np.random.Generator) -> Move:
    return Move(
        start=LEAD_IN + lap * PERIOD + rng.uniform(*DELAY_RANGE),
        duration=rng.uniform(*DURATION_RANGE),
        hold=rng.uniform(*HOLD_RANGE),
        translation=rng.uniform(*DISTANCE_RANGE) * random_direction(rng),
        rotvec=rng.uniform(*ANGLE_RANGE) * random_direction(rng),
    )


@kernel
def _write_circle(times: Array, start_poses: Array, references: Array) -> None:
    for i in range(len(times)):
        radius = RADIUS * minimum_jerk(times[i] / LEAD_IN)
        angle = 2.0 * math.pi * (times[i] - LEAD_IN) / PERIOD
        copy_into(references[i], start_poses[i])
        references[i, 0] += radius * math.cos(angle)
        references[i, 1] += radius * math.sin(angle)
