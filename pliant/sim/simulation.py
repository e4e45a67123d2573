"""A batch of simulated arms that take commands, and report as real ones do."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import mujoco
import numpy as np
from mujoco.batch import Batch

from pliant.core.processes import usable_cores
from pliant.core.types import Array, Flags
from pliant.interface.setup import observation_shapes
from pliant.numerics.jit import bind
from pliant.numerics.signal_buffer import SignalBuffer
from pliant.robots.arm import NO_PAYLOAD, Arm
from pliant.robots.rigid_body import Body
from pliant.sim.bodies import TrueBodies
from pliant.sim.command_buffer import SPLINE_LAG, empty_command_buffers
from pliant.sim.delay_line import empty_history
from pliant.sim.drives import DRIVE, draw_drives, hold_still
from pliant.sim.fixtures.base import Fixture
from pliant.sim.ground_truth import truth_buffer, truth_reporter
from pliant.sim.hand import HAND, no_intents
from pliant.sim.mujoco_setup import compile_models, state_offsets, substeps_per_tick
from pliant.sim.sensors import Sensors
from pliant.sim.servo_feedforward import ServoFeedforward
from pliant.sim.substep import CLOCK, ArmModel, ArmStates, Inputs, Physics, apply_forces, push_commands

_MIN_ARMS_PER_THREAD = 16  # with fewer, waking a thread costs more than it saves


@dataclass(frozen=True)
class Scene:
    """What an environment adds to the bare arm and the hand.

    Attributes:
        fixture: Something that the arm can touch. Default None.
        truth_shapes: Further signals of the ground truth, which the task writes, and their shapes for one arm.
            Default none.
        has_meshes: Whether to load the robot's meshes, which only pictures need. Default False.
    """

    fixture: Fixture | None = None
    truth_shapes: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    has_meshes: bool = False


EMPTY_SCENE = Scene()


class Simulation:
    """A batch of arms in MuJoCo, each with its drives, its sensors and a hand.

    Call `reset` first. Before each `step`, the task sets the `intents` for that tick. Afterwards, `observation` and
    `truth` describe the end of the tick. The attributes are changed in place, and must never be replaced.

    Args:
        arm: The nominal model, with the ranges from which each episode's true robot is drawn.
        num_arms: The size of the batch.
        dt: The length of a tick, in s.
        max_physics_step: The longest physics step, in s. A shorter one is used if it is needed to divide the tick, or
            to keep the drives stable.
        scene: The fixture, the task's signals and the meshes. Default none of them.
        takes_torque: Whether the commands are motor torques, and not positions for the servo. Default False.
        threads: How many threads step the batch. By default, one per 16 arms, up to the number of cores.

    Attributes:
        observation: What the arms report. The task writes `reference`.
        truth: The ground truth, which an environment returns as `info`.
        hands: (arms,) HAND records.
        intents: (arms, 2) INTENT records: for the start of the coming tick, and for its end.
    """

    def __init__(
        self,
        arm: Arm,
        num_arms: int,
        dt: float,
        max_physics_step: float,
        scene: Scene = EMPTY_SCENE,
        *,
        takes_torque: bool = False,
        threads: int | None = None,
    ) -> None:
        robot = arm.robot
        n = arm.joint_count
        self._arm = arm
        self._fixture = scene.fixture

        models = compile_models(arm, scene.fixture, scene.has_meshes)
        substeps = substeps_per_tick(arm, models.stepped, dt, max_physics_step)
        self._physics_step = dt / substeps
        models.stepped.opt.timestep = self._physics_step
        models.full.opt.timestep = self._physics_step
        self._full_model = models.full
        self._batch = Batch(models.stepped, num_arms, threads or _default_threads(num_arms))
        self._bodies = TrueBodies(arm, self._batch)
        self._bias_torques = self._batch.bind("qfrc_bias")

        self.observation = SignalBuffer(num_arms, observation_shapes(arm))
        if arm.payload_varies:
            self.observation["payload"][:] = arm.payload.body.as_array()
        fixture_truth = scene.fixture.truth_shapes(arm) if scene.fixture else {}
        self.truth = truth_buffer(arm, num_arms, {**fixture_truth, **scene.truth_shapes})
        self.hands = np.zeros(num_arms, HAND)
        self.intents = no_intents(num_arms)

        self._model = ArmModel(
            chain=arm.chain,
            dt=dt,
            substeps=substeps,
            takes_torque=takes_torque,
            link_side_torque=robot.drives.torque_source == "link",
        )
        self._arms = ArmStates(
            active=np.ones(num_arms, dtype=bool),
            clocks=np.zeros(num_arms, CLOCK),
            drives=np.zeros((num_arms, n), DRIVE),
            hands=self.hands,
            tool_com=self._bodies.tool_com,
            history=empty_history(num_arms, n, max(robot.realism.sensor_delay) / self._physics_step),
        )
        self._lag_range = robot.realism.torque_lag if takes_torque else robot.realism.command_lag
        self._commands = empty_command_buffers(num_arms, n, max(self._lag_range) / dt)
        self._new_commands = np.zeros((num_arms, n))

        self._feedforward = None
        if robot.servo.compensated and not takes_torque:
            self._feedforward = ServoFeedforward(arm, self._arms.drives, self.observation.get("payload"))
        self._bind_kernels()

    def _bind_kernels(self) -> None:
        arm = self._arm
        arms = self._arms
        batch = self._batch
        physics = Physics(state=batch.state, qacc=batch.bind("qacc"), sensordata=batch.bind("sensordata"))
        inputs = Inputs(commands=self._commands, intents=self.intents)
        jacobian = np.zeros((6, arm.joint_count))
        self._push_commands = bind(push_commands, arms.clocks, self._model.substeps, self._commands, self._new_commands)
        self._apply_forces = bind(apply_forces, self._model, physics, state_offsets(batch), arms, inputs, jacobian)

        self._sensors = Sensors(arm, self._model, physics, arms, self.observation)
        self._reporters: list[Callable[[], None]] = [self._sensors.read, truth_reporter(arm, arms, self.truth)]
        if self._fixture:
            self._fixture.attach(batch, arm)
            self._reporters.append(self._fixture.contact_reporter(arm, arms.active, self.truth))

    def set_payload(self, i: int, payload: Body, widening: float = 1.0) -> None:
        """Declare arm i's payload for its coming episode. Pictures show its shapes `widening` times as wide."""
        self._bodies.nominal_payloads[i] = payload
        self._bodies.widenings[i] = widening
        self.observation["payload"][i] = payload.as_array()

    def remove_payload(self, i: int) -> None:
        """Take the payload off arm i now."""
        self._bodies.set_payload(i, NO_PAYLOAD.body)
        self.observation["payload"][i] = 0
        self._batch.set_const([i])

    def reset(self, arms: Flags, postures: Array, rngs: Sequence[np.random.Generator]) -> None:
        """Begin new episodes, with new true robots that stand still.

        Args:
            arms: (arms,) which arms to reset. The others are left as they are.
            postures: (arms, joints) where each stands, in rad.
            rngs: One generator per arm, from which its true robot is drawn.
        """
        batch = self._batch
        n = self._arm.joint_count
        drives = self._arms.drives
        chosen = np.flatnonzero(arms).tolist()

        batch.reset(arms, stage=mujoco.mjtStage.mjSTAGE_NONE)
        for i in chosen:
            self._draw_true_robot(i, rngs[i])
            batch.qpos[i, :n] = postures[i]
            drives["q"][i] = postures[i]
            drives["dq"][i] = 0
        if self._fixture:
            self._fixture.reset(arms)
        else:
            batch.set_const(arms)

        # At rest, MuJoCo's bias torques are the true robot's gravity torques.
        batch.forward(arms)
        if self._feedforward:
            self._feedforward.update()
        for i in chosen:
            hold_still(drives[i], self._bias_torques[i, :n])
            holding_command = drives[i]["torque"] if self._model.takes_torque else postures[i]
            self._commands[i] = holding_command[:, None]

        self._report_first_instant(arms)

    def step(self, commands: Array) -> None:
        """Advance all arms by one tick, under commands (arms, joints): positions in rad, or torques in Nm."""
        if self._feedforward:
            self._feedforward.update()
        self._new_commands[:] = commands  # a bound kernel would misread another dtype or layout
        self._push_commands()

        apply_forces = self._apply_forces
        step_physics = self._batch.step
        for _ in range(self._model.substeps):
            apply_forces()
            step_physics()
        self._report()

    def true_model(self, i: int) -> mujoco.MjModel:
        """A copy, with shapes, of the model that arm i runs in this episode."""
        if self._fixture:
            return self._batch.get_model(i)
        model = copy.copy(self._full_model)
        self._bodies.copy_to(i, model)
        return model

    def _draw_true_robot(self, i: int, rng: np.random.Generator) -> None:
        """Draw arm i's drives, bodies, delays and sensors. The order of the draws is part of what a seed means."""
        robot = self._arm.robot
        drives = self._arms.drives[i]
        clock = self._arms.clocks[i]
        draw_drives(drives, robot, rng)
        self._bodies.draw(i, drives["rotor_inertia"], rng)

        command_delay = rng.uniform(*self._lag_range) / self._model.dt
        if not self._model.takes_torque:
            command_delay = max(command_delay - SPLINE_LAG, 0.0)  # the spline supplies this much of the lag
        clock.command_delay = command_delay
        clock.sensor_delay = rng.uniform(*robot.realism.sensor_delay) / self._physics_step

        self._sensors.draw(i, rng)

    def _report_first_instant(self, arms: Flags) -> None:
        """Take the one physics step that MuJoCo needs to describe time zero, on these arms alone."""
        self._arms.clocks["steps"][arms] = -1
        self._arms.active[:] = arms
        try:
            self._apply_forces()
            self._batch.step(arms)
            self._report()
        finally:
            self._arms.active[:] = True

    def _report(self) -> None:
        for report in self._reporters:
            report()


def episode_streams(rng: np.random.Generator) -> list[np.random.Generator]:
    """Four generators for an episode: for the robot, its start, the person and the task.

    They are independent, so that a change to what one of them draws leaves the draws of the others as they were.
    """
    return np.random.default_rng(rng.integers(2**63)).spawn(4)


def _default_threads(num_arms: int) -> int:
    return max(1, min(usable_cores(), num_arms // _MIN_ARMS_PER_THREAD))
