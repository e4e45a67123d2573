"""The `GuideTask` task."""

import math
from typing import ClassVar

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.core.types import Array, Records, record_type
from pliant.envs.human.guiding import Guiders, Target
from pliant.envs.tasks.base import EpisodeStart, Task
from pliant.numerics.jit import kernel
from pliant.numerics.se3 import displacement, norm, pose_of, vector_at
from pliant.robots.arm import Arm
from pliant.sim.hand_trajectories import random_direction
from pliant.sim.simulation import Simulation

# The lengths (m), turns (rad) and tolerances (m, rad) of the two kinds of move.
FAR = (0.22, 0.32), (0.25, 0.5), (0.015, 0.08)
PRECISE = (0.05, 0.1), (0.1, 0.25), (0.004, 0.03)
REACH, MOST_TURN = np.array([0.16, 0.26, 0.14]), 0.55  # outward, sideways, up (m); and rad from the start
AT_REST = 5.0  # tolerances per second below which the tool counts as still

LATENESS_COST = 2.0  # per second
JERK_UNITS, SHAKING_UNITS = (30.0, 150.0), (4.0, 0.4)  # m/s³ and rad/s³; N and Nm, that each cost 1 per second
JERK_BAND, SHAKING_BAND = 9.0, 2.0  # Hz

_FILTERS = record_type(twist=6, acceleration=6, wrench=6, wrench_rate=6)


class GuideTask(Task):
    """The person takes the tool to four targets, two far and two precise, and lets go. Only they know the targets."""

    summary = "the tool is guided to targets that only the person sees, some far and some precise"
    report_columns = (
        "cost",
        "settling_time",
        "target_error",
        "reached",
        "effort",
        "twist_effort",
        "jerk",
        "oscillation",
        "failed",
    )
    seconds = 12.0
    admittance: ClassVar = Task.admittance | {"stiffness": (0.0, 0.0)}
    truth_shapes: ClassVar = {"goal": (7,), "tolerance": (2,), "due": (), "late": ()}
    compares_laws = True

    def start(self, arm: Arm, simulation: Simulation, dt: float) -> None:
        super().start(arm, simulation, dt)
        self.goals = simulation.truth["goal"]
        self._guiders = Guiders(len(self.goals), dt)
        self._filters = np.zeros(len(self.goals), _FILTERS)

    def initialize_episode(self, i: int, beginning: EpisodeStart) -> None:
        truth = self._simulation.truth
        rng = beginning.rng
        self.goals[i] = beginning.pose
        self._filters[i] = 0
        truth["tolerance"][i] = FAR[2]
        truth["due"][i] = 0
        truth["late"][i] = 0
        if beginning.person is not None:
            times = np.array([0.4, 3.1, 5.8, 8.5, 11.2]) + rng.uniform(-0.2, 0.2, 5)
            targets = _draw_targets(beginning.pose, times[:-1], rng)
            self._guiders.plan(i, targets, times[-1], beginning.person, self._simulation.hands[i], rng)

    def update_human(self, times: Array, before: Array, after: Array) -> None:
        simulation = self._simulation
        truth = self._simulation.truth
        self._guiders.intend(times, truth["true_pose"], truth["true_twist"], simulation.hands, simulation.intents)
        self._guiders.tell(times, self.goals, truth["tolerance"], truth["due"])

    def after_step(self) -> None:
        truth = self._simulation.truth
        _review(
            self._filters,
            self._dt,
            self.goals,
            truth["tolerance"],
            truth["due"],
            truth["true_pose"],
            truth["true_twist"],
            truth["hand_wrench"],
            truth["late"],
            self.task_cost,
        )


def _draw_targets(start: Array, times: Array, rng: np.random.Generator) -> list[Target]:
    """A walk within an ellipsoid about the start, which every arm reaches without nearing a limit."""
    outward = Rotation.from_euler("z", math.atan2(start[1], start[0]))
    upright = Rotation.from_quat(start[3:], scalar_first=True)
    targets = []
    shift = np.zeros(3)
    turn = np.zeros(3)
    for time, kind in zip(times, rng.permutation(4) % 2, strict=True):
        lengths, angles, tolerance = (FAR, PRECISE)[kind]
        shift = _step_within(shift, lengths, REACH, rng)
        turn = _step_within(turn, angles, np.full(3, MOST_TURN), rng)
        rotation = Rotation.from_rotvec(turn) * upright
        pose = np.append(start[:3] + outward.apply(shift), rotation.as_quat(scalar_first=True))
        targets.append(Target(time, pose, tolerance))
    return targets


def _step_within(point: Array, lengths: tuple[float, float], radii: Array, rng: np.random.Generator) -> Array:
    while True:
        beyond = point + rng.uniform(*lengths) * random_direction(rng)
        if np.linalg.norm(beyond / radii) <= 1:
            return beyond


@kernel
def _review(
    all_filters: Records,
    dt: float,
    goals: Array,
    tolerances: Array,
    due: Array,
    poses: Array,
    twists: Array,
    wrenches: Array,
    late: Array,
    task_cost: Array,
) -> None:
    for i in range(len(goals)):
        filters = all_filters[i]
        errors = displacement(pose_of(poses[i]), pose_of(goals[i]))
        is_settled = True
        task_cost[i] = 0.0
        for part in range(2):
            is_still = norm(vector_at(twists[i], 3 * part)) < AT_REST * tolerances[i, part]
            is_settled = is_settled and is_still and norm(errors[part]) < tolerances[i, part]
            for axis in range(3 * part, 3 * part + 3):
                jerk = _low_pass(filters.twist, filters.acceleration, axis, twists[i, axis], JERK_BAND, dt)
                shaking = _low_pass(filters.wrench, filters.wrench_rate, axis, wrenches[i, axis], SHAKING_BAND, dt)
                shaking /= (2.0 * math.pi * SHAKING_BAND) ** 2
                task_cost[i] += (jerk / JERK_UNITS[part]) ** 2 + (shaking / SHAKING_UNITS[part]) ** 2
        late[i] = due[i] * (not is_settled)
        task_cost[i] += LATENESS_COST * late[i]


@kernel
def _low_pass(values: Array, rates: Array, k: int, signal: float, band: float, dt: float) -> float:
    """Advance y'' = ω²·(signal - y) - √2·ω·y' by the midpoint rule, and return y''. y''/ω² is the high pass."""
    omega = 2.0 * math.pi * band
    drive = omega**2 * (signal - values[k] - 0.5 * dt * rates[k]) - math.sqrt(2.0) * omega * rates[k]
    second = drive / (1.0 + omega * dt / math.sqrt(2.0) + 0.25 * (omega * dt) ** 2)
    values[k] += dt * (rates[k] + 0.5 * dt * second)
    rates[k] += dt * second
    return second
