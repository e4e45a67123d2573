"""Collide: the arm makes a reach, and a link runs into a ball that the controller knows nothing of.

Reference: the tool's pose along a straight line in joint space, from the starting posture q₀ through the `reach` Δq:

    q(t) = q₀ + progress(t)·Δq,  where progress(t) = minimum_jerk((t - REACH_START) / REACH_DURATION)

Scene: a soft, frictionless ball, placed so that a randomly chosen link meets it first, about half-way.

Person: none.

Reward per tick of dt seconds, as in `reward.py`, where C is the ball's force on the arm:

    before the first touch    -dt·min(30, d / 0.1 m + θ / 0.4 rad + (LAG_COST if d > MAX_LAG))
    from then on              -dt·min(30, (C / 20 N)²)

The tool is a distance d and an angle θ from the reference. The cost of lagging keeps standing still from paying.

A planar arm with two joints runs `PlanarCollideTask` instead, which has another reference and scene.
"""

import math
from typing import NamedTuple

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError, UnsuitableError
from pliant.envs.tasks.base import MAX_OBSTACLE_STIFFNESS, EpisodeStart, Task
from pliant.envs.tasks.planar_arm import is_double_pendulum
from pliant.numerics.jit import bind, kernel
from pliant.numerics.se3 import put_pose
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import forward_kinematics, tool_poses
from pliant.robots.dynamics.surface_points import Surface, point_jacobians
from pliant.robots.robot import Robot
from pliant.sim.fixtures.obstacle import Obstacle
from pliant.sim.hand_trajectories import minimum_jerk, random_direction
from pliant.sim.simulation import Simulation

# The reach. Its speed peaks near the 0.25 m/s that is customary beside people.
REACH_START = 0.5  # s
REACH_DURATION = 2.0  # s
REACH_LENGTH_RANGE = (0.22, 0.3)  # m, in a random direction
REACH_AXIS_SCALES = (1.0, 1.0, 0.6)  # factors on its x, y and z, which flatten it
SINGULAR_VALUE_CUTOFF = 0.02  # relative, in the pseudo-inverse that turns it into Δq

# The reward.
MAX_LAG = 0.05  # m
LAG_COST = 20.0  # per second

# The ball, and the search for its place.
BALL_RADIUS = 0.08  # m
BALL_STIFFNESS = 5000.0  # N/m, by default
TOUCH_PROGRESS_RANGE = (0.35, 0.55)  # the progress at which the link meets it
MIN_APPROACH = 0.05  # m per unit of progress, of the point that is hit, along its normal
MIN_APPROACH_COSINE = 0.7  # of the angle between that point's velocity and its normal
CLEARANCE = 0.01  # m between the ball and the other links, until the touch
MAX_OVERLAP = 0.002  # m between the ball and the link that is hit, until the touch
CLEARANCE_CHECKS = 4  # postures between the start and the touch
MAX_ATTEMPTS = 200
ATTEMPTS_PER_LINK = 20  # some links are hard to hit first, and need several tries

# The experiment of De Luca and Mattone, section V.
PLANAR_GOAL = (math.pi / 2, 0.0)  # q_d in rad: stretched out horizontally
PLANAR_BANDWIDTH = 3.0  # rad/s; the paper gives no gains
DISC_OFFSET = (0.4, 0.0, 0.0)  # m from the first joint to the disc's centre C
DISC_RADIUS = 0.2  # ρ, in m
DISC_STIFFNESS = 50.0  # K_c, in N/m, by default
ROD_RADIUS = 0.006  # m. The paper's links have no thickness, so the simulated disc is smaller by this much.


class Reaches(NamedTuple):
    """Each arm's straight line in joint space."""

    start_postures: Array  # (arms, joints) q₀, in rad
    displacements: Array  # (arms, joints) Δq, in rad


