"""The emulator as a whole: its clock, and the faults that it can inject."""

import gc
import ipaddress
import math
import socket
import time
from collections.abc import Callable
from enum import StrEnum
from typing import NamedTuple

from pliant.core.validation import InputError, UnsuitableError, check_float, one_of
from pliant.hardware.address import ARM_FAMILIES
from pliant.hardware.emulator.arm import EmulatedArm
from pliant.hardware.emulator.controller import EmulatedController
from pliant.hardware.emulator.fci import EmulatedFCI
from pliant.hardware.emulator.fri import EmulatedFRI
from pliant.hardware.emulator.netft import EmulatedNetFT
from pliant.hardware.emulator.network import Network
from pliant.hardware.emulator.ur import EmulatedUR
from pliant.logs.recorder import Recorder
from pliant.robots.arm import Arm
from pliant.robots.robot import Robot
from pliant.sim.realism import Realism

CONTROLLERS: dict[str, type[EmulatedController]] = {"ur": EmulatedUR, "franka": EmulatedFCI, "fri": EmulatedFRI}
MIN_SPEED = 0.05  # s of the robot's time per second of real time

# A real controller never waits. This one does, so that a busy computer slows its clock and does not trip it.
LATE_ANSWER_TIMEOUT = 0.01  # s of real time for which a tick waits for the client's answer
MAX_BACKLOG = 0.05  # s of real time that the clock makes up after a delay; it drops any more
MIN_TICK_FRACTION = 0.8  # of its period that a tick lasts even while the clock catches up


class InjectedFault(StrEnum):
    """What can be made to go wrong. The values are what the user types."""

    CUT = "cut"  # every connection is closed, and nothing passes
    SILENCE = "silence"  # connections stay open, and nothing passes
    PROTECTIVE_STOP = "protective-stop"  # the controller stops the arm
    NAN = "nan"  # the torques read NaN
    GARBAGE = "garbage"  # truncated and foreign packets are sent, once
    SENSOR_SILENCE = "sensor-silence"  # the wrist sensor sends nothing
    FLIPPED_TORQUE = "flipped-torque"  # the torques have the other sign
    FLIPPED_SENSOR = "flipped-sensor"  # the wrist sensor has the other sign
    CLEAR = "clear"  # all of these end


class _ScheduledFault(NamedTuple):
    """A fault that is yet to be injected."""

    fault: InjectedFault
    delay: float | None  # s after the arm is first commanded; None for the next tick


