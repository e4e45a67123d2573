"""Episodes of a task on a real arm."""

import dataclasses
import time
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from pliant.core.types import Array, Flags
from pliant.core.validation import ArmStoppedError, InputError, UnsuitableError, check_bool, one_of
from pliant.envs.backends.base import Backend, not_finite
from pliant.envs.options import Options
from pliant.hardware.drivers.base import DriverFault
from pliant.hardware.preflight import check_ready
from pliant.hardware.supervisor import FAR_TARGET, REASONS, Supervisor
from pliant.interface.setup import RealObservation
from pliant.numerics.signal_buffer import SignalBuffer
from pliant.robots.dynamics.kinematics import tool_poses

_THE_ARM = np.ones(1, dtype=bool)
TARING_TIME, MOST_TOUCH = 0.15, 3.0  # s; N


class HardwareBackend(Backend):
    """`reset` connects, and the first `step` takes command; an episode's clock starts there.

    There is no ground truth, so every reward is zero. After any stop, `step` raises until the next `reset`.
    """

    def __init__(self, options: Options) -> None:
        self._task, self.arm = options.make_task_and_arm()
        self.dt, self.ticks = options.timing(self.arm, self._task)
        setup = options.setup(self.arm, self._task)
        self._may_move = options.allow_motion
        self.real = options.real_arm(setup)
        if self._may_move and options.payload is None:
            warnings.warn("No payload is declared, so none is assumed. Say payload='none' if that is so.", stacklevel=5)
        unverified = self.real.unverified if self._may_move else frozenset()
        self.setup = dataclasses.replace(setup, unverified=unverified, stop=self._stop)
        self._supervisor = Supervisor(dataclasses.replace(setup, batched=True))
        self.observation = self.real.observation
        self.truth = SignalBuffer(1, {"latency": (), "missed_ticks": ()})
        self.rewards = np.zeros(1)
        self.failed = np.zeros(1, dtype=bool)
        self.ended = np.zeros(1, dtype=bool)
        self._stop_reason = "it has not been reset"

    def observe(self, is_single: bool) -> RealObservation:
        observation = RealObservation(super().observe(is_single))
        observation.setup = self.setup
        return observation

    def info(self, is_single: bool) -> dict[str, Any]:
        timing = {"latency": float(self.truth["latency"][0]), "missed_ticks": int(self.truth["missed_ticks"][0])}
        return timing | {"stop_reason": self._stop_reason}

    def reset(self, arms: Flags, rngs: Sequence[np.random.Generator], options: Mapping[str, Any] | None = None) -> None:
        self._stop("its reset failed")
        if "q" in (options or {}):
            raise InputError("A reset never moves a real arm, so it takes no starting q.")
        for name in options or {}:
            one_of("reset option on hardware", name, ["recover"])
        self._recovers = check_bool("recover", (options or {}).get("recover", False))
        self.real.connect()
        try:
            self._prepare()
        except BaseException as error:
            self.real.close()
            if isinstance(error, DriverFault):
                raise InputError(f"Cannot start on {self.real.address}: {error}.") from None
            raise
        self.truth.buffer[:] = 0
        self.failed[:] = False
        self.ended[:] = False
        self._origin: float | None = None
        self._stop_reason = ""

    def step(self, actions: Array) -> None:
        if self._stop_reason:
            raise ArmStoppedError(f"The arm is stopped, since {self._stop_reason}. Only a reset starts it again.")
        try:
            self._step(actions)
        except DriverFault as fault:
            self._stop(str(fault))
            self.failed[:] = True
        except BaseException as error:
            self._stop(f"the step raised {type(error).__name__}")
            raise
        if self.observation["time"][0] > (self.ticks - 0.5) * self.dt and not self.failed[0]:
            self._stop("the episode is over")
            self.ended[:] = True

    def abort(self, error: Exception) -> NoReturn:
        self._stop("an action was refused")
        raise error

    def true_model(self, i: int) -> Any:
        raise AttributeError("A real arm has no MuJoCo model.")

    def render(self, i: int) -> Any:
        raise UnsuitableError("A real arm cannot be rendered.")

    def close(self) -> None:
        self._stop("the environment was closed")

    def _prepare(self) -> None:
        """Look the arm over, and run all that the first step will, so that nothing is compiled under way."""
        observation = self.observation
        observation["time"][:], observation["reference"][:] = 0, observation["pose"]
        self._supervisor.restart(_THE_ARM, observation["q_ref"])
        self._supervisor.supervise(observation, observation["q_ref"])
        self._task.update_reference(observation["time"], observation["pose"], observation["reference"])
        if self._may_move:
            check_ready(self.real, self.setup)
        self.real.read()
        self._first_force = observation["ft"][0, :3].copy() if self.arm.sensor else np.zeros(3)
        self._start = tool_poses(self.arm.chain, observation["q_ref"])[0]
        observation["time"][:] = 0
        observation["reference"][:] = self._start
        self._supervisor.restart(_THE_ARM, observation["q_ref"])

    def _step(self, actions: Array) -> None:
        observation = self.observation
        real = self.real
        if self._may_move:
            commands = self._supervisor.supervise(observation, actions)
            if commands is None:
                self.abort(not_finite(actions))
            if (fault := self._supervisor.faults[0]) == FAR_TARGET:
                lead = np.abs(actions - observation["q"]).max()
                self.abort(InputError(f"The target is {lead:.3g} rad from the measured position, which is too far."))
            elif fault:
                raise DriverFault(REASONS[fault])
        if self._origin is None and self._may_move:
            real.begin(self._recovers)
        elif self._origin is None:
            real.read()
        if self._may_move:
            real.command(commands[0])  # type: ignore[index]
        self.truth["latency"][0] = time.monotonic() - real.heard_at
        now = real.read().time
        before = float(observation["time"][0])
        self._origin = now - self.dt if self._origin is None else self._origin
        observation["time"][0] = round(now - self._origin, 9)
        self.truth["missed_ticks"][0] += max(0, int((observation["time"][0] - before) / self.dt + 0.25) - 1)
        self._task.update_reference(observation["time"], self._start, observation["reference"])
        if self._may_move and self.arm.sensor and before < TARING_TIME:
            self._check_untouched()

    def _check_untouched(self) -> None:
        """A hand on the tool while the sensor is tared would later read as a pull."""
        if np.linalg.norm(self.observation["ft"][0, :3] - self._first_force) > MOST_TOUCH:
            raise DriverFault("the tool was touched as the run began")

    def _stop(self, reason: str) -> None:
        self._stop_reason = self._stop_reason or reason
        self.real.close()
