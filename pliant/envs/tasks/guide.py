"""Guide: the tool is guided to targets that only the person sees, some far and some precise.

Reference pose: fixed at the start, so it tells the controller nothing. The default admittance has no spring.

Person: grasps the tool, takes it to two FAR and two PRECISE targets in random order, and lets go. They follow a
minimum-jerk path to each target, and near its end stiffen and correct their aim. `human/guiding.py` has the model.

Reward per tick of dt seconds, as in `reward.py`:

    -dt·min(30, (F / 20 N)² + (M / 2 Nm)² + (1 - grip)·(d / 0.1 m + θ / 0.4 rad) + task_cost)
    task_cost = LATENESS_COST·late + Σ (jerk / JERK_SCALES)² + Σ (vibration / VIBRATION_SCALES)²

F and M are the hand's force and moment. Its grip rises from 0 to 1 just before the first move, and falls at
the release. The tool is a distance d and an angle θ from the present target, so that term charges for being
off target while no one holds the tool. The sums are over the three axes of translation and the three of rotation.

- A target is *due* from the planned end of its move until the person sets out for the next. The last stays due.
- `late` is 1 while a target is due and the tool has not settled. A tool has settled while it is within the target's
  tolerance, and slower than SETTLED_RATE times that tolerance.
- The jerk is the tool's, behind a low-pass filter at JERK_CUTOFF.
- The vibration is the hand's wrench, behind a high-pass filter at VIBRATION_CUTOFF.

A pose is x y z qw qx qy qz. Poses, twists and wrenches are in base axes, at the tool point.
"""

import math
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.core.types import Array, Record, Records, record_type
from pliant.envs.human.common import SUBSPACES
from pliant.envs.human.guiding import GuidingPeople, Target, TargetReport
from pliant.envs.tasks.base import EpisodeStart, Task
from pliant.numerics.jit import bind, kernel
from pliant.numerics.se3 import displacement, norm, pose_of, vector_at
from pliant.robots.arm import Arm
from pliant.sim.hand_trajectories import random_direction
from pliant.sim.simulation import Simulation


class TargetKind(NamedTuple):
    """How far a target is from the one before it, and how closely it must be reached."""

    distance_range: tuple[float, float]  # m
    angle_range: tuple[float, float]  # rad between the rotation vectors, which is nearly the angle between them
    tolerance: tuple[float, float]  # m and rad


FAR = TargetKind(distance_range=(0.22, 0.32), angle_range=(0.25, 0.5), tolerance=(0.015, 0.08))
PRECISE = TargetKind(distance_range=(0.05, 0.1), angle_range=(0.1, 0.25), tolerance=(0.004, 0.03))
TARGET_KINDS = (FAR, PRECISE, FAR, PRECISE)  # shuffled for each episode
TARGET_TIMES = (0.4, 3.1, 5.8, 8.5)  # s at which the person sets out for each
RELEASE_TIME = 11.2  # s
TIME_JITTER = 0.2  # s either way, on each of those times

# The targets lie in an ellipsoid about the start, which every arm covers without nearing a limit.
WORKSPACE_RADII = (0.16, 0.26, 0.14)  # m; its semi-axes are radial from the base, tangential, and vertical
MAX_ANGLE = 0.55  # rad from the starting orientation

# The task's cost. A value costs (value/scale)² per second.
LATENESS_COST = 2.0  # per second
SETTLED_RATE = 5.0  # 1/s; for a PRECISE target that makes 0.02 m/s and 0.15 rad/s
JERK_SCALES = (30.0, 150.0)  # m/s³ and rad/s³
JERK_CUTOFF = 9.0  # Hz
VIBRATION_SCALES = (4.0, 0.4)  # N and Nm
VIBRATION_CUTOFF = 2.0  # Hz

# A second-order Butterworth low pass of one signal.
_LOW_PASS = record_type(
    y=float,  # its output
    dy=float,  # y', per second
)


class CostFilters(NamedTuple):
    """The filters behind the task's cost."""

    twist: Records  # (arms, 6) of _LOW_PASS
    wrench: Records  # (arms, 6) of _LOW_PASS


class TrueMotion(NamedTuple):
    """The arms at the end of the tick."""

    tool_poses: Array  # (arms, 7)
    tool_twists: Array  # (arms, 6) in m/s and rad/s
    hand_wrenches: Array  # (arms, 6) of the hand on the tool, in N and Nm


