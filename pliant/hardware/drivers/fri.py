"""An LWR 4+ through FRI 1.0. The controller sends first, and each of its packets is answered at once."""

import ipaddress
import math
import select
import socket
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from pliant.core.types import Array
from pliant.hardware.drivers import fri_packets as fri
from pliant.hardware.drivers.base import Driver, DriverFault, LinkLost, Report, Settings

HANDOVER_TIME, STOPPING_TIME = 5.0, 0.8  # s


class FRI(Driver):
    patience = 0.01

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._dt = settings.dt
        self._motion = _Motion(settings) if settings.may_move else None
        self._answer = fri.blank(fri.COMMAND_PACKET)
        self._ticks = 0
        self._last: Any = None
        self._answer["flags"] = fri.JOINT_POSITION_FLAG  # it may change in monitor mode only, so it never does
        self._wants_command = self._has_command = False

    def connect(self) -> None:
        self._controller = socket.gethostbyname(self._settings.address.host)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind((_facing(self._controller), self._settings.address.port))
        self._socket.setblocking(False)

    def wakers(self) -> list[Any]:
        return [self._socket]

    def read(self) -> Report | None:
        report = None
        for _ in range(200):  # so that a flood of foreign packets cannot hold the relay here
            try:
                datagram, sender = self._socket.recvfrom(2048)
            except BlockingIOError:
                break
            packet = fri.unpack(fri.MEASUREMENT, datagram) if sender[0] == self._controller else None
            if packet is not None and (steps := self._steps_to(packet)) > 0:
                report = self._take(packet, steps)
                self._reply(packet, steps, sender)
        return report

    def begin(self, recover: bool) -> None:
        self._wait(lambda packet: packet["quality"] >= fri.GOOD_QUALITY, "the link's quality stays too low")
        if (packet := self._last)["power"] != fri.ALL_DRIVES or packet["error"]:
            raise DriverFault("the drives are off, or in error; see the pendant")
        if packet["control"] not in (fri.POSITION_CONTROL, fri.JOINT_IMPEDANCE):
            raise DriverFault("the controller's program must choose position or joint impedance control")
        self._wants_command = True
        self._wait(lambda _: self._has_command, "the controller's program did not enter command mode")

    def command(self, q: Array) -> None:
        assert self._motion is not None
        self._motion.target = q

    def stop(self) -> None:
        if self._motion and self._has_command:
            self._motion.target = None
            self._wait(lambda _: not self._motion or self._motion.is_at_rest, "the arm did not stop", STOPPING_TIME)
            self._wants_command = self._has_command = False
            self._wait(lambda packet: packet["state"] != fri.COMMAND, "the controller kept command mode", STOPPING_TIME)

    def _steps_to(self, packet: Any) -> int:
        return 1 if self._last is None else fri.steps_between(int(self._last["sequence"]), int(packet["sequence"]))

    def _take(self, packet: Any, steps: int) -> Report:
        """The packet has no velocities, and its 32-bit time is too coarse to difference."""
        step = round(float(packet["measurement_step"]), 6)
        last = packet if self._last is None else self._last
        if not (step > 0 and math.isclose(self._dt / step, max(1, round(self._dt / step)))):
            raise DriverFault(f"the controller's cycle of {1e3 * step:g} ms does not divide {1e3 * self._dt:g} ms")
        self._last = packet
        self._ticks = self._ticks + steps
        q = packet["q"].astype(float)
        q_ref = _set_point(packet)
        dq = (q - last["q"]) / (steps * step)
        dq_ref = (q_ref - _set_point(last)) / (steps * step)
        return Report(self._ticks * step, q, dq, packet["torque"].astype(float), q_ref, dq_ref, packet["pose"])

    def _reply(self, packet: Any, steps: int, sender: Any) -> None:
        answer = self._answer
        is_in_command = packet["state"] == fri.COMMAND and packet["power"] == fri.ALL_DRIVES
        if self._has_command and not is_in_command:
            self._wants_command = self._has_command = False
            raise DriverFault("the controller left command mode: a limit, poor timing, or a stop on the pendant")
        if self._motion and self._has_command:
            answer["q"] = self._motion.advance(steps, round(float(packet["measurement_step"]), 6))
        elif not np.isfinite(held := _set_point(packet)).all():
            raise LinkLost("the controller sent a set-point that is not finite")
        else:
            answer["q"] = held
            if self._motion and self._wants_command and is_in_command:
                self._motion.rest_at(held)
                self._has_command = True
        answer["sequence"] = (int(answer["sequence"]) + 1) % 0x10000
        answer["reflected"] = packet["sequence"]
        answer["integers"][0] = self._wants_command
        self._socket.sendto(answer.tobytes(), sender)

    def _wait(self, holds: Callable[[Any], Any], otherwise: str, seconds: float = HANDOVER_TIME) -> None:
        deadline = time.monotonic() + seconds
        while self._last is None or not holds(self._last):
            if time.monotonic() > deadline:
                raise DriverFault(otherwise)
            select.select([self._socket], [], [], self.patience)
            self.read()


class _Motion:
    """FRI smooths nothing, so a command that comes late or twice must not become a jolt."""

    def __init__(self, settings: Settings) -> None:
        from pliant.controllers.motion import jerk_limiter as limits  # a link that only reads need not wait for Numba
        from pliant.robots.robot import Robot

        robot = Robot.model_validate(settings.robot)
        self._limits = limits
        self._joints = limits.limited_joints(robot, 1, share=0.9)
        self._q = np.zeros((1, 7))
        self.target: Array | None = None
        for self.target in (np.zeros(7), None):  # compiles both ways
            self.advance(1, settings.dt)

    @property
    def is_at_rest(self) -> bool:
        return bool(np.abs(self._joints["velocity"]).max() < 1e-4)

    def rest_at(self, q: Array) -> None:
        self._limits.rest_arms_at(self._joints, np.ones(1, dtype=bool), q[None])
        self.target = q

    def advance(self, steps: int, step: float) -> Any:
        """Pursue the target, or brake if there is none. The controller has extrapolated over any packets lost."""
        self._joints["position"] += (steps - 1) * step * self._joints["velocity"]
        if self.target is None:
            self._limits.brake(self._joints, step)
        else:
            self._limits.track_position(self._joints, np.array([self.target]), step, self._q)
        return self._joints["position"][0]


def _set_point(packet: Any) -> Array:
    return np.asarray(packet["commanded_q"].astype(float) + packet["commanded_q_offset"])


def _facing(controller: str) -> str:
    """This machine's address on the controller's network, so that no other network is listened to."""
    if ipaddress.ip_address(controller).is_loopback:
        return controller
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((controller, 9))  # for UDP this only looks up the route
        return str(probe.getsockname()[0])


DRIVER = FRI
