"""Carry: a load is guided, let go and knocked, and should stay where it is left.

Reference: the starting pose. The default admittance has no spring, so nothing pulls the tool back to it.

Load: a disc of random mass, beside the tool's axis, unless the option `payload` fixes it. The observation declares it.

Person: takes the load away in a random direction, and later back. For each move they grasp the tool, follow a
minimum-jerk path as far as their strength allows, hold, and let go. After each move the load is knocked by a
triangular pulse of force. Without a person there are no knocks either.

Reward per tick of dt seconds, as in `reward.py`:

    -dt·min(30, (F / 20 N)² + (M / 2 Nm)² + (1 - grip)·(d / 0.1 m + θ / 0.4 rad))

F and M are the hand's force and moment, and its grip is between 0 and 1. The tool is a distance d and an angle θ
from the goal, which is the pose at which the load was last let go. It is `info["goal"]`.
"""

import dataclasses
from typing import ClassVar

import numpy as np

from pliant.core.defaults import GRAVITY
from pliant.core.types import Array, Records, record_type
from pliant.envs.tasks.base import EpisodeStart, Task
from pliant.numerics.jit import bind, kernel
from pliant.robots.arm import Arm
from pliant.robots.payload import Payload
from pliant.robots.rigid_body import Body
from pliant.sim.hand_trajectories import Move, random_direction
from pliant.sim.simulation import Simulation

# The load. The lightest is the cylinder of Farsoni et al.
MAX_LOAD_FRACTION = 0.9  # of the robot's rated payload
MAX_LOAD_OFFSET = 0.1  # m from the tool's axis
MAX_LOAD_MOMENT = 2.5  # Nm of its weight about the sensor, which is half of a Mini45's range

# The person's moves. A value with a range is drawn uniformly from it.
AWAY_TIME = 0.8  # s
BACK_TIME = 5.4  # s
START_JITTER = 0.2  # s either way
DURATION_RANGE = (1.3, 1.7)  # s
HOLD_RANGE = (0.5, 0.7)  # s
DISTANCE_RANGE = (0.18, 0.26)  # m
ANGLE_RANGE = (0.25, 0.45)  # rad

# The knocks.
KNOCK_TIMES = (4.4, 9.0)  # s
KNOCK_HALF_WIDTH = 0.008  # s from the start of a pulse to its peak
KNOCK_JITTER = 10  # half widths either way; a whole number of them puts the peak on a tick at every common rate
KNOCK_FORCE_RANGE = (20.0, 60.0)  # N at the peak

_KNOCK = record_type(
    time=float,  # s at the peak
    force=3,  # N at the peak, in base axes
)


class CarryTask(Task):
    """The person takes a load away and brings it back. It should stay where it is left, even if knocked."""

    summary = "a load is guided, let go and knocked, and should stay where it is left"
    report_columns = ("cost", "effort", "knock_shift", "jerk", "force_rmse", "false_alarms", "unstable", "failed")
    seconds = 10.0
    admittance: ClassVar = Task.admittance | {"stiffness": (0.0, 0.0)}
    truth_shapes: ClassVar = {"goal": (7,)}

    def attach_payload(self, arm: Arm, has_users_payload: bool) -> Arm:
        self._has_random_load = not has_users_payload
        payload = arm.payload if has_users_payload else Payload.load("cylinder")
        return dataclasses.replace(Arm.assemble(arm.robot, arm.sensor, payload), payload_varies=True)

    def start(self, arm: Arm, simulation: Simulation, dt: float) -> None:
        super().start(arm, simulation, dt)
        self.goals = self.truth["goal"]
        self._knocks = np.zeros((self.num_arms, len(KNOCK_TIMES)), _KNOCK)
        self._apply_knocks = bind(_apply_knocks, self._knocks, simulation.intents)

    def initialize_episode(self, i: int, start: EpisodeStart) -> None:
        load_rng, knock_rng = start.rng.spawn(2)
        super().initialize_episode(i, start)
        self.goals[i] = start.pose

        if self._has_random_load:
            load, radius_ratio = self._draw_load(load_rng)
            self.simulation.set_payload(i, load, radius_ratio)

        for knock, time in zip(self._knocks[i], KNOCK_TIMES, strict=True):
            knock.time = time + KNOCK_HALF_WIDTH * knock_rng.integers(-KNOCK_JITTER, KNOCK_JITTER + 1)
            knock.force = knock_rng.uniform(*KNOCK_FORCE_RANGE) * random_direction(knock_rng)

    def moves(self, rng: np.random.Generator) -> list[Move]:
        translation = rng.uniform(*DISTANCE_RANGE) * random_direction(rng)
        rotvec = rng.uniform(*ANGLE_RANGE) * random_direction(rng)
        away = _draw_move(AWAY_TIME, translation, rotvec, rng)
        back = _draw_move(BACK_TIME, -translation, -rotvec, rng)
        return [away, back]

    def update_human(self, times: Array, previous_references: Array, references: Array) -> None:
        super().update_human(times, previous_references, references)
        self._apply_knocks(times)

    def after_step(self) -> None:
        is_held = self.truth["grip"] > 0
        np.copyto(self.goals, self.truth["true_pose"], where=is_held[:, None])

    def _draw_load(self, rng: np.random.Generator) -> tuple[Body, float]:
        """A disc as high as the cylinder, but wider and denser; and the ratio of its radius to the cylinder's."""
        cylinder = self.arm.payload.body
        max_mass = max(cylinder.mass, MAX_LOAD_FRACTION * self.arm.robot.rated_payload)
        mass = rng.uniform(cylinder.mass, max_mass)

        max_offset = min(MAX_LOAD_OFFSET, MAX_LOAD_MOMENT / (GRAVITY * mass))
        offset = rng.uniform(0, max_offset)
        azimuth = rng.uniform(0, 2 * np.pi)
        com = cylinder.com + offset * np.array([np.cos(azimuth), np.sin(azimuth), 0])

        # A disc has m·r²/2 about its axis. About each diameter, the term that depends on r is half of that.
        mass_ratio = mass / cylinder.mass
        radius_ratio = mass_ratio**0.25
        added_axial_inertia = (radius_ratio**2 - 1) * cylinder.inertia[2, 2]
        inertia = mass_ratio * (cylinder.inertia + added_axial_inertia * np.diag([0.5, 0.5, 1]))
        return Body(mass, com, inertia), radius_ratio


def _draw_move(time: float, translation: Array, rotvec: Array, rng: np.random.Generator) -> Move:
    return Move(
        start=time + rng.uniform(-START_JITTER, START_JITTER),
        duration=rng.uniform(*DURATION_RANGE),
        hold=rng.uniform(*HOLD_RANGE),
        translation=translation,
        rotvec=rotvec,
    )


@kernel
def _apply_knocks(knocks: Records, intents: Records, times: Array) -> None:
    """Set the force of the knocks at `times`, the end of the coming tick."""
    for i in range(len(times)):
        previous = intents[i, 0]
        intent = intents[i, 1]
        for axis in range(3):
            previous.wrench[axis] = intent.wrench[axis]
            intent.wrench[axis] = 0.0

        for knock in knocks[i]:
            fraction_of_peak = 1.0 - abs(times[i] - knock.time) / KNOCK_HALF_WIDTH
            if fraction_of_peak > 1e-9:  # not 0, or rounding would leave a trace of force at the pulse's ends
                for axis in range(3):
                    intent.wrench[axis] += fraction_of_peak * knock.force[axis]
