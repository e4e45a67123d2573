"""Free: motion with no task, for playing a trajectory and for checking a real arm. It has no environment id.

Reference: the starting pose.
Person: no one comes.
Reward: zero unless the episode fails, since the goal is wherever the tool is.
"""

import math

from pliant.envs.tasks.base import Task
from pliant.robots.arm import Arm
from pliant.sim.simulation import Simulation


class FreeTask(Task):
    """The tool may go anywhere, as if the arm stood on a pillar."""

    seconds = 10.0
    has_hand = False
    floor = -math.inf

    def start(self, arm: Arm, simulation: Simulation, dt: float) -> None:
        super().start(arm, simulation, dt)
        self.goals = self.truth["true_pose"]