class Emulator:
    """A simulated arm behind its controller's protocol, with its wrist sensor as a Net F/T.

    Args:
        arm: The robot, its wrist sensor and its payload. The robot's family selects the controller.
        host: The name or IPv4 address to listen on.
        say: Gets a line for each event, which begins with the robot's time.
        realism: The name of a `Realism`.
        seed: Draws the true robot and the noise.
        speed: Seconds of the robot's time per second of real time, from 0.05 to 1.
        has_person: Whether someone pushes the arm while it is commanded.
        client: For the LWR, the host to send to. On loopback it defaults to `host`.
    """

    def __init__(
        self,
        arm: Arm,
        host: str,
        say: Callable[[str], None],
        *,
        realism: str = "nominal",
        seed: int = 0,
        speed: float = 1.0,
        has_person: bool = True,
        client: str | None = None,
    ) -> None:
        controller_type = _controller_type(arm.robot)
        host = _resolve(host)
        self._speed = check_float("speed", speed, low=MIN_SPEED, high=1)
        if controller_type is EmulatedFRI and client is None and not ipaddress.ip_address(host).is_loopback:
            raise InputError("Under FRI the controller sends first, so beyond loopback it needs --client HOST.")

        def say_with_time(event: str) -> None:
            say(f"{self.arm.time:.3f} s: {event}")

        arm = Realism.of(realism).replace(command_lag=controller_type.command_lag).applied_to(arm)
        self.arm: EmulatedArm = EmulatedArm(arm, 1 / controller_type.rate_hz, seed, has_person, say_with_time)
        self.network = Network(host)
        self.controller: EmulatedController
        if controller_type is EmulatedFRI:
            self.controller = EmulatedFRI(self.arm, self.network, _resolve(client or host))
        else:
            self.controller = controller_type(self.arm, self.network)
        self.sensor = EmulatedNetFT(self.arm, self.network) if arm.sensor else None
        self._scheduled: list[_ScheduledFault] = []

    def obey(self, order: str) -> None:
        """`FAULT`, `FAULT@SECONDS` after the arm is first commanded, or `weight KG` to hang one on the tool."""
        name, _, when = order.strip().partition("@")
        if name.startswith("weight"):
            mass = _number_or_text(name.removeprefix("weight"))
            self.arm.hang(check_float("The weight", mass, low=0, high=self.arm.robot.rated_payload))
            self.arm.say(name)
            return

        delay = check_float("A fault's time", _number_or_text(when), low=0) if when else None
        fault = InjectedFault(one_of("fault", name, [fault.value for fault in InjectedFault]))
        self._scheduled.append(_ScheduledFault(fault, delay))

    def run(self, seconds: float = math.inf, recorder: Recorder | None = None) -> None:
        """Serve until the robot's clock reads `seconds`. A `recorder` gets the true motion and force."""
        period = self.arm.dt / self._speed  # s of real time per tick
        next_tick_due = time.monotonic()
        gc.freeze()  # a full collection would pause the ticks
        while self.arm.time < seconds:
            tick_began = time.monotonic()
            self._tick()
            if recorder is not None:
                self._record(recorder)

            next_tick_due = max(next_tick_due + period, tick_began - MAX_BACKLOG)
            self.network.serve(until=max(next_tick_due, tick_began + MIN_TICK_FRACTION * period))
            if not self.controller.is_answered() and not self.network.is_down:
                self.network.serve(until=time.monotonic() + LATE_ANSWER_TIMEOUT, is_done=self.controller.is_answered)

    def close(self) -> None:
        self.network.close()

    def _tick(self) -> None:
        due = [scheduled for scheduled in self._scheduled if self._has_passed(scheduled.delay)]
        for scheduled in due:
            self._scheduled.remove(scheduled)
            self._inject(scheduled.fault)

        self.controller.act()
        self.arm.step()
        if self.sensor is not None:
            self.sensor.report()
        self.controller.report()

    def _record(self, recorder: Recorder) -> None:
        truth = self.arm.truth
        row = {
            "time": self.arm.time,
            "q": truth["true_q"],
            "dq": truth["true_dq"],
            "pose": truth["true_pose"],
            "ref": truth["wrench"][:3],  # a log's reference force
        }
        recorder.add(row)

    def _has_passed(self, delay: float | None) -> bool:
        if delay is None:
            return True
        since = self.arm.commanded_since
        return since is not None and self.arm.time - since >= delay

    def _inject(self, fault: InjectedFault) -> None:
        self.arm.say(f"fault: {fault}")
        match fault:
            case InjectedFault.CUT:
                self.network.close_connections()
                self.network.is_down = True
            case InjectedFault.SILENCE:
                self.network.is_down = True
            case InjectedFault.PROTECTIVE_STOP:
                self.controller.protective_stop("injected")
            case InjectedFault.NAN:
                self.arm.reads_nan = True
            case InjectedFault.GARBAGE:
                self.controller.send_garbage()
            case InjectedFault.SENSOR_SILENCE if self.sensor is not None:
                self.sensor.is_silent = True
            case InjectedFault.FLIPPED_TORQUE:
                self.arm.torque_sign = -1.0
            case InjectedFault.FLIPPED_SENSOR if self.sensor is not None:
                self.sensor.sign = -1.0
            case InjectedFault.CLEAR:
                self._clear_faults()

    def _clear_faults(self) -> None:
        self.controller.clear_stop()
        self.network.is_down = False
        self.arm.reads_nan = False
        self.arm.torque_sign = 1.0
        if self.sensor is not None:
            self.sensor.sign = 1.0
            self.sensor.is_silent = False


def _controller_type(robot: Robot) -> type[EmulatedController]:
    for scheme, family in ARM_FAMILIES.items():
        if family == robot.family:
            return CONTROLLERS[scheme]
    raise UnsuitableError(f"Only the controllers of the {', '.join(ARM_FAMILIES.values())} are emulated.")


def _resolve(host: str) -> str:
    """The IPv4 address of `host`."""
    unknown = InputError(f"The host {host!r} is no IPv4 address, and no known name.")
    if not host:  # to a socket, this would mean every interface
        raise unknown
    try:
        return socket.gethostbyname(host)
    except (OSError, UnicodeError):
        raise unknown from None


def _number_or_text(text: str) -> float | str:
    """Text that is no number is kept, for `check_float` to show in its error."""
    try:
        return float(text)
    except ValueError:
        return text
