"""The base class of tasks."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import UnsuitableError
from pliant.envs.human.person import PersonParams
from pliant.interface.setup import DEFAULT_ADMITTANCE_GAINS
from pliant.robots.arm import Arm
from pliant.robots.robot import Robot
from pliant.sim.fixtures.base import Fixture
from pliant.sim.hand_trajectories import Move, Moves
from pliant.sim.simulation import Simulation

MAX_OBSTACLE_STIFFNESS = 50_000.0  # N/m; a stiffer contact would need a shorter physics step


@dataclass(frozen=True)
class EpisodeStart:
    """How one arm's episode starts."""

    posture: Array  # (joints,) in rad
    pose: Array  # (7,) of the tool in that posture
    person: PersonParams | None  # None if there is no one, or a `Script` in their place
    rng: np.random.Generator  # for all that the task draws in this episode


class Task:
    """What a batch of arms is asked to do, and what is done to them.

    To add a task, subclass this in a new file and add a line to `registry.py`. `push.py` is the shortest example.
    Set `seconds`, `summary` and `report_columns`, and override the hooks that you need. They run in this order:

        when the environment is made
            for_robot           choose a variant of the task, or refuse the robot
            __init__            make the `fixture`
            attach_payload      put the task's load on the arm
            start               allocate arrays, once the simulation exists
        at each reset, for each arm that restarts
            initialize_episode  draw the episode; by default it calls `moves`
            (the simulation is reset)
        at each tick, for all arms at once
            update_reference    write the pose that the controller is asked to hold
            update_human        set what the person intends; skipped unless the option `person` is a `Person`
            (the simulation advances)
            after_step          update `goals`, `task_cost` and the task's keys in `truth`
            (the reward is computed: see `reward.py`)

    On hardware there is no simulation, and only `for_robot`, `__init__` and `update_reference` run.

    A pose is x y z qw qx qy qz in the base frame. Arms start in different postures, so place everything relative to
    the start. Kernels are bound to the arrays below, so after `start` change them in place and never replace them.

    Attributes:
        arm: The nominal arm, with its sensor and payload.
        simulation: The simulated arms.
        truth: The simulation's ground truth, which the environment returns as `info`.
        dt: The length of a tick, in s.
        num_arms: The number of arms in the batch.
        goals: The poses from which the reward measures the tool's error; shape (arms, 7). By default this is the
            same array as the reference.
        task_cost: What the task adds to the reward's cost, per second; shape (arms,). By default it stays zero.
        fixture: What stands in the scene for the arm to touch. By default there is nothing.
    """

    # For `pliant list` and the benchmark's report.
    summary: ClassVar[str] = ""  # one line
    report_columns: ClassVar[tuple[str, ...]] = ()  # metrics; the first ranks, after the fraction of failed episodes

    # Defaults, which the user may override.
    seconds: ClassVar[float]  # the length of an episode
    sensor: ClassVar[str | None] = "mini45"  # the wrist sensor
    admittance: ClassVar[dict[str, tuple[float, float]]] = DEFAULT_ADMITTANCE_GAINS  # a controller's gains

    # What kind of task it is.
    truth_shapes: ClassVar[dict[str, tuple[int, ...]]] = {}  # the keys that it adds to `truth`, with one arm's shapes
    floor: ClassVar[float] = 0.0  # m; an episode fails if the tool sinks to this height
    has_hand: ClassVar[bool] = True  # if not, control="admittance" is refused
    needs_scene: ClassVar[bool] = False  # if so, hardware is refused
    compares_laws: ClassVar[bool] = False  # if so, each law has tuned defaults, and runs behind the stability guard
    max_obstacle_stiffness: ClassVar[float | None] = None  # N/m; None refuses the option `obstacle_stiffness`
    allows_rigid_obstacle: ClassVar[bool] = False  # whether that option may also be infinite

    fixture: Fixture | None = None

    @classmethod
    def for_robot(cls, robot: Robot) -> type["Task"]:
        """The class that runs this task on `robot`. It raises `UnsuitableError` if there is none."""
        if robot.family == "Planar2R" and robot.joint_count == 2:
            raise UnsuitableError(f"The {robot.name} is the arm of De Luca and Mattone, which has one task: Collide.")
        return cls

    def __init__(self, obstacle_stiffness: float | None = None) -> None:
        """`obstacle_stiffness` is the user's option in N/m, already checked. None asks for the task's default."""

    def attach_payload(self, arm: Arm, has_users_payload: bool) -> Arm:
        """`arm` with the load that the task has it carry. `has_users_payload` says whether `payload` was given."""
        return arm

    def start(self, arm: Arm, simulation: Simulation, dt: float) -> None:
        """Set the attributes. An override calls this first."""
        self.arm = arm
        self.simulation = simulation
        self.truth = simulation.truth
        self.dt = dt
        self.num_arms = len(simulation.hands)
        self.goals = simulation.observation["reference"]
        self.task_cost = np.zeros(self.num_arms)
        self._planned_moves = Moves(self.num_arms)

    def initialize_episode(self, i: int, start: EpisodeStart) -> None:
        """Draw arm i's episode, and clear whatever the task keeps of that arm's last one."""
        if start.person is not None:
            self._planned_moves.plan(i, self.moves(start.rng), start.person)

    def moves(self, rng: np.random.Generator) -> list[Move]:
        """Draw the person's moves for one episode. In each, they grasp the tool, move it, hold it and let go."""
        return []

    def update_reference(self, times: Array, start_poses: Array, references: Array) -> None:
        """Write the reference for the end of the coming tick. By default the arm should stay where it started.

        Args:
            times: Each arm's time at the end of the tick, in s; shape (arms,).
            start_poses: Where each tool began its episode; shape (arms, 7).
            references: The output; shape (arms, 7).
        """
        references[:] = start_poses

    def update_human(self, times: Array, previous_references: Array, references: Array) -> None:
        """Set `simulation.intents` for the coming tick. By default the person makes the `moves`.

        Args:
            times: Each arm's time at the end of the tick, in s; shape (arms,).
            previous_references: The reference at the start of the tick; shape (arms, 7).
            references: The reference at its end; shape (arms, 7).
        """
        tool_poses = self.truth["true_pose"]
        self._planned_moves.update_intents(
            times, self.dt, previous_references, references, tool_poses, self.simulation.intents
        )

    def after_step(self) -> None:
        """Take note of the tick just simulated, before its reward is computed."""
