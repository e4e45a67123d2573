"""The backend that runs a task on a batch of simulated arms."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pliant.core.types import Array, Flags
from pliant.core.validation import InputError, broadcast_to_size, check_array, one_of
from pliant.envs.backends.base import Backend, non_finite_action_error
from pliant.envs.human.mouse_hand import MouseHand
from pliant.envs.human.person import Person, PersonParams, with_stiffness
from pliant.envs.human.script import Script
from pliant.envs.options import Options
from pliant.envs.tasks.base import EpisodeStart
from pliant.envs.tasks.reward import Objective, TrueState, score
from pliant.hardware.supervisor import Supervisor
from pliant.numerics.jit import bind, kernel
from pliant.numerics.linalg import copy_into
from pliant.robots.dynamics.kinematics import tool_poses
from pliant.sim.hand import no_intents, set_hand
from pliant.sim.realism import Realism
from pliant.sim.rendering.camera import Camera
from pliant.sim.simulation import Scene, Simulation, episode_streams


class Tick(NamedTuple):
    """The tick that is being simulated."""

    end_times: Array  # (arms,) s since the episode began
    ticks_left: Array  # (arms,) in the episode, after this one
    is_last: Flags  # (arms,)
    previous_references: Array  # (arms, 7) the reference at its start


class SimulatedBackend(Backend):
    """Simulated arms, behind the supervisor. It calls the task's hooks in the order that `Task` describes.

    Attributes:
        simulation: The physics, the sensors and the hands.
        mouse_hand: If set, it stands in for the person until the next reset.
    """

    def __init__(self, options: Options, num_arms: int) -> None:
        self.task, self.arm = options.make_task_and_arm()
        self._person = options.make_person()
        self.dt, self.ticks = options.timing(self.arm, self.task)
        self.setup = dataclasses.replace(options.setup(self.arm, self.task), knows_servo=True)

        robot = self.arm.robot
        realism = Realism.of(options.realism)
        self._num_arms = num_arms
        self._all_arms = np.ones(num_arms, dtype=bool)
        self._population = options.population
        self._takes_torque = options.control == "torque"
        self._max_start_offset = realism.start_spread  # rad from the home posture
        self._lower_limits = robot.per_joint(robot.limits.lower)
        self._upper_limits = robot.per_joint(robot.limits.upper)

        self.simulation = Simulation(
            self.arm,
            num_arms,
            self.dt,
            realism.physics_step,
            Scene(self.task.fixture, self.task.truth_shapes, has_meshes=options.render_mode is not None),
            takes_torque=self._takes_torque,
            threads=options.threads,
        )
        self.task.start(self.arm, self.simulation, self.dt)
        self._supervisor = Supervisor(dataclasses.replace(self.setup, num_arms=num_arms, batched=True))
        self._camera: Camera | None = None
        self.mouse_hand: MouseHand | None = None

        self.observation = self.simulation.observation
        self.truth = self.simulation.truth
        self.ground_truth = lambda: (self.truth["wrench"], self.truth["tau_ext"])
        self.rewards = np.zeros(num_arms)
        self.terminated = np.zeros(num_arms, dtype=bool)
        self.truncated = np.zeros(num_arms, dtype=bool)

        self._start_poses = np.zeros((num_arms, 7))
        self._tick = Tick(
            end_times=np.zeros(num_arms),
            ticks_left=np.zeros(num_arms),
            is_last=self.truncated,
            previous_references=np.zeros((num_arms, 7)),
        )
        self._begin_tick = bind(
            _begin_tick, self._tick, self.dt, self.observation["time"], self.observation["reference"]
        )
        self._score = self._bind_reward()

    def reset(self, arms: Flags, rngs: Sequence[np.random.Generator], options: Mapping[str, Any] | None = None) -> None:
        options = options or {}
        for name in options:
            one_of("reset option", name, ["q", "hand_stiffness"])
        given_postures = self._given_postures(options)
        people = self._person_per_arm(options)

        postures = np.zeros((self._num_arms, self.arm.joint_count))
        robot_rngs = list(rngs)
        for i in np.flatnonzero(arms).tolist():
            robot_rngs[i], posture_rng, person_rng, task_rng = episode_streams(rngs[i])
            postures[i] = self._draw_posture(posture_rng) if given_postures is None else given_postures[i]
            poses, _ = tool_poses(self.arm.chain, postures[i])
            self._start_poses[i] = poses[0]
            person = self._draw_person(i, people[i], person_rng)
            self.task.initialize_episode(i, EpisodeStart(postures[i], self._start_poses[i], person, task_rng))

        simulation = self.simulation
        self.mouse_hand = None
        simulation.intents[arms] = no_intents(1)
        if isinstance(self._person, Script):
            self._person.play(arms, np.zeros(self._num_arms), simulation.intents)
        simulation.reset(arms, postures, robot_rngs)
        self._supervisor.restart(arms, postures)

        self.observation["reference"][arms] = self._start_poses[arms]
        self._tick.ticks_left[arms] = self.ticks
        self.rewards[arms] = 0.0
        self.terminated[arms] = False
        self.truncated[arms] = False

    def step(self, actions: Array) -> None:
        # Joint targets pass through the supervisor, and torques go straight to the drives.
        if self._takes_torque:
            commands = actions if np.isfinite(actions).all() else None
        else:
            commands = self._supervisor.supervise(self.observation, actions)
        if commands is None:
            raise non_finite_action_error(actions)

        self._begin_tick()
        times = self._tick.end_times
        references = self.observation["reference"]
        self.task.update_reference(times, self._start_poses, references)

        if self.mouse_hand is not None:
            self.mouse_hand.update_intent()
        elif isinstance(self._person, Script):
            self._person.play(self._all_arms, times, self.simulation.intents)
        elif self._person is not None:
            self.task.update_human(times, self._tick.previous_references, references)

        self.simulation.step(commands)
        self.task.after_step()
        self._score()

    def true_model(self, i: int) -> Any:
        return self.simulation.true_model(i)

    def render(self, i: int, estimate: Array | None = None) -> Any:
        """An RGB picture of arm i. It shows the true force, and that of the wrench `estimate` (6,) if there is one."""
        model = self.simulation.true_model(i)
        if self._camera is None:
            self._camera = Camera(model, self.truth["true_q"][i])
        truth = {key: values[i] for key, values in self.truth.items()}
        return self._camera.render(model, truth, self.observation["reference"][i], estimate)

    def close(self) -> None:
        if self._camera is not None:
            self._camera.close()
            self._camera = None

    def _bind_reward(self) -> Callable[[], None]:
        """A function that writes `rewards` and `terminated`."""
        robot = self.arm.robot
        objective = Objective(
            goals=self.task.goals,
            task_cost=self.task.task_cost,
            floor=self.task.floor,
            speed_limits=robot.per_joint(robot.limits.speed),
        )
        state = TrueState(
            tool_poses=self.truth["true_pose"],
            dq=self.truth["true_dq"],
            hand_wrenches=self.truth["hand_wrench"],
            contact_forces=self.truth.get("contact_force", np.zeros((self._num_arms, 3))),
            grips=self.truth["grip"],
            faults=self._supervisor.faults,
        )
        return bind(score, objective, state, self.dt, self._tick.ticks_left, self.rewards, self.terminated)

    def _draw_posture(self, rng: np.random.Generator) -> Array:
        offsets = self._max_start_offset * rng.uniform(-1, 1, self.arm.joint_count)
        return np.clip(self.arm.robot.home + offsets, self._lower_limits, self._upper_limits)

    def _draw_person(self, i: int, person: Person | None, rng: np.random.Generator) -> PersonParams | None:
        """Draw the parameters of arm i's person, if it has one, and give them to its simulated hand."""
        if person is None:
            return None
        params = person.draw(self._population, rng)
        set_hand(self.simulation.hands[i], params)
        return params

    def _person_per_arm(self, options: Mapping[str, Any]) -> Sequence[Person | None]:
        """Each arm's person, with the reset option `hand_stiffness` applied."""
        if "hand_stiffness" in options:
            stiffnesses = check_array("hand_stiffness", options["hand_stiffness"])
            stiffnesses = broadcast_to_size("hand_stiffness", stiffnesses, self._num_arms)
            return [with_stiffness(self._person, stiffness) for stiffness in stiffnesses]
        person = self._person if isinstance(self._person, Person) else None
        return [person] * self._num_arms

    def _given_postures(self, options: Mapping[str, Any]) -> Array | None:
        """The reset option `q` with shape (arms, joints), or None if it was not given."""
        if "q" not in options:
            return None
        n = self.arm.joint_count
        q = check_array("The starting q", options["q"])
        if q.shape not in ((n,), (self._num_arms, n)):
            raise InputError(f"The starting q needs {n} values per arm, got shape {q.shape}.")

        postures = np.broadcast_to(q, (self._num_arms, n))
        is_outside = (postures < self._lower_limits) | (postures > self._upper_limits)
        if is_outside.any():
            _, j = np.argwhere(is_outside)[0]
            limits = f"{self._lower_limits[j]:g} to {self._upper_limits[j]:g} rad"
            raise InputError(f"The starting q is outside joint {j}'s limits of {limits}.")
        return postures


@kernel
def _begin_tick(tick: Tick, dt: float, times: Array, references: Array) -> None:
    """Fill in `tick` from the observed `times` (arms,) and `references` (arms, 7), which are those of its start."""
    for i in range(len(times)):
        tick.end_times[i] = times[i] + dt
        tick.ticks_left[i] -= 1.0
        tick.is_last[i] = tick.ticks_left[i] <= 0.0
        copy_into(tick.previous_references[i], references[i])
