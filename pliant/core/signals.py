"""Named arrays for a batch of arms, in one buffer."""

import math
from collections.abc import Mapping

import numpy as np

from pliant.core.types import Array


class Signals(dict[str, Array]):
    """Maps each name to a contiguous array of shape (arms, *shape). They lie one after another in `buffer`."""

    def __init__(self, arms: int, shapes: Mapping[str, tuple[int, ...]]) -> None:
        self.shapes = dict(shapes)
        self.buffer = np.zeros(arms * sum(math.prod(shape) for shape in shapes.values()))
        start = 0
        for name, shape in shapes.items():
            stop = start + arms * math.prod(shape)
            self[name], start = self.buffer[start:stop].reshape(arms, *shape), stop
        self._first_arm = [values[0, ...] for values in self.values()]

    def copy_all(self) -> dict[str, Array]:
        """A copy that later ticks leave alone."""
        return dict(zip(self, map(np.ndarray.copy, self.values()), strict=True))

    def copy_single(self) -> dict[str, Array]:
        """A copy of a batch of one arm, without the leading axis."""
        return dict(zip(self, map(np.ndarray.copy, self._first_arm), strict=True))
