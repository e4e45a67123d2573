"""Episodes of a task on a batch of arms. Both the single and the batched environment are views of this."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from pliant.controllers.limits import limited_joints, pursue
from pliant.core.checks import InputError, numbers, one_of
from pliant.core.types import Array, Flags
from pliant.envs.moves import Moves
from pliant.envs.options import Options
from pliant.envs.person import Person
from pliant.envs.reward import score
from pliant.envs.script import Script
from pliant.robots.kinematics import tool_poses
from pliant.sim.camera import Camera
from pliant.sim.hand import no_intents, set_hand
from pliant.sim.realism import Realism
from pliant.sim.simulation import Simulation

_BOUND = 1e6  # of every observation; Gymnasium's checker warns of infinite bounds


class Episodes:
    """After `step`, `rewards`, `failed` and `ended` hold one value per arm."""

    def __init__(self, options: Options, count: int) -> None:
        self.arm, self._task, self._person = options.make_arm(), options.make_task(), options.make_person()
        self.dt, self.ticks = options.timing(self.arm, self._task)
        realism, robot = Realism.of(options.realism), self.arm.robot
        self._population, self._start_spread = options.population, realism.start_spread
        self.simulation = Simulation(self.arm, count, self.dt, realism.physics_step, options.threads)
        self.observation, self.truth = self.simulation.observation, self.simulation.truth

        self._lower, self._upper = robot.per_joint(robot.limits.lower), robot.per_joint(robot.limits.upper)
        self._max_speed = robot.per_joint(robot.limits.speed)
        self._joints, self._commands = limited_joints(robot, count), np.zeros((count, robot.joint_count))
        self._moves, self._everyone = Moves(count), np.ones(count, dtype=bool)
        self._starts, self._last_references = np.zeros((count, 7)), np.zeros((count, 7))
        self._ticks_left = np.zeros(count)
        self.rewards, self.failed = np.zeros(count), np.zeros(count, dtype=bool)
        self._camera: Camera | None = None

    @property
    def ended(self) -> Flags:
        return self._ticks_left <= 0

    def spaces(self) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        """The observation and action spaces of one arm."""
        boxes = {key: spaces.Box(-_BOUND, _BOUND, shape, np.float64) for key, shape in self.observation.shapes.items()}
        return spaces.Dict(dict(boxes)), spaces.Box(self._lower, self._upper, dtype=np.float64)

    def reset(self, arms: Flags, rngs: Sequence[np.random.Generator], options: Mapping[str, Any] | None = None) -> None:
        """Begin new episodes on the chosen arms. `options["q"]` sets where they start."""
        given = self._given_postures(options or {})
        simulation, postures, robot_rngs = self.simulation, np.zeros_like(self._commands), list(rngs)
        for i in np.flatnonzero(arms).tolist():
            # Separate streams, so that a change to one part of an experiment leaves the rest as it was.
            robot_rngs[i], start_rng, person_rng, task_rng = np.random.default_rng(rngs[i].integers(2**63)).spawn(4)
            spread = self._start_spread * start_rng.uniform(-1, 1, self.arm.joint_count)
            postures[i] = np.clip(self.arm.robot.home + spread, self._lower, self._upper) if given is None else given[i]
            if isinstance(self._person, Person):
                person = self._person.draw(self._population, person_rng)
                set_hand(simulation.hands[i], **{k: v for k, v in person.items() if not k.endswith("strength")})
                self._moves.plan(i, self._task.moves(task_rng), person)
        simulation.intents[arms] = no_intents(1)
        if isinstance(self._person, Script):
            self._person.play(arms, np.zeros(len(arms)), simulation.intents)
        simulation.reset(arms, postures, robot_rngs)
        for name, value in (
            ("position", postures[arms]),
            ("last_target", postures[arms]),
            ("velocity", 0),
            ("acceleration", 0),
        ):
            self._joints[name][arms] = value
        self._starts[arms] = tool_poses(self.arm.chain, postures[arms])[0]
        self.observation["reference"][arms] = self._starts[arms]
        self._ticks_left[arms], self.rewards[arms], self.failed[arms] = self.ticks, 0.0, False

    def step(self, actions: Array) -> None:
        """Advance every arm one tick. The robot's own limits stand between the actions and the servo."""
        if not pursue(self._joints, actions, self.dt, self._commands):
            raise InputError(f"The action must be finite, but has NaN or infinity: {np.squeeze(actions)}.")
        simulation, truth, references = self.simulation, self.truth, self.observation["reference"]
        self._ticks_left -= 1
        times = self.observation["time"] + self.dt
        self._last_references[:] = references
        self._task.refer(times, self._starts, references)
        if isinstance(self._person, Script):
            self._person.play(self._everyone, times, simulation.intents)
        elif self._person is not None:
            self._moves.intend(
                times, self.dt, self._last_references, references, truth["true_pose"], simulation.intents
            )
        simulation.step(self._commands)
        score(
            self.dt,
            self._ticks_left,
            self._max_speed,
            references,
            truth["true_pose"],
            truth["true_dq"],
            truth["hand_wrench"],
            truth["grip"],
            self.rewards,
            self.failed,
        )

    def picture(self, i: int) -> Any:
        if self._camera is None:
            self._camera = Camera(self.simulation.true_model(i), self._starts[i])
        return self._camera.picture(
            {key: value[i] for key, value in self.truth.items()}, self.observation["reference"][i]
        )

    def close(self) -> None:
        if self._camera is not None:
            self._camera.close()
            self._camera = None

    def _given_postures(self, options: Mapping[str, Any]) -> Array | None:
        for name in options:
            one_of("reset option", name, ["q"])
        if "q" not in options:
            return None
        q = numbers("The starting q", options["q"])
        if q.shape not in (self._commands.shape, self._commands.shape[1:]):
            raise InputError(f"The starting q needs {self.arm.joint_count} values per arm, got shape {q.shape}.")
        for *_, j in np.argwhere((q < self._lower) | (q > self._upper)):
            raise InputError(
                f"The starting q is outside joint {j}'s limits of {self._lower[j]:g} to {self._upper[j]:g} rad."
            )
        return np.broadcast_to(q, self._commands.shape)


def as_actions(action: Any, shape: tuple[int, ...]) -> Array:
    """`action` as a contiguous array (arms, joints), if it has the given shape."""
    try:
        actions = np.array(action, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError(f"The action must be numbers of shape {shape}, got {action!r}.") from None
    if actions.shape != shape:
        raise InputError(f"The action must have shape {shape}, one value per joint; got shape {actions.shape}.")
    return actions.reshape(-1, shape[-1])
