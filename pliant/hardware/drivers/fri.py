"""An LWR 4+ through KUKA's Fast Research Interface (FRI) 1.0."""

import ipaddress
import select
import socket
import time
from collections.abc import Callable
from enum import IntEnum
from typing import Any

import numpy as np

from pliant.core.types import Array, Record
from pliant.hardware.drivers import fri_packets as fri
from pliant.hardware.drivers.base import Driver, DriverFault, LinkLost, Report, Settings, is_whole_number_of_cycles

HANDOVER_TIMEOUT = 5.0  # s for the link's quality to rise, and as long again for command mode to begin
STOP_TIMEOUT = 0.8  # s for the arm to come to rest, and as long again for command mode to end
LIMIT_FRACTION = 0.9  # of the robot's speed, acceleration and jerk limits; a breach of those ends command mode
REST_SPEED = 1e-4  # rad/s, below which the commanded motion has ended
MAX_DATAGRAMS_PER_READ = 200  # so that a flood of foreign packets cannot keep the driver process from its deadlines
MAX_DATAGRAM_SIZE = 2048  # bytes; more than a measurement has, so that a longer datagram is not taken for one

_DISCARD_PORT = 9


class Phase(IntEnum):
    """Who has command of the arm.

    MONITORING → REQUESTING   in `begin`, once the link, the drives and the control law are fit
    REQUESTING → COMMANDING   when the controller reports command mode, with all drives on
    COMMANDING → MONITORING   in `stop`, once the arm is at rest; or, as a fault, when the controller takes it back
    """

    MONITORING = 0  # the answers mirror the controller's set-point
    REQUESTING = 1  # they still mirror it, and ask for command mode
    COMMANDING = 2  # they carry Pliant's trajectory, and go on asking


class FRI(Driver):
    """The driver of an LWR 4+. The controller sends first, and `read` answers each of its packets at once."""

    poll_interval = 0.01  # a packet ends the sleep sooner

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._phase = Phase.MONITORING
        self._trajectory = _Trajectory(settings) if settings.may_move else None
        self._last_packet: Record = None
        self._cycles = 0  # of the controller, since its first packet
        self._answer = fri.blank(fri.COMMAND)
        self._answer["flags"] = fri.JOINT_POSITION_FLAG  # it may change in monitor mode only, so it never does

    def connect(self) -> None:
        address = self._settings.address
        self._controller_ip = socket.gethostbyname(address.host)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind((_local_ip_facing(self._controller_ip), address.port))
        self._socket.setblocking(False)

    def sockets(self) -> list[socket.socket]:
        return [self._socket]

    def read(self) -> Report | None:
        report = None
        for _ in range(MAX_DATAGRAMS_PER_READ):
            try:
                datagram, sender = self._socket.recvfrom(MAX_DATAGRAM_SIZE)
            except BlockingIOError:
                break
            sender_ip, _ = sender
            if sender_ip != self._controller_ip:
                continue
            packet = fri.unpack(fri.MEASUREMENT, datagram)
            if packet is None:
                continue
            cycles = self._cycles_since_last(packet)
            if cycles > 0:  # it is neither a duplicate nor out of date
                report = self._accept(packet, cycles)
                self._reply(packet, cycles, sender)
        return report

    def begin(self, recover: bool) -> None:
        self._wait_until(self._has_good_link, HANDOVER_TIMEOUT, "the link's quality stays too low")
        packet = self._last_packet
        if packet["power"] != fri.ALL_DRIVES or packet["error"]:
            raise DriverFault("the drives are off, or in error; see the pendant")
        if packet["control"] not in (fri.Control.POSITION, fri.Control.JOINT_IMPEDANCE):
            raise DriverFault("the controller's program must choose position or joint impedance control")

        self._phase = Phase.REQUESTING
        self._wait_until(self._has_command, HANDOVER_TIMEOUT, "the controller's program did not enter command mode")

    def command(self, q: Array) -> None:
        assert self._trajectory is not None
        self._trajectory.target = q

    def stop(self) -> None:
        if self._trajectory is None or not self._has_command():
            return
        self._trajectory.target = None
        self._wait_until(self._trajectory.is_at_rest, STOP_TIMEOUT, "the arm did not stop")

        self._phase = Phase.MONITORING
        self._wait_until(self._has_left_command_mode, STOP_TIMEOUT, "the controller kept command mode")

    def _has_good_link(self) -> bool:
        return bool(self._last_packet["quality"] >= fri.Quality.OK)

    def _has_command(self) -> bool:
        return self._phase is Phase.COMMANDING

    def _has_left_command_mode(self) -> bool:
        return bool(self._last_packet["state"] != fri.State.COMMAND)

    def _wait_until(self, condition: Callable[[], bool], timeout: float, failure: str) -> None:
        """Go on answering packets until `condition` holds. After `timeout` seconds, raise `failure` as a fault."""
        deadline = time.monotonic() + timeout
        while self._last_packet is None or not condition():
            if time.monotonic() > deadline:
                raise DriverFault(failure)
            select.select([self._socket], [], [], self.poll_interval)
            self.read()

    def _cycles_since_last(self, packet: Record) -> int:
        if self._last_packet is None:
            return 1
        return fri.cycles_between(int(self._last_packet["sequence"]), int(packet["sequence"]))

    def _accept(self, packet: Record, cycles: int) -> Report:
        """Take in a packet that comes `cycles` after the last one.

        The packet has no velocities, so the positions are differenced. Its 32-bit time is too coarse for that, so the
        clock is the count of cycles.
        """
        cycle_time = _cycle_time(packet)
        dt = self._settings.dt
        if not (cycle_time > 0 and is_whole_number_of_cycles(dt / cycle_time)):
            raise DriverFault(f"the controller's cycle of {1e3 * cycle_time:g} ms does not divide {1e3 * dt:g} ms")

        previous = packet if self._last_packet is None else self._last_packet
        self._last_packet = packet
        self._cycles += cycles

        elapsed = cycles * cycle_time
        q = packet["q"].astype(float)
        q_ref = _set_point(packet)
        return Report(
            time=self._cycles * cycle_time,
            q=q,
            dq=(q - previous["q"]) / elapsed,
            effort=packet["torque"].astype(float),
            q_ref=q_ref,
            dq_ref=(q_ref - _set_point(previous)) / elapsed,
            flange=packet["pose"].reshape(3, 4),
        )

    def _reply(self, packet: Record, cycles: int, sender: Any) -> None:
        is_in_command_mode = int(packet["state"]) == fri.State.COMMAND and packet["power"] == fri.ALL_DRIVES
        if self._phase is Phase.COMMANDING:
            q = self._next_command(packet, cycles, is_in_command_mode)
        else:
            q = self._mirror_set_point(packet, is_in_command_mode)

        answer = self._answer
        answer["q"] = q
        answer["sequence"] = (int(answer["sequence"]) + 1) % fri.SEQUENCE_MODULUS
        answer["reflected"] = packet["sequence"]
        answer["integers"][fri.COMMAND_MODE_REQUEST] = self._phase is not Phase.MONITORING
        self._socket.sendto(answer.tobytes(), sender)

    def _next_command(self, packet: Record, cycles: int, is_in_command_mode: bool) -> Array:
        """The position to answer with while Pliant has command."""
        assert self._trajectory is not None
        if not is_in_command_mode:
            self._phase = Phase.MONITORING
            raise DriverFault("the controller left command mode: a limit, poor timing, or a stop on the pendant")
        return self._trajectory.advance(cycles, _cycle_time(packet))

    def _mirror_set_point(self, packet: Record, is_in_command_mode: bool) -> Array:
        """The position to answer with otherwise. Command mode starts from it, and so without a jump."""
        set_point = _set_point(packet)
        if not np.isfinite(set_point).all():
            raise LinkLost("the controller sent a set-point that is not finite")
        if self._trajectory is not None and self._phase is Phase.REQUESTING and is_in_command_mode:
            self._trajectory.rest_at(set_point)
            self._phase = Phase.COMMANDING
        return set_point


