"""The interface of an emulated controller."""

from abc import ABC, abstractmethod
from typing import ClassVar

from pliant.hardware.emulator.arm import EmulatedArm
from pliant.hardware.emulator.network import Network


class EmulatedController(ABC):
    """A robot's controller, as its client sees it over the network.

    Each tick is `act`, a step of the arm, and `report`. The client's packets are taken in between two ticks.

    Attributes:
        rate_hz: The ticks per second of the robot's time.
        command_lag: The range (s) that replaces the robot file's, where the client library adds part of that lag.
        url: The address at which a driver reaches it.
    """

    rate_hz: ClassVar[float]
    command_lag: ClassVar[tuple[float, float] | None] = None
    url: str

    def __init__(self, arm: EmulatedArm, network: Network) -> None:
        self._arm = arm
        self._network = network

    @abstractmethod
    def act(self) -> None:
        """Command or release the arm, as the last packets and the controller's own checks demand."""

    @abstractmethod
    def report(self) -> None:
        """Send the arm's state to the clients."""

    @abstractmethod
    def protective_stop(self, reason: str) -> None:
        """Stop the arm, and refuse commands until the stop is cleared."""

    @abstractmethod
    def clear_stop(self) -> None:
        """Clear a protective stop, as on the pendant."""

    @abstractmethod
    def send_garbage(self) -> None:
        """Send the client packets that are cut short, or that are not for it."""

    def is_answered(self) -> bool:
        """False while a client that must answer each report has not answered the last."""
        return True