class GuideTask(Task):
    """The person takes the tool to four targets, two far and two precise, and lets go."""

    summary = "the tool is guided to targets that only the person sees, some far and some precise"
    report_columns = (  # defined in `bench/metrics`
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
    admittance: ClassVar = Task.admittance | {"stiffness": (0.0, 0.0)}  # N/m and Nm/rad
    truth_shapes: ClassVar = {
        "goal": (7,),  # the present target; before the first, the starting pose
        "tolerance": (2,),  # of that target, in m and rad
        "due": (),  # 1 once the person meant to have reached it, else 0
        "late": (),  # 1 while it is due and the tool has not settled, else 0
    }
    compares_laws = True  # so each law has tuned default gains, and runs behind the stability guard

    def start(self, arm: Arm, simulation: Simulation, dt: float) -> None:
        super().start(arm, simulation, dt)
        truth = self.truth
        self.goals = truth["goal"]
        targets = TargetReport(pose=truth["goal"], tolerance=truth["tolerance"], due=truth["due"])
        self._people = GuidingPeople(simulation, dt, targets)

        self._filters = CostFilters(
            twist=np.zeros((self.num_arms, 6), _LOW_PASS),
            wrench=np.zeros((self.num_arms, 6), _LOW_PASS),
        )
        motion = TrueMotion(truth["true_pose"], truth["true_twist"], truth["hand_wrench"])
        # The kernel keeps these arrays, which the simulation updates in place.
        self._update_cost = bind(_update_cost, self._filters, targets, motion, dt, truth["late"], self.task_cost)

    def initialize_episode(self, i: int, start: EpisodeStart) -> None:
        self.goals[i] = start.pose
        self.truth["tolerance"][i] = FAR.tolerance  # a placeholder, since nothing is due before the first target
        self.truth["due"][i] = 0
        self.truth["late"][i] = 0
        self._filters.twist[i] = 0
        self._filters.wrench[i] = 0

        if start.person is not None:  # None under person=None or a Script
            rng = start.rng
            target_times = TARGET_TIMES + rng.uniform(-TIME_JITTER, TIME_JITTER, len(TARGET_TIMES))
            release_time = RELEASE_TIME + rng.uniform(-TIME_JITTER, TIME_JITTER)
            targets = draw_targets(start.pose, target_times, rng)
            self._people.initialize_episode(i, start.person, targets, release_time, rng)

    def update_human(self, times: Array, previous_references: Array, references: Array) -> None:
        """`times` (arms,) is each arm's time since its reset, in s. The person ignores the reference."""
        self._people.update(times)

    def after_step(self) -> None:
        self._update_cost()


def draw_targets(start_pose: Array, times: Array, rng: np.random.Generator) -> list[Target]:
    """A random walk within the workspace about `start_pose` (7,), with a target for each of `times` (s)."""
    start_position = start_pose[:3]
    start_orientation = Rotation.from_quat(start_pose[3:], scalar_first=True)
    workspace_axes = Rotation.from_euler("z", math.atan2(start_position[1], start_position[0]))

    targets = []
    translation = np.zeros(3)  # from the start, in the workspace's axes
    rotvec = np.zeros(3)  # from the start, in base axes
    for time, index in zip(times, rng.permutation(len(TARGET_KINDS)), strict=True):
        kind = TARGET_KINDS[index]
        translation = _step_within(translation, kind.distance_range, np.array(WORKSPACE_RADII), rng)
        rotvec = _step_within(rotvec, kind.angle_range, np.full(3, MAX_ANGLE), rng)

        position = start_position + workspace_axes.apply(translation)
        orientation = Rotation.from_rotvec(rotvec) * start_orientation
        targets.append(Target(time, np.append(position, orientation.as_quat(scalar_first=True)), kind.tolerance))
    return targets


def _step_within(point: Array, length_range: tuple[float, float], radii: Array, rng: np.random.Generator) -> Array:
    """The end of a random step from `point`. It is drawn again until it lies in the ellipsoid with these radii."""
    while True:
        candidate = point + rng.uniform(*length_range) * random_direction(rng)
        if np.linalg.norm(candidate / radii) <= 1:
            return candidate


@kernel
def _update_cost(
    filters: CostFilters, targets: TargetReport, motion: TrueMotion, dt: float, late: Array, task_cost: Array
) -> None:
    """Advance the filters one tick, and write `late` and `task_cost`, each of shape (arms,)."""
    for i in range(len(task_cost)):
        twist = motion.tool_twists[i]
        wrench = motion.hand_wrenches[i]
        is_settled = _is_settled(motion.tool_poses[i], twist, targets.pose[i], targets.tolerance[i])
        late[i] = 0.0 if is_settled else targets.due[i]

        cost = 0.0
        for subspace in SUBSPACES:  # 0 is translation, and 1 rotation
            for axis in range(3 * subspace, 3 * subspace + 3):
                jerk = _second_derivative(filters.twist[i, axis], twist[axis], JERK_CUTOFF, dt)
                vibration = _high_pass(filters.wrench[i, axis], wrench[axis], VIBRATION_CUTOFF, dt)
                cost += (jerk / JERK_SCALES[subspace]) ** 2 + (vibration / VIBRATION_SCALES[subspace]) ** 2
        task_cost[i] = cost + LATENESS_COST * late[i]


@kernel
def _is_settled(pose: Array, twist: Array, target: Array, tolerance: Array) -> bool:
    errors = displacement(pose_of(pose), pose_of(target))
    for subspace in SUBSPACES:
        is_close = norm(errors[subspace]) < tolerance[subspace]
        is_slow = norm(vector_at(twist, 3 * subspace)) < SETTLED_RATE * tolerance[subspace]
        if not (is_close and is_slow):
            return False
    return True


@kernel
def _second_derivative(state: Record, signal: float, cutoff: float, dt: float) -> float:
    """Advance the low pass y'' = ω²·(signal - y) - √2·ω·y' by the implicit midpoint rule. Return y'' at mid-tick.

    `cutoff` is ω/2π, in Hz. If the signal is a velocity, y'' is its filtered jerk.
    """
    omega = 2.0 * math.pi * cutoff
    numerator = omega**2 * (signal - state.y - 0.5 * dt * state.dy) - math.sqrt(2.0) * omega * state.dy
    ddy = numerator / (1.0 + omega * dt / math.sqrt(2.0) + 0.25 * (omega * dt) ** 2)
    state.y += dt * (state.dy + 0.5 * dt * ddy)
    state.dy += dt * ddy
    return ddy


@kernel
def _high_pass(state: Record, signal: float, cutoff: float, dt: float) -> float:
    """The Butterworth high pass of `signal`, which is y''/ω² of its low pass."""
    return _second_derivative(state, signal, cutoff, dt) / (2.0 * math.pi * cutoff) ** 2
