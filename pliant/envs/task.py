"""The interface of a task."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from pliant.core.types import Array
from pliant.envs.moves import Move


class Task(ABC):
    """What the arm is asked to do, and what the person does to it. All of it is relative to the start."""

    seconds: ClassVar[float]

    @abstractmethod
    def moves(self, rng: np.random.Generator) -> list[Move]:
        """Draw the person's moves for one episode."""

    def refer(self, times: Array, starts: Array, references: Array) -> None:
        """Write the poses (arms, 7) that are asked for at `times`. By default the arm should stay put."""
        references[:] = starts
