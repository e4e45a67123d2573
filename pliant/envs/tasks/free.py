"""Motion with no task, for playing a trajectory."""

import math

from pliant.envs.tasks.base import Task
from pliant.robots.arm import Arm
from pliant.sim.simulation import Simulation


class FreeTask(Task):
    """No one comes, and the tool may go anywhere, as if the arm stood on a pillar. It has no environment id."""

    seconds = 10.0
    has_hand = False
    floor = -math.inf

    def start(self, arm: Arm, simulation: Simulation, dt: float) -> None:
        super().start(arm, simulation, dt)
        self.goals = simulation.truth["true_pose"]