class _Trajectory:
    """Jerk-limited positions at the controller's rate.

    FRI smooths nothing, and a target that comes late or twice must not become a jolt.

    Attributes:
        target: The joint positions (joints,) to move towards, in rad. None means to brake.
    """

    def __init__(self, settings: Settings) -> None:
        # Imported here, so that a run that only listens need not wait for Numba.
        from pliant.controllers.motion import jerk_limiter
        from pliant.robots.robot import Robot

        robot = Robot.model_validate(settings.robot)
        self._limiter = jerk_limiter
        self._joints = jerk_limiter.limited_joints(robot, 1, LIMIT_FRACTION)
        self._scratch = np.zeros((1, robot.joint_count))

        # Compile tracking and braking now, since no answer could wait for that.
        self.target: Array | None = np.zeros(robot.joint_count)
        self.advance(1, settings.dt)
        self.target = None
        self.advance(1, settings.dt)

    def is_at_rest(self) -> bool:
        return bool(np.abs(self._joints["velocity"]).max() < REST_SPEED)

    def rest_at(self, q: Array) -> None:
        """Start from rest at `q` (joints,), and hold it."""
        self._limiter.rest_arms_at(self._joints, np.ones(1, dtype=bool), q[None])
        self.target = q

    def advance(self, cycles: int, cycle_time: float) -> Array:
        """The position (joints,) after `cycles` more cycles, each of `cycle_time` seconds."""
        lost_cycles = cycles - 1  # over which the controller has extrapolated
        self._joints["position"] += lost_cycles * cycle_time * self._joints["velocity"]
        if self.target is None:
            self._limiter.brake(self._joints, cycle_time)
        else:
            self._limiter.track_position(self._joints, np.array([self.target]), cycle_time, self._scratch)
        return self._joints["position"][0]


def _cycle_time(packet: Record) -> float:
    """The controller's cycle (s), rounded to a microsecond to undo the error of its 32 bits."""
    return round(float(packet["measurement_step"]), 6)


def _set_point(packet: Record) -> Array:
    return np.asarray(packet["commanded_q"].astype(float) + packet["commanded_q_offset"])


def _local_ip_facing(controller_ip: str) -> str:
    """This machine's address on the controller's network, so that no other network is listened to."""
    if ipaddress.ip_address(controller_ip).is_loopback:
        return controller_ip
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((controller_ip, _DISCARD_PORT))  # for UDP this only looks up the route
        local_ip, _ = probe.getsockname()
        return str(local_ip)


DRIVER = FRI