class CollideTask(Task):
    """The arm makes a reach, and a link meets a ball. From then on only the force counts, not the reference."""

    summary = "a link runs into an obstacle"
    report_columns = (
        "peak_force",
        "final_force",
        "detection_delay",
        "undetected",
        "false_detection",
        "right_link",
        "faint_hit",
        "failed",
    )
    seconds = 3.5
    has_hand = False
    needs_scene = True
    max_obstacle_stiffness = MAX_OBSTACLE_STIFFNESS
    fixture: Obstacle

    @classmethod
    def for_robot(cls, robot: Robot) -> type[Task]:
        if is_double_pendulum(robot):
            return PlanarCollideTask
        return cls

    def __init__(self, obstacle_stiffness: float | None = None) -> None:
        self.fixture = Obstacle(radius=BALL_RADIUS, stiffness=obstacle_stiffness or BALL_STIFFNESS)

    def start(self, arm: Arm, simulation: Simulation, dt: float) -> None:
        super().start(arm, simulation, dt)
        self.surface = Surface.of(arm)
        self._hittable_links = np.unique(self.surface.links[self.surface.links > 0])
        if len(self._hittable_links) == 0:
            raise InputError(f"Collide needs shapes on the links, and the {arm.robot.name}'s file has none.")

        self.goals = self.goals.copy()  # after the touch, the goal is no longer the reference
        self._has_touched = np.zeros(self.num_arms, dtype=bool)

        n = arm.joint_count
        self._reaches = Reaches(np.zeros((self.num_arms, n)), np.zeros((self.num_arms, n)))
        self._write_references = bind(_write_references, arm.chain, self._reaches, np.zeros(n), np.zeros((6, n)))

    def initialize_episode(self, i: int, start: EpisodeStart) -> None:
        reach, centre = self.draw_collision(start)
        self._reaches.start_postures[i] = start.posture
        self._reaches.displacements[i] = reach
        self._has_touched[i] = False
        self.fixture.place(i, np.array([*centre, 1, 0, 0, 0]))

    def update_reference(self, times: Array, start_poses: Array, references: Array) -> None:
        self._write_references(self.progress(times), references)

    def update_human(self, times: Array, previous_references: Array, references: Array) -> None:
        """No one is there."""

    def after_step(self) -> None:
        poses = self.truth["true_pose"]
        references = self.simulation.observation["reference"]
        self._has_touched |= self.truth["contact_link"] >= 0
        self.goals[:] = np.where(self._has_touched[:, None], poses, references)

        squared_lag = np.square(self.goals - poses)[:, :3].sum(axis=1)
        self.task_cost[:] = np.where(squared_lag > MAX_LAG**2, LAG_COST, 0.0)

    def progress(self, times: Array) -> Array:
        """The fraction of the reach that the reference has covered at `times` (s); shape (arms,)."""
        return np.array([minimum_jerk((time - REACH_START) / REACH_DURATION) for time in times.tolist()])

    def draw_collision(self, start: EpisodeStart) -> tuple[Array, Array]:
        """A reach Δq (rad), and a centre (m) for the ball at which a randomly chosen link is the first to meet it."""
        rng = start.rng
        _, jacobians = tool_poses(self.arm.chain, start.posture)
        inverse_jacobian = np.linalg.pinv(jacobians[0], rcond=SINGULAR_VALUE_CUTOFF)

        for attempt in range(MAX_ATTEMPTS):
            if attempt % ATTEMPTS_PER_LINK == 0:
                link = int(rng.choice(self._hittable_links))
            translation = rng.uniform(*REACH_LENGTH_RANGE) * random_direction(rng) * REACH_AXIS_SCALES
            reach = inverse_jacobian[:, :3] @ translation
            touch_progress = rng.uniform(*TOUCH_PROGRESS_RANGE)

            candidates = self._centres_ahead_of(link, start.posture + touch_progress * reach, reach)
            if len(candidates) == 0:
                continue
            centre = candidates[rng.choice(len(candidates))]

            steps = np.linspace(0, touch_progress, CLEARANCE_CHECKS)
            if all(self._is_clear(centre, link, start.posture + progress * reach) for progress in steps):
                return reach, centre
        raise InputError(f"Found no place for the obstacle that the {self.arm.robot.name} meets from this posture.")

    def _centres_ahead_of(self, link: int, posture: Array, reach: Array) -> Array:
        """The centres (candidates, 3) of balls that touch `link` in `posture`, and that it meets nearly head-on."""
        points, normals = self.surface.at(posture)
        is_on_link = self.surface.links == link
        points = points[is_on_link]
        normals = normals[is_on_link]

        velocities = np.einsum("kja,j->ka", point_jacobians(self.arm, posture, link, points), reach)
        approach = np.sum(velocities * normals, axis=1)
        min_approach = np.maximum(MIN_APPROACH, MIN_APPROACH_COSINE * np.linalg.norm(velocities, axis=1))
        centres = points + self.fixture.radius * normals
        return centres[approach > min_approach]

    def _is_clear(self, centre: Array, link: int, posture: Array) -> bool:
        """Whether the arm in `posture` keeps away from a ball at `centre`. Only `link` may graze it."""
        points, _ = self.surface.at(posture)
        margins = np.where(self.surface.links == link, -MAX_OVERLAP, CLEARANCE)
        distances = np.linalg.norm(points - centre, axis=1)
        return bool((distances > self.fixture.radius + margins).all())


