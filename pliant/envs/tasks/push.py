"""Push: the arm stands still, is dragged and twisted, and should return.

Reference: the starting pose.

Person: makes one drag and one twist, in random order and random directions. For each they grasp the tool, move
along a minimum-jerk path, hold, and let go. They advance only as far as their strength allows.

Reward per tick of dt seconds, as in `reward.py`:

    -dt·min(30, (F / 20 N)² + (M / 2 Nm)² + (1 - grip)·(d / 0.1 m + θ / 0.4 rad))

F and M are the hand's force and moment, and its grip is between 0 and 1. The tool is a distance d and an angle θ
from the reference.
"""

import numpy as np

from pliant.envs.tasks.base import Task
from pliant.sim.hand_trajectories import Move, random_direction

MOVE_TIMES = (1.0, 6.0)  # s at which the first and the second move start
START_JITTER = 0.2  # s either way

# Each is drawn uniformly from its range.
DURATION_RANGE = (0.9, 1.3)  # s
HOLD_RANGE = (0.3, 0.5)  # s
DRAG_RANGE = (0.18, 0.26)  # m
TWIST_RANGE = (0.45, 0.65)  # rad


class PushTask(Task):
    """The person drags the tool once and twists it once, and the arm should return after each."""

    summary = "the arm is dragged and twisted, let go, and should return"
    report_columns = ("cost", "effort", "return_time", "overshoot", "jerk", "force_rmse", "unstable", "failed")
    seconds = 11.0

    def moves(self, rng: np.random.Generator) -> list[Move]:
        drag_start, twist_start = rng.permutation(MOVE_TIMES) + rng.uniform(-START_JITTER, START_JITTER, 2)
        drag_duration, twist_duration = rng.uniform(*DURATION_RANGE, 2)
        drag_hold, twist_hold = rng.uniform(*HOLD_RANGE, 2)
        translation = rng.uniform(*DRAG_RANGE) * random_direction(rng)
        rotvec = rng.uniform(*TWIST_RANGE) * random_direction(rng)
        return [
            Move(drag_start, drag_duration, drag_hold, translation=translation),
            Move(twist_start, twist_duration, twist_hold, rotvec=rotvec),
        ]
