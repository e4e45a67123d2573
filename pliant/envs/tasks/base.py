"""The interface of a task."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pliant.core.types import Array
from pliant.interface.setup import DEFAULT_ADMITTANCE_GAINS
from pliant.robots.arm import Arm
from pliant.sim.fixtures.base import Fixture
from pliant.sim.hand_trajectories import Move, Moves
from pliant.sim.simulation import Simulation


@dataclass(frozen=True)
class EpisodeStart:
    """How one arm's episode starts. `person` has the figures of `Person`, if there is one."""

    posture: Array
    pose: Array
    person: dict[str, float] | None
    rng: np.random.Generator


class Task:
    """What a batch of arms is asked to do, and what is done to them. All of it is relative to their start.

    The reward measures the tool against `goals` (arms, 7), and adds `task_cost` (arms,) per second.
    """

    summary: ClassVar[str] = ""  # a line for `pliant list` and the report
    report_columns: ClassVar[tuple[str, ...]] = ()  # metrics; the first ranks, after the share of failed episodes
    seconds: ClassVar[float]
    admittance: ClassVar[dict[str, tuple[float, float]]] = DEFAULT_ADMITTANCE_GAINS  # the default gains of a controller
    floor: ClassVar[float] = 0.0  # m; the episode fails if the tool sinks below it
    sensor: ClassVar[str | None] = "mini45"
    truth_shapes: ClassVar[dict[str, tuple[int, ...]]] = {}  # its own keys in `info`
    needs_scene: ClassVar[bool] = False  # if so, it cannot run on hardware
    has_hand: ClassVar[bool] = True
    compares_laws: ClassVar[bool] = False  # if so, each law has tuned defaults, and all run behind the guard
    fixture: Fixture | None = None

    def attach_payload(self, arm: Arm, has_users_payload: bool) -> Arm:
        """The arm with whatever this task has it carry."""
        return arm

    def start(self, arm: Arm, simulation: Simulation, dt: float) -> None:
        self._arm = arm
        self._simulation = simulation
        self._dt = dt
        self.goals = simulation.observation["reference"]
        self.task_cost = np.zeros(len(self.goals))
        self._moves = Moves(len(self.goals))

    def initialize_episode(self, i: int, beginning: EpisodeStart) -> None:
        """Draw arm i's episode, before the simulation is reset."""
        if beginning.person is not None:
            self._moves.plan(i, self.moves(beginning.rng), beginning.person)

    def moves(self, rng: np.random.Generator) -> list[Move]:
        """Draw the person's moves for one episode."""
        return []

    def update_reference(self, times: Array, starts: Array, references: Array) -> None:
        """Write the poses (arms, 7) that are asked for at `times`. By default the arm should stay put."""
        references[:] = starts

    def update_human(self, times: Array, before: Array, after: Array) -> None:
        """Set what the person intends at `times`, a tick ahead, as the reference goes `before` → `after`."""
        simulation = self._simulation
        self._moves.intend(times, self._dt, before, after, simulation.truth["true_pose"], simulation.intents)

    def after_step(self) -> None:
        """Take note of the tick just simulated, before it is scored."""
