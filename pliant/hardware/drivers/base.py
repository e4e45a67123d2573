"""The interface of an arm's driver, and what is known of each driver without loading it."""

import math
import socket
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

from pliant.core.types import Array
from pliant.hardware.address import Address


class DriverFault(Exception):
    """The arm cannot go on. The message completes "The arm was stopped: …"."""


class LinkLost(DriverFault):
    """The connection is in doubt, so not even a stop may be sent. The controller's own watchdog stops the arm."""


class Report(NamedTuple):
    """The state of an arm at one tick of its controller."""

    time: float  # s, by the robot's clock
    q: Array  # (joints,) measured positions, rad
    dq: Array  # (joints,) measured velocities, rad/s
    effort: Array  # (joints,) the vendor's torque (Nm) or current (A), with the vendor's sign
    q_ref: Array  # (joints,) the controller's set-point, rad
    dq_ref: Array  # (joints,) the velocity of the set-point, rad/s
    flange: Array  # (3, 4) the pose [R | p] that the controller reports, in the base frame, m


@dataclass(frozen=True)
class Settings:
    """What a driver is told. It travels as JSON, and holds plain dicts so that a driver need not load Pydantic."""

    address: Address
    dt: float  # s between two commands
    robot: dict[str, Any]  # the fields of a `Robot`
    safety: dict[str, Any]  # the fields of a `Safety`
    may_move: bool  # if not, the driver process refuses to take command

    @property
    def timeout(self) -> float:
        """For how long (s) an arm under command may go without a command, or without a report."""
        return float(self.safety["timeout"])


class Driver(ABC):
    """The client of one kind of controller.

    The calls come in this order: `connect`, `begin`, any number of `command`, and `stop`. `read` is called throughout.
    A run that only listens has no `begin` and no `command`. Only `command` may move the arm. Any method may raise
    `DriverFault`, and `stop` then comes next, unless the fault is a `LinkLost`.
    """

    poll_interval: float = 0.0  # s for which the driver process may sleep between two calls of `read`

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    @abstractmethod
    def connect(self) -> None:
        """Start to receive reports."""

    def sockets(self) -> list[socket.socket]:
        """The sockets on which incoming data must cut the `poll_interval` short."""
        return []

    @abstractmethod
    def read(self) -> Report | None:
        """The newest report, or None if none has come since the last call."""

    @abstractmethod
    def begin(self, recover: bool) -> None:
        """Take command of the arm, holding it where it is. With `recover`, clear a reflex first if that is possible."""

    @abstractmethod
    def command(self, q: Array) -> None:
        """Move towards the joint positions `q` (joints,), in rad."""

    @abstractmethod
    def stop(self) -> None:
        """Brake, and give up command. Without command of the arm, do nothing."""


def is_whole_number_of_cycles(cycles: float) -> bool:
    """Whether a step that lasts this many of a controller's cycles keeps in phase with the controller."""
    return math.isclose(cycles, max(1, round(cycles)))


@dataclass(frozen=True, kw_only=True)
class DriverInfo:
    """What the policy's process knows of a driver, which it never loads."""

    module: str  # in this package; its attribute `DRIVER` is the class
    library: str | None  # the vendor's library, which the extra `hardware` installs
    joint_count: int
    rate_hz: float | None  # at which the controller reports, where that is fixed
    knows_torque_sign: bool  # whether the vendor documents it; if not, `pliant check` must find it
    reports_currents: bool = False  # whether `Report.effort` is in A, and not in Nm


# By the scheme of the address.
DRIVERS = {
    "ur": DriverInfo(
        module="ur",
        library="rtde_control",
        joint_count=6,
        rate_hz=125.0,
        knows_torque_sign=False,
        reports_currents=True,
    ),
    "franka": DriverInfo(module="fci", library="franka", joint_count=7, rate_hz=1000.0, knows_torque_sign=True),
    "fri": DriverInfo(module="fri", library=None, joint_count=7, rate_hz=None, knows_torque_sign=False),
}
