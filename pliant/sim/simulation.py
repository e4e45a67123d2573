"""The simulated backend: a batch of arms that take commands and report as real ones do."""

import math
import os
from collections.abc import Sequence

import mujoco
import numpy as np
from mujoco.batch import Batch

from pliant.core.jit import kernel
from pliant.core.signals import Signals
from pliant.core.types import Array, Flags, Records
from pliant.robots.arm import Arm
from pliant.robots.measurement import observation_shapes
from pliant.robots.mujoco_model import build_spec
from pliant.sim import substep
from pliant.sim.bodies import TrueBodies, substeps_per_tick
from pliant.sim.drives import DRIVE, SPLINE_LAG, draw_drives, hold
from pliant.sim.hand import HAND, no_intents
from pliant.sim.scene import add_backdrop
from pliant.sim.sensors import Sensors
from pliant.sim.truth import Truth

_ARMS_PER_THREAD = 16  # with fewer, waking a thread costs more than it saves


class Simulation:
    """`arm` is the nominal model, with the ranges from which each episode's true robot is drawn.

    Before each `step`, the task sets `intents[:, 1]`; `observation` and `truth` then describe its end.
    """

    def __init__(self, arm: Arm, count: int, dt: float, longest_step: float, threads: int | None = None) -> None:
        self._arm, self._dt, n = arm, dt, arm.joint_count
        model = _compile(arm)
        self._substeps = substeps_per_tick(arm, model, dt, longest_step)
        model.opt.timestep = dt / self._substeps
        self._batch = batch = Batch(model, count, threads or max(1, min(usable_cores(), count // _ARMS_PER_THREAD)))
        self._bodies, self._sensors = TrueBodies(arm, batch), Sensors(arm, count, model.opt.timestep)
        self._truth = Truth(arm, count)
        self._qacc, self._wrist, self._bias = (batch.bind(field) for field in ("qacc", "sensordata", "qfrc_bias"))

        self._layouts = np.zeros(1, substep.LAYOUT)
        starts = [_offset(batch, field) for field in ("qpos", "qvel", "qfrc_applied", "xfrc_applied")]
        starts[-1] += 6 * model.body("tool").id
        self._layouts[0] = (*starts, self._substeps, dt, arm.robot.drives.torque_source == "link")
        self._clocks, self._drives = np.zeros(count, substep.CLOCK), np.zeros((count, n), DRIVE)
        self._commands = np.zeros((count, n, math.ceil(arm.robot.realism.command_lag[1] / dt) + 4))
        self._jacobian, self._everyone = np.zeros((6, n)), np.ones(count, dtype=bool)

        self.hands, self.intents = np.zeros(count, HAND), no_intents(count)
        self.observation, self.truth = Signals(count, observation_shapes(arm)), self._truth.signals

    def reset(self, arms: Flags, postures: Array, rngs: Sequence[np.random.Generator]) -> None:
        """Draw new true robots for the chosen arms, each from its own generator, and stand them still."""
        batch, errors, step = self._batch, self._arm.robot.realism, self._dt / self._substeps
        batch.reset(arms, stage=mujoco.mjtStage.mjSTAGE_NONE)
        for i in np.flatnonzero(arms).tolist():
            rng, clock = rngs[i], self._clocks[i]
            draw_drives(self._drives[i], self._arm.robot, rng)
            clock.tool_com = self._bodies.draw(i, self._drives[i]["rotor_inertia"], rng)
            clock.command_delay = max(rng.uniform(*errors.command_lag) / self._dt - SPLINE_LAG, 0.0)
            clock.sensor_delay, clock.steps = rng.uniform(*errors.sensor_delay) / step, -1
            self._sensors.draw(i, rng)
            self._commands[i] = postures[i, :, None]
            batch.qpos[i] = postures[i]
        batch.set_const(arms)
        batch.forward(arms)
        for i in np.flatnonzero(arms).tolist():
            hold(self._drives[i], self._bias[i])
        self._substep(arms)
        batch.step(arms)
        self._report(arms)

    def step(self, commands: Array) -> None:
        """Advance all arms one tick, under joint targets (arms, joints) in rad."""
        _enqueue(self._layouts, self._clocks, commands, self._commands)
        for _ in range(self._substeps):
            self._substep(self._everyone)
            self._batch.step()
        self._report(self._everyone)

    def true_model(self, i: int) -> mujoco.MjModel:
        """A copy of the model that arm i runs in this episode."""
        return self._batch.get_model(i)

    def _substep(self, arms: Flags) -> None:
        substep.apply_forces(
            self._layouts,
            self._clocks,
            self._drives,
            self.hands,
            self.intents,
            self._commands,
            self._arm.chain,
            arms,
            self._batch.state,
            self._qacc,
            self._wrist,
            self._sensors.history,
            self._jacobian,
        )

    def _report(self, arms: Flags) -> None:
        self._sensors.read(self._layouts, self._clocks, self._drives, arms, self._qacc, self._wrist, self.observation)
        self._truth.update(self._drives, self.hands, arms)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _compile(arm: Arm) -> mujoco.MjModel:
    spec = build_spec(arm)
    # Euler is the one integrator whose acceleration, torque and wrist wrench all match the motion.
    spec.option.integrator = mujoco.mjtIntegrator.mjINT_EULER
    spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
    add_backdrop(spec)
    return spec.compile()


def _offset(batch: Batch, field: str) -> int:
    """Where a field begins in a row of the batch's state. Kernels take whole rows, which are contiguous."""
    return int((batch.bind(field).ctypes.data - batch.state.ctypes.data) // batch.state.itemsize)


@kernel
def _enqueue(layouts: Records, clocks: Records, commands: Array, rings: Array) -> None:
    for i in range(len(clocks)):
        for j in range(commands.shape[1]):
            rings[i, j, clocks[i].steps // layouts[0].substeps % rings.shape[2]] = commands[i, j]
