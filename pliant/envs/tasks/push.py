"""The `PushTask` task."""

import numpy as np

from pliant.envs.tasks.base import Task
from pliant.sim.hand_trajectories import Move, random_direction


class PushTask(Task):
    """The arm stands. The person drags it once and twists it once, in either order, and it should return."""

    summary = "the arm is dragged and twisted, let go, and should return"
    report_columns = ("cost", "effort", "return_time", "overshoot", "jerk", "force_rmse", "unstable", "failed")
    seconds = 11.0

    def moves(self, rng: np.random.Generator) -> list[Move]:
        drag_start, twist_start = rng.permutation([1.0, 6.0]) + rng.uniform(-0.2, 0.2, 2)
        durations = rng.uniform(0.9, 1.3, 2)
        holds = rng.uniform(0.3, 0.5, 2)
        return [
            Move(drag_start, durations[0], holds[0], shift=rng.uniform(0.18, 0.26) * random_direction(rng)),
            Move(twist_start, durations[1], holds[1], turn=rng.uniform(0.45, 0.65) * random_direction(rng)),
        ]