class PlanarCollideTask(CollideTask):
    """The experiment of De Luca and Mattone: a hanging 2R arm swings up toward the horizontal, and meets a disc.

    The paper regulates the joints to PLANAR_GOAL. The reference is the critically damped response to that step, so
    tracking it does the same. With ω = PLANAR_BANDWIDTH,

        progress(t) = 1 - (1 + ω·t)·exp(-ω·t)

    The links may have any lengths, as long as they reach the disc. The reward is that of `CollideTask`.
    """

    seconds = 25.0
    sensor = None
    max_obstacle_stiffness = MAX_OBSTACLE_STIFFNESS / 100  # since its links are so light

    def __init__(self, obstacle_stiffness: float | None = None) -> None:
        self.fixture = Obstacle(radius=DISC_RADIUS - ROD_RADIUS, stiffness=obstacle_stiffness or DISC_STIFFNESS)

    def start(self, arm: Arm, simulation: Simulation, dt: float) -> None:
        super().start(arm, simulation, dt)
        self._disc_centre = arm.placements[0][:3, 3] + DISC_OFFSET

        points_at_goal, _ = self.surface.at(np.array(PLANAR_GOAL))
        if np.linalg.norm(points_at_goal - self._disc_centre, axis=1).min() > self.fixture.radius:
            raise UnsuitableError(
                f"The {arm.robot.name}'s shapes do not reach the disc of De Luca and Mattone, which has a radius of "
                f"{DISC_RADIUS:g} m and is centred {DISC_OFFSET[0]:g} m from the first joint."
            )

        home_poses, _ = tool_poses(arm.chain, np.array(arm.robot.home))
        if home_poses[0, 2] <= self.floor:
            raise UnsuitableError(
                f"The {arm.robot.name}'s tool hangs below its base, so every episode would fail. Raise its first joint."
            )

    def progress(self, times: Array) -> Array:
        return 1 - (1 + PLANAR_BANDWIDTH * times) * np.exp(-PLANAR_BANDWIDTH * times)

    def draw_collision(self, start: EpisodeStart) -> tuple[Array, Array]:
        return PLANAR_GOAL - start.posture, self._disc_centre


@kernel
def _write_references(
    chain: Array, reaches: Reaches, q: Array, jacobian: Array, progress: Array, references: Array
) -> None:
    """Write the tool's pose at q₀ + progress·Δq. `q` (joints,) and `jacobian` (6, joints) are scratch."""
    for i in range(len(progress)):
        for j in range(len(q)):
            q[j] = reaches.start_postures[i, j] + progress[i] * reaches.displacements[i, j]
        put_pose(references[i], forward_kinematics(chain, q, jacobian))
