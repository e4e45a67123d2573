"""The `CarryTask` task."""

import dataclasses
from typing import ClassVar

import numpy as np

from pliant.core.types import Array, Records
from pliant.envs.tasks.base import EpisodeStart, Task
from pliant.numerics.jit import kernel
from pliant.robots.arm import Arm
from pliant.robots.payload import Payload
from pliant.robots.rigid_body import Body
from pliant.sim.hand_trajectories import Move, random_direction
from pliant.sim.simulation import Simulation

HEAVIEST = 0.9  # of the rated load
FARTHEST, MOST_MOMENT = 0.1, 2.5  # m off axis; Nm of weight about the sensor, which is half a Mini45's range
KNOCK_TIMES, KNOCK_HALF_WIDTH = (4.4, 9.0), 0.008  # s


class CarryTask(Task):
    """The person takes a load away and brings it back. It should stay where it is left, even if knocked."""

    summary = "a load is guided, let go and knocked, and should stay where it is left"
    report_columns = ("cost", "effort", "knock_shift", "jerk", "force_rmse", "false_alarms", "unstable", "failed")
    seconds = 10.0
    admittance: ClassVar = Task.admittance | {"stiffness": (0.0, 0.0)}
    truth_shapes: ClassVar = {"goal": (7,)}

    def attach_payload(self, arm: Arm, has_users_payload: bool) -> Arm:
        self._draws_load = not has_users_payload
        payload = Payload.load("cylinder") if self._draws_load else arm.payload
        return dataclasses.replace(Arm.assemble(arm.robot, arm.sensor, payload), payload_varies=True)

    def start(self, arm: Arm, simulation: Simulation, dt: float) -> None:
        super().start(arm, simulation, dt)
        self.goals = simulation.truth["goal"]
        self._knocks = np.zeros((len(self.goals), len(KNOCK_TIMES), 4))  # time and peak force

    def initialize_episode(self, i: int, beginning: EpisodeStart) -> None:
        load_rng, knock_rng = beginning.rng.spawn(2)
        super().initialize_episode(i, beginning)
        if self._draws_load:
            self._simulation.load(i, *self._draw_load(load_rng))
        for knock, time in zip(self._knocks[i], KNOCK_TIMES, strict=True):
            knock[0] = time + KNOCK_HALF_WIDTH * knock_rng.integers(-10, 11)  # so that every usual rate has its peak
            knock[1:] = knock_rng.uniform(20, 60) * random_direction(knock_rng)
        self.goals[i] = beginning.pose

    def moves(self, rng: np.random.Generator) -> list[Move]:
        shift = rng.uniform(0.18, 0.26) * random_direction(rng)
        turn = rng.uniform(0.25, 0.45) * random_direction(rng)
        return [
            Move(start + rng.uniform(-0.2, 0.2), rng.uniform(1.3, 1.7), rng.uniform(0.5, 0.7), way * shift, way * turn)
            for start, way in ((0.8, 1), (5.4, -1))
        ]

    def update_human(self, times: Array, before: Array, after: Array) -> None:
        super().update_human(times, before, after)
        _knock(self._knocks, times, self._simulation.intents)

    def after_step(self) -> None:
        truth = self._simulation.truth
        np.copyto(self.goals, truth["true_pose"], where=truth["grip"][:, None] > 0)

    def _draw_load(self, rng: np.random.Generator) -> tuple[Body, float]:
        """A disc as high as the cylinder but wider and denser, beside the axis; and its radius over the cylinder's."""
        cylinder = self._arm.payload.body
        mass = rng.uniform(cylinder.mass, max(cylinder.mass, HEAVIEST * self._arm.robot.rated_payload))
        offset = rng.uniform(0, min(FARTHEST, MOST_MOMENT / (9.81 * mass)))
        bearing = rng.uniform(0, 2 * np.pi)
        widening = (mass / cylinder.mass) ** 0.25
        axial = cylinder.inertia[2, 2]
        inertia = mass / cylinder.mass * (cylinder.inertia + (widening**2 - 1) * axial * np.diag([0.5, 0.5, 1]))
        return Body(mass, cylinder.com + offset * np.array([np.cos(bearing), np.sin(bearing), 0]), inertia), widening


@kernel
def _knock(knocks: Array, times: Array, intents: Records) -> None:
    for i in range(len(times)):
        for axis in range(3):
            intents[i, 0].wrench[axis] = intents[i, 1].wrench[axis]
            intents[i, 1].wrench[axis] = 0.0
            for knock in knocks[i]:
                share = 1.0 - abs(times[i] - knock[0]) / KNOCK_HALF_WIDTH
                intents[i, 1].wrench[axis] += share * knock[1 + axis] if share > 1e-9 else 0.0
