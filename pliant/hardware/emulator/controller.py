"""The interface of an emulated controller."""

from abc import ABC, abstractmethod
from typing import ClassVar

from pliant.hardware.emulator.arm import EmulatedArm
from pliant.hardware.emulator.network import Network


class EmulatedController(ABC):
    """Each tick is `act`, a step of the arm, and `report`."""

    rate: ClassVar[float]  # Hz
    command_lag: ClassVar[tuple[float, float] | None] = None  # s, where the client adds part of the robot file's
    url: str  # at which a driver reaches it

    def __init__(self, arm: EmulatedArm, network: Network) -> None:
        self._arm = arm
        self._network = network

    @abstractmethod
    def act(self) -> None:
        """Command or release the arm, as the last packets and the controller's own checks demand."""

    @abstractmethod
    def report(self) -> None: ...

    @abstractmethod
    def protective_stop(self, reason: str) -> None: ...

    @abstractmethod
    def clear(self) -> None:
        """Clear a protective stop, as on the pendant."""

    @abstractmethod
    def babble(self) -> None:
        """Send the client packets that are cut short, or that are not for it."""

    def is_answered(self) -> bool:
        """Whether a client that owes an answer to each report has given the last."""
        return True
