"""The interface of a driver."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pliant.core.types import Array
from pliant.hardware.address import Address


class DriverFault(Exception):
    """The arm cannot go on. The message completes "The arm was stopped: …"."""


class LinkLost(DriverFault):
    """Nothing more may be sent. The controller's own watchdog stops the arm."""


class Report(NamedTuple):
    """SI units in the base frame, but `effort` is the vendor's torque (Nm) or current (A), with the vendor's sign."""

    time: float  # by the robot's clock
    q: Array
    dq: Array
    effort: Array
    q_ref: Array
    dq_ref: Array
    flange: Array  # (12,): the three upper rows of the transform that the controller reports

    def as_array(self) -> Array:
        return np.concatenate([[self.time], *self[1:]])

    @classmethod
    def from_array(cls, values: Array) -> "Report":
        return cls(float(values[0]), *values[1:-12].reshape(5, -1), values[-12:])  # type: ignore[call-arg]


@dataclass(frozen=True)
class Settings:
    """`robot` and `safety` are the fields of a `Robot` and a `Safety`. `dt` is the time (s) between commands."""

    address: Address
    dt: float
    robot: dict[str, Any]
    safety: dict[str, Any]
    may_move: bool


class Driver(ABC):
    """Only `command` may move the arm. Any method may raise `DriverFault`."""

    patience: float = 0.0  # s for which the relay may sleep between two calls of `read`

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    @abstractmethod
    def connect(self) -> None: ...

    def wakers(self) -> list[Any]:
        """Sockets that end that sleep."""
        return []

    @abstractmethod
    def read(self) -> Report | None:
        """The newest report, if there is a new one."""

    @abstractmethod
    def begin(self, recover: bool) -> None:
        """Take command of the arm, holding it where it is. With `recover`, clear a reflex first if that is possible."""

    @abstractmethod
    def command(self, q: Array) -> None: ...

    @abstractmethod
    def stop(self) -> None:
        """Brake, and give up command."""
