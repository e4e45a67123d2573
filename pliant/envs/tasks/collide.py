"""The `CollideTask` task."""

import math

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.envs.tasks.base import EpisodeStart, Task
from pliant.numerics.jit import kernel
from pliant.numerics.se3 import put_pose
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import forward_kinematics, tool_poses
from pliant.robots.dynamics.surface_points import Surface, point_jacobians
from pliant.sim.fixtures.obstacle import Obstacle
from pliant.sim.hand_trajectories import minimum_jerk, random_direction
from pliant.sim.simulation import Simulation

START, DURATION = 0.5, 2.0  # s of the reach, which peaks near the 0.25 m/s that is usual beside people
LEAST_APPROACH = 0.05  # m per whole reach, along the normal of the place that is hit
BALKING, BALKING_COST = 0.05, 20.0  # m behind the reference before any touch, and its cost per second
PLANAR_GOAL, PLANAR_RATE = (math.pi / 2, 0.0), 3.0  # rad; 1/s
_ATTEMPTS = 200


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
    fixture: Obstacle

    def __init__(self, stiffness: float | None = None) -> None:
        self.fixture = Obstacle(radius=0.08, stiffness=stiffness or 5000.0)

    def start(self, arm: Arm, simulation: Simulation, dt: float) -> None:
        super().start(arm, simulation, dt)
        self._surface = Surface.of(arm)
        count = len(self.goals)
        if not (self._surface.links > 0).any():
            raise InputError(f"Collide needs shapes on the links, and the {arm.robot.name}'s file has none.")
        self.goals = self.goals.copy()
        self._has_touched = np.zeros(count, dtype=bool)
        self._postures, self._reaches = np.zeros((2, count, arm.joint_count))
        self._scratch = np.zeros(arm.joint_count), np.zeros((6, arm.joint_count))

    def initialize_episode(self, i: int, beginning: EpisodeStart) -> None:
        self._postures[i] = beginning.posture
        self._has_touched[i] = False
        self._reaches[i], centre = self._draw(beginning)
        self.fixture.place(i, np.array([*centre, 1, 0, 0, 0]))

    def update_reference(self, times: Array, starts: Array, references: Array) -> None:
        _refer(self._arm.chain, self._postures, self._reaches, self._progress(times), references, *self._scratch)

    def update_human(self, times: Array, before: Array, after: Array) -> None:
        """No one is there."""

    def after_step(self) -> None:
        truth = self._simulation.truth
        references = self._simulation.observation["reference"]
        self._has_touched |= truth["contact_link"] >= 0
        self.goals[:] = np.where(self._has_touched[:, None], truth["true_pose"], references)
        self.task_cost[:] = BALKING_COST * (np.square(self.goals - truth["true_pose"])[:, :3].sum(axis=1) > BALKING**2)

    def _progress(self, times: Array) -> Array:
        return np.array([minimum_jerk((time - START) / DURATION) for time in times.tolist()])

    def _draw(self, beginning: EpisodeStart) -> tuple[Array, Array]:
        """A reach of the joints, and a place for the ball at which a randomly chosen link is first to meet it."""
        rng = beginning.rng
        posture = beginning.posture
        surface = self._surface
        radius = self.fixture.radius
        inverse = np.linalg.pinv(tool_poses(self._arm.chain, posture)[1][0], rcond=0.02)
        for attempt in range(_ATTEMPTS):
            if attempt % 20 == 0:  # some links are hard to hit first, and deserve several tries
                link = int(rng.choice(np.unique(surface.links[surface.links > 0])))
            reach = inverse[:, :3] @ (rng.uniform(0.22, 0.3) * random_direction(rng) * (1, 1, 0.6))
            touch = rng.uniform(0.35, 0.55)
            points, normals = (values[surface.links == link] for values in surface.at(posture + touch * reach))
            speeds = np.einsum("kja,j->ka", point_jacobians(self._arm, posture + touch * reach, link, points), reach)
            leading = np.flatnonzero(
                np.sum(speeds * normals, axis=1) > np.maximum(LEAST_APPROACH, 0.7 * np.linalg.norm(speeds, axis=1))
            )
            if not len(leading):
                continue
            centre = (points + radius * normals)[rng.choice(leading)]
            on_the_way = (surface.at(posture + share * reach)[0] for share in np.linspace(0, touch, 4))
            margins = np.where(surface.links == link, -0.002, 0.01)
            if all((np.linalg.norm(passing - centre, axis=1) > radius + margins).all() for passing in on_the_way):
                return reach, centre
        raise InputError(f"Found no place for the obstacle that the {self._arm.robot.name} meets from this posture.")


class PlanarCollideTask(CollideTask):
    """The experiment of De Luca and Mattone: the 2R arm swings up toward the horizontal, and meets a disc.

    The reference is the critically damped response to their step, so that to track it is to regulate to their goal.
    """

    seconds = 25.0
    sensor = None

    def __init__(self, stiffness: float | None = None) -> None:
        self.fixture = Obstacle(radius=0.2 - 0.006, stiffness=stiffness or 50.0)  # their rods have no thickness

    def _progress(self, times: Array) -> Array:
        return 1 - (1 + PLANAR_RATE * times) * np.exp(-PLANAR_RATE * times)

    def _draw(self, beginning: EpisodeStart) -> tuple[Array, Array]:
        return PLANAR_GOAL - beginning.posture, self._arm.placements[0][:3, 3] + (0.4, 0, 0)


@kernel
def _refer(
    chain: Array, postures: Array, reaches: Array, progress: Array, references: Array, q: Array, jacobian: Array
) -> None:
    for i in range(len(progress)):
        for j in range(len(q)):
            q[j] = postures[i, j] + progress[i] * reaches[i, j]
        put_pose(references[i], forward_kinematics(chain, q, jacobian))
