"""The simulated backend: a batch of arms that take commands and report as real ones do."""

import copy
import math
from collections.abc import Mapping, Sequence

import mujoco
import numpy as np
from mujoco.batch import Batch

from pliant.core.processes import usable_cores
from pliant.core.types import Array, Flags, Records
from pliant.interface.setup import observation_shapes
from pliant.numerics.jit import bind, kernel
from pliant.numerics.signal_buffer import SignalBuffer
from pliant.robots.arm import NO_PAYLOAD, Arm
from pliant.robots.dynamics.mujoco_model import add_meshes, build_spec
from pliant.robots.rigid_body import Body
from pliant.sim import substep
from pliant.sim.bodies import TrueBodies, substeps_per_tick
from pliant.sim.drives import DRIVE, SPLINE_LAG, draw_drives, hold
from pliant.sim.fixtures.base import Fixture
from pliant.sim.ground_truth import Truth
from pliant.sim.hand import HAND, no_intents
from pliant.sim.rendering.backdrop import add_backdrop
from pliant.sim.sensors import Sensors
from pliant.sim.servo_feedforward import Compensation

_ARMS_PER_THREAD = 16  # with fewer, waking a thread costs more than it saves


class Simulation:
    """`arm` is the nominal model, with the ranges from which each episode's true robot is drawn.

    Before each `step`, the task sets `intents[:, 1]`; `observation` and `truth` then describe its end.
    """

    def __init__(
        self,
        arm: Arm,
        count: int,
        dt: float,
        longest_step: float,
        *,
        threads: int | None = None,
        takes_torque: bool = False,
        is_shown: bool = False,
        fixture: Fixture | None = None,
        further_truth: Mapping[str, tuple[int, ...]] | None = None,
    ) -> None:
        self._arm = arm
        self._dt = dt
        self._takes_torque = takes_torque
        self._fixture = fixture
        n = arm.joint_count
        self._scene, model = _compile(arm, fixture, is_shown)
        self._substeps = substeps_per_tick(arm, model, dt, longest_step)
        model.opt.timestep = self._scene.opt.timestep = dt / self._substeps
        self._batch = batch = Batch(model, count, threads or max(1, min(usable_cores(), count // _ARMS_PER_THREAD)))
        self._bodies = TrueBodies(arm, batch)
        self._sensors = Sensors(arm, count, model.opt.timestep)
        self._truth = Truth(arm, count, {**(fixture.truth_shapes(arm) if fixture else {}), **(further_truth or {})})
        qacc, wrist, self._bias = (batch.bind(field) for field in ("qacc", "sensordata", "qfrc_bias"))

        self._layouts = np.zeros(1, substep.LAYOUT)
        starts = [_offset(batch, field) for field in ("qpos", "qvel", "qfrc_applied", "xfrc_applied")]
        starts[-1] += 6 * model.body("tool").id
        self._layouts[0] = (*starts, self._substeps, dt, arm.robot.drives.torque_source == "link", takes_torque)
        self._clocks = np.zeros(count, substep.CLOCK)
        self._drives = np.zeros((count, n), DRIVE)
        self._lags = arm.robot.realism.torque_lag if takes_torque else arm.robot.realism.command_lag
        self._commands = np.zeros((count, n, math.ceil(self._lags[1] / dt) + 4))
        self._active = np.ones(count, dtype=bool)  # the arms that the kernels work on

        self.hands = np.zeros(count, HAND)
        self.intents = no_intents(count)
        self.observation = SignalBuffer(count, observation_shapes(arm))
        self.truth = self._truth.signals
        self._set_forces = bind(
            substep.apply_forces,
            self._layouts,
            self._clocks,
            self._drives,
            self.hands,
            self.intents,
            self._commands,
            arm.chain,
            self._active,
            batch.state,
            qacc,
            wrist,
            self._sensors.history,
            np.zeros((6, n)),
        )
        self._reports = [
            self._sensors.reader(
                self._layouts, self._clocks, self._drives, self._active, qacc, wrist, self.observation
            ),
            self._truth.updater(self._drives, self.hands, self._active),
        ]
        if fixture:
            fixture.bind(batch, arm)
            self._reports.append(fixture.truth_adder(arm, self._active, self.truth))
        is_compensated = arm.robot.servo.compensated and not takes_torque
        self._compensation = (
            Compensation(arm, self._drives, self.observation.get("payload")) if is_compensated else None
        )
        if arm.payload_varies:
            self.observation["payload"][:] = arm.payload.body.as_array()

    def load(self, i: int, payload: Body, widening: float = 1.0) -> None:
        """Declare arm i's payload for its coming episode. Its shapes are drawn this much wider than the arm's own."""
        self._bodies.payloads[i] = payload
        self.observation["payload"][i] = payload.as_array()
        self._bodies.widenings[i] = widening

    def unload(self, i: int) -> None:
        """Take the payload off arm i now."""
        self._clocks[i].tool_com = self._bodies.carry(i, NO_PAYLOAD.body)
        self.observation["payload"][i] = 0
        self._batch.set_const([i])

    def reset(self, arms: Flags, postures: Array, rngs: Sequence[np.random.Generator]) -> None:
        """Draw new true robots for the chosen arms, each from its own generator, and stand them still."""
        batch = self._batch
        errors = self._arm.robot.realism
        step = self._dt / self._substeps
        batch.reset(arms, stage=mujoco.mjtStage.mjSTAGE_NONE)
        for i in np.flatnonzero(arms).tolist():
            rng = rngs[i]
            clock = self._clocks[i]
            draw_drives(self._drives[i], self._arm.robot, rng)
            clock.tool_com = self._bodies.draw(i, self._drives[i]["rotor_inertia"], rng)
            clock.command_delay = max(rng.uniform(*self._lags) / self._dt - SPLINE_LAG * (not self._takes_torque), 0.0)
            clock.sensor_delay = rng.uniform(*errors.sensor_delay) / step
            clock.steps = -1
            self._sensors.draw(i, rng)
            batch.qpos[i, : postures.shape[1]] = postures[i]
            self._drives["q"][i] = postures[i]
            self._drives["dq"][i] = 0
        if self._fixture:
            self._fixture.reset(arms)
        else:
            batch.set_const(arms)
        batch.forward(arms)
        if self._compensation:
            self._compensation.update()
        for i in np.flatnonzero(arms).tolist():
            hold(self._drives[i], self._bias[i, : postures.shape[1]])
            self._commands[i] = (self._drives[i]["torque"] if self._takes_torque else postures[i])[:, None]
        self._active[:] = arms
        try:
            self._set_forces()
            batch.step(arms)
            self._report()
        finally:
            self._active[:] = True

    def step(self, commands: Array) -> None:
        """Advance all arms one tick, under commands (arms, joints): targets in rad, or torques in Nm."""
        if self._compensation:
            self._compensation.update()
        _enqueue(self._layouts, self._clocks, commands, self._commands)
        set_forces = self._set_forces
        step = self._batch.step
        for _ in range(self._substeps):
            set_forces()
            step()
        self._report()

    def true_model(self, i: int) -> mujoco.MjModel:
        """A copy of the model that arm i runs in this episode."""
        return self._batch.get_model(i) if self._fixture else self._bodies.copy_to(i, copy.copy(self._scene))

    def _report(self) -> None:
        for report in self._reports:
            report()


def episode_streams(rng: np.random.Generator) -> list[np.random.Generator]:
    """For the robot, its start, the person and the task: apart, so that a change to one leaves the rest as it was."""
    return np.random.default_rng(rng.integers(2**63)).spawn(4)


def _compile(arm: Arm, fixture: Fixture | None, is_shown: bool) -> tuple[mujoco.MjModel, mujoco.MjModel]:
    """The whole scene, and the model to step. Where nothing can touch, that has no shapes, which saves a tenth."""
    spec = build_spec(arm)
    # Euler is the one integrator whose acceleration, torque and wrist wrench all match the motion.
    spec.option.integrator = mujoco.mjtIntegrator.mjINT_EULER
    if fixture:
        fixture.add_to(spec, arm)
    else:
        spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
    shapeless = None if fixture else _without_shapes(spec).compile()
    if is_shown:
        add_meshes(spec, arm)
    add_backdrop(spec)
    scene = spec.compile()
    return scene, shapeless or scene


def _without_shapes(original: mujoco.MjSpec) -> mujoco.MjSpec:
    spec = original.copy()
    for geom in list(spec.geoms):
        spec.delete(geom)
    return spec


def _offset(batch: Batch, field: str) -> int:
    """Where a field begins in a row of the batch's state. Kernels take whole rows, which are contiguous."""
    return int((batch.bind(field).ctypes.data - batch.state.ctypes.data) // batch.state.itemsize)


@kernel
def _enqueue(layouts: Records, clocks: Records, commands: Array, rings: Array) -> None:
    for i in range(len(clocks)):
        for j in range(commands.shape[1]):
            rings[i, j, clocks[i].steps // layouts[0].substeps % rings.shape[2]] = commands[i, j]
