"""Episodes of a task on a batch of simulated arms."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pliant.core.types import Array, Flags
from pliant.core.validation import InputError, broadcast_to_size, check_array, one_of
from pliant.envs.backends.base import Backend, not_finite
from pliant.envs.human.mouse_hand import MouseHand
from pliant.envs.human.person import Person, with_stiffness
from pliant.envs.human.script import Script
from pliant.envs.options import Options
from pliant.envs.tasks.base import EpisodeStart
from pliant.envs.tasks.reward import score
from pliant.hardware.supervisor import Supervisor
from pliant.numerics.jit import bind, kernel
from pliant.numerics.linalg import copy_into
from pliant.robots.dynamics.kinematics import tool_poses
from pliant.sim.hand import no_intents, set_hand
from pliant.sim.realism import Realism
from pliant.sim.rendering.camera import Camera
from pliant.sim.simulation import Simulation, episode_streams


class SimulatedBackend(Backend):
    def __init__(self, options: Options, count: int) -> None:
        (self._task, self.arm) = options.make_task_and_arm()
        self._person = options.make_person()
        self.dt, self.ticks = options.timing(self.arm, self._task)
        realism = Realism.of(options.realism)
        robot = self.arm.robot
        self._population = options.population
        self._start_spread = realism.start_spread
        self._takes_torque = options.control == "torque"
        self.simulation = Simulation(
            self.arm,
            count,
            self.dt,
            realism.physics_step,
            threads=options.threads,
            takes_torque=self._takes_torque,
            is_shown=options.render_mode is not None,
            fixture=self._task.fixture,
            further_truth=self._task.truth_shapes,
        )
        self._task.start(self.arm, self.simulation, self.dt)
        self.observation = self.simulation.observation
        self.truth = self.simulation.truth
        self.setup = dataclasses.replace(options.setup(self.arm, self._task), knows_servo=True)

        self.ground_truth = lambda: (self.truth["wrench"], self.truth["tau_ext"])

        self._lower = robot.per_joint(robot.limits.lower)
        self._upper = robot.per_joint(robot.limits.upper)
        self._supervisor = Supervisor(dataclasses.replace(self.setup, num_arms=count, batched=True))
        self._shape = (count, robot.joint_count)
        self._everyone, self._starts, self._last_references = np.ones(count, dtype=bool), *np.zeros((2, count, 7))
        self._ticks_left, self._times, self.rewards = np.zeros((3, count))
        self.failed, self.ended = np.zeros((2, count), dtype=bool)
        observed = self.observation["time"], self.observation["reference"]
        self._begin_tick = bind(
            _begin_tick, self.dt, *observed, self._times, self._last_references, self._ticks_left, self.ended
        )
        self._score = bind(
            score,
            self.dt,
            self._task.floor,
            self._ticks_left,
            robot.per_joint(robot.limits.speed),
            self._supervisor.faults,
            self._task.goals,
            self._task.task_cost,
            self.truth["true_pose"],
            self.truth["true_dq"],
            self.truth["hand_wrench"],
            self.truth.get("contact_force", np.zeros((count, 3))),
            self.truth["grip"],
            self.rewards,
            self.failed,
        )
        self._camera: Camera | None = None
        self.mouse_hand: MouseHand | None = None  # stands in for the person until the next reset

    def reset(self, arms: Flags, rngs: Sequence[np.random.Generator], options: Mapping[str, Any] | None = None) -> None:
        """Begin new episodes on the chosen arms. `options["q"]` sets where they start."""
        for name in options or {}:
            one_of("reset option", name, ["q", "hand_stiffness"])
        given = self._given_postures(options or {})
        people = self._given_people(options or {})
        simulation = self.simulation
        postures = np.zeros(self._shape)
        robot_rngs = list(rngs)
        for i in np.flatnonzero(arms).tolist():
            robot_rngs[i], start_rng, person_rng, task_rng = episode_streams(rngs[i])
            scatter = self._start_spread * start_rng.uniform(-1, 1, self.arm.joint_count)
            postures[i] = (
                np.clip(self.arm.robot.home + scatter, self._lower, self._upper) if given is None else given[i]
            )
            self._starts[i] = tool_poses(self.arm.chain, postures[i])[0][0]
            person = people[i].draw(self._population, person_rng) if people else None
            if person:
                set_hand(simulation.hands[i], person)
            self._task.initialize_episode(i, EpisodeStart(postures[i], self._starts[i], person, task_rng))
        simulation.intents[arms] = no_intents(1)
        self.mouse_hand = None
        if isinstance(self._person, Script):
            self._person.play(arms, np.zeros(len(arms)), simulation.intents)
        simulation.reset(arms, postures, robot_rngs)
        self._supervisor.restart(arms, postures)
        self.observation["reference"][arms] = self._starts[arms]
        self._ticks_left[arms] = self.ticks
        self.rewards[arms] = 0.0
        self.failed[arms] = False
        self.ended[arms] = False

    def step(self, actions: Array) -> None:
        """Advance every arm one tick. The supervisor stands between the actions and the servo."""
        commands = actions if self._takes_torque else self._supervisor.supervise(self.observation, actions)
        if commands is None or (self._takes_torque and not np.isfinite(actions).all()):
            raise not_finite(actions)
        simulation = self.simulation
        times = self._times
        references = self.observation["reference"]
        self._begin_tick()
        self._task.update_reference(times, self._starts, references)
        if self.mouse_hand:
            self.mouse_hand.update_target()
        elif isinstance(self._person, Script):
            self._person.play(self._everyone, times, simulation.intents)
        elif self._person is not None:
            self._task.update_human(times, self._last_references, references)
        simulation.step(commands)
        self._task.after_step()
        self._score()

    def true_model(self, i: int) -> Any:
        return self.simulation.true_model(i)

    def render(self, i: int, estimate: Array | None = None) -> Any:
        model = self.simulation.true_model(i)
        if self._camera is None:
            self._camera = Camera(model, self.truth["true_q"][i])
        truth = {key: value[i] for key, value in self.truth.items()}
        return self._camera.render(model, truth, self.observation["reference"][i], estimate)

    def close(self) -> None:
        if self._camera is not None:
            self._camera.close()
            self._camera = None

    def _given_people(self, options: Mapping[str, Any]) -> list[Person]:
        count = len(self.rewards)
        if "hand_stiffness" not in options:
            return [self._person] * count if isinstance(self._person, Person) else []
        stiffnesses = broadcast_to_size(
            "hand_stiffness", check_array("hand_stiffness", options["hand_stiffness"]), count
        )
        return [with_stiffness(self._person, stiffness) for stiffness in stiffnesses]

    def _given_postures(self, options: Mapping[str, Any]) -> Array | None:
        if "q" not in options:
            return None
        q = check_array("The starting q", options["q"])
        if q.shape not in (self._shape, self._shape[1:]):
            raise InputError(f"The starting q needs {self.arm.joint_count} values per arm, got shape {q.shape}.")
        for *_, j in np.argwhere((q < self._lower) | (q > self._upper)):
            raise InputError(
                f"The starting q is outside joint {j}'s limits of {self._lower[j]:g} to {self._upper[j]:g} rad."
            )
        return np.broadcast_to(q, self._shape)


@kernel
def _begin_tick(
    dt: float, now: Array, references: Array, times: Array, last_references: Array, ticks_left: Array, ended: Flags
) -> None:
    for i in range(len(now)):
        ticks_left[i] -= 1.0
        times[i] = now[i] + dt
        ended[i] = ticks_left[i] <= 0.0
        copy_into(last_references[i], references[i])
