"""The backend that runs a task on a real arm."""

import dataclasses
import time
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from pliant.core.types import Array, Flags
from pliant.core.validation import ArmStoppedError, InputError, UnsuitableError, check_bool, one_of
from pliant.envs.backends.base import Backend, non_finite_action_error
from pliant.envs.options import Options
from pliant.hardware.drivers.base import DriverFault
from pliant.hardware.preflight import check_ready
from pliant.hardware.supervisor import REASONS, Fault, Supervisor
from pliant.interface.setup import RealObservation
from pliant.numerics.signal_buffer import SignalBuffer
from pliant.robots.dynamics.kinematics import tool_poses

TARING_DURATION = 0.15  # s at the start of an episode, during which no one may touch the tool
MAX_TARING_FORCE = 3.0  # N by which the wrist sensor's reading may change in that time
_TICK_ROUNDING = 0.25  # ticks; an interval that falls this much short of a whole number of ticks counts as that number
_THE_ARM = np.ones(1, dtype=bool)  # the mask that chooses the only arm


class HardwareBackend(Backend):
    """One real arm, behind the supervisor.

    `reset` connects. The first `step` takes command, and the episode's clock starts there. Without the option
    `allow_motion`, the arm is read and never commanded. After any stop, `step` raises until the next `reset`.

    There is no ground truth, so every reward is zero. `info` has `latency` (s from the last report to the command
    that answered it), `missed_ticks` (so far in the episode) and `stop_reason` (empty while the arm runs).

    Attributes:
        real: The connection to the arm and its wrist sensor.
    """

    def __init__(self, options: Options) -> None:
        self.task, self.arm = options.make_task_and_arm()
        self.dt, self.ticks = options.timing(self.arm, self.task)
        setup = options.setup(self.arm, self.task)
        self.real = options.real_arm(setup)
        self._supervisor = Supervisor(dataclasses.replace(setup, batched=True))

        self._allow_motion = options.allow_motion
        if self._allow_motion and options.payload is None:
            message = "No payload is declared, so none is assumed. Say payload='none' if that is so."
            warnings.warn(message, stacklevel=5)  # at the user's call of gym.make
        unverified = self.real.unverified if self._allow_motion else frozenset()
        self.setup = dataclasses.replace(setup, unverified=unverified, stop=self._stop)

        self.observation = self.real.observation
        self.truth = SignalBuffer(1, {"latency": (), "missed_ticks": ()})
        self.rewards = np.zeros(1)
        self.terminated = np.zeros(1, dtype=bool)
        self.truncated = np.zeros(1, dtype=bool)

        self._stop_reason = "it has not been reset"  # empty while the arm may run
        self._recover = False  # whether taking command clears a Panda's reflex stop
        self._clock_origin: float | None = None  # s on the arm's clock at the episode's time 0; None until it steps
        self._start_poses = np.zeros((1, 7))
        self._untouched_force = np.zeros(3)  # N that the wrist sensor read at the reset

    def reset(self, arms: Flags, rngs: Sequence[np.random.Generator], options: Mapping[str, Any] | None = None) -> None:
        self._stop("its reset failed")  # the reason that stands if anything below raises
        options = options or {}
        if "q" in options:
            raise InputError("A reset never moves a real arm, so it takes no starting q.")
        for name in options:
            one_of("reset option on hardware", name, ["recover"])
        self._recover = check_bool("recover", options.get("recover", False))

        self.real.connect()
        try:
            self._warm_up()
            if self._allow_motion:
                check_ready(self.real, self.setup)
            self._read_start()
        except BaseException as error:
            self.real.close()
            if isinstance(error, DriverFault):
                raise InputError(f"Cannot start on {self.real.address}: {error}.") from None
            raise

        self.truth.buffer[:] = 0
        self.terminated[:] = False
        self.truncated[:] = False
        self._clock_origin = None
        self._stop_reason = ""

    def step(self, actions: Array) -> None:
        if self._stop_reason:
            raise ArmStoppedError(f"The arm is stopped, since {self._stop_reason}. Only a reset starts it again.")
        try:
            self._send(actions)
            self._receive()
        except DriverFault as fault:
            self._stop(str(fault))
            self.terminated[:] = True
            return
        except BaseException as error:
            self._stop(f"the step raised {type(error).__name__}")
            raise

        if self.observation["time"][0] > (self.ticks - 0.5) * self.dt:  # the report nearest to the last tick
            self._stop("the episode is over")
            self.truncated[:] = True

    def observe(self, is_single: bool) -> RealObservation:
        observation = RealObservation(super().observe(is_single))
        observation.setup = self.setup
        return observation

    def info(self, is_single: bool) -> dict[str, Any]:
        return {
            "latency": float(self.truth["latency"][0]),
            "missed_ticks": int(self.truth["missed_ticks"][0]),
            "stop_reason": self._stop_reason,
        }

    def abort(self, error: Exception) -> NoReturn:
        self._stop("an action was refused")
        raise error

    def true_model(self, i: int) -> Any:
        raise AttributeError("A real arm has no MuJoCo model.")

    def render(self, i: int) -> Any:
        raise UnsuitableError("A real arm cannot be rendered.")

    def close(self) -> None:
        self._stop("the environment was closed")

    def _warm_up(self) -> None:
        """Run the kernels that a step will run, so that nothing is compiled while the arm waits for a command."""
        observation = self.observation
        observation["time"][:] = 0
        observation["reference"][:] = observation["pose"]
        self._supervisor.restart(_THE_ARM, observation["q_ref"])
        self._supervisor.supervise(observation, observation["q_ref"])
        self.task.update_reference(observation["time"], observation["pose"], observation["reference"])

    def _read_start(self) -> None:
        """Read the arm anew, and start the episode from where it is."""
        observation = self.observation
        self.real.read()
        if self.arm.sensor:
            self._untouched_force = observation["ft"][0, :3].copy()
        self._start_poses, _ = tool_poses(self.arm.chain, observation["q_ref"])
        observation["time"][:] = 0
        observation["reference"][:] = self._start_poses
        self._supervisor.restart(_THE_ARM, observation["q_ref"])

    def _send(self, targets: Array) -> None:
        """Command the arm, if that is allowed."""
        is_first_step = self._clock_origin is None
        if self._allow_motion:
            commands = self._supervise(targets)
            if is_first_step:
                self.real.begin(self._recover)
            self.real.command(commands[0])
        elif is_first_step:
            self.real.read()  # the last report is as old as the reset
        self.truth["latency"][0] = time.monotonic() - self.real.heard_at

    def _supervise(self, targets: Array) -> Array:
        """The commands (1, joints) that the supervisor makes of `targets`. It raises if the arm must stop."""
        commands = self._supervisor.supervise(self.observation, targets)
        if commands is None:
            self.abort(non_finite_action_error(targets))
        fault = self._supervisor.faults[0]
        if fault == Fault.FAR_TARGET:
            lead = np.abs(targets - self.observation["q"]).max()
            self.abort(InputError(f"The target is {lead:.3g} rad from the measured position, which is too far."))
        if fault:
            raise DriverFault(REASONS[fault])
        return commands

    def _receive(self) -> None:
        """Wait for the arm's next report, and bring the episode's time and the reference up to it."""
        observation = self.observation
        report_time = self.real.read().time
        if self._clock_origin is None:
            self._clock_origin = report_time - self.dt

        previous_time = float(observation["time"][0])
        episode_time = round(report_time - self._clock_origin, 9)
        elapsed_ticks = int((episode_time - previous_time) / self.dt + _TICK_ROUNDING)
        observation["time"][0] = episode_time
        self.truth["missed_ticks"][0] += max(0, elapsed_ticks - 1)

        self.task.update_reference(observation["time"], self._start_poses, observation["reference"])
        if self._allow_motion and self.arm.sensor and previous_time < TARING_DURATION:
            self._check_untouched()

    def _check_untouched(self) -> None:
        """A hand on the tool while the sensor is tared would later read as a pull."""
        force = self.observation["ft"][0, :3]
        if np.linalg.norm(force - self._untouched_force) > MAX_TARING_FORCE:
            raise DriverFault("the tool was touched as the run began")

    def _stop(self, reason: str) -> None:
        """Stop the arm and disconnect. If it was stopped already, the first reason is kept."""
        if not self._stop_reason:
            self._stop_reason = reason
        self.real.close()
