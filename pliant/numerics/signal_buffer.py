"""Named arrays for a batch of arms, in one buffer."""

import math
import operator
from collections.abc import Mapping
from typing import Any

import numpy as np

from pliant.core.types import Array


class SignalBuffer(dict[str, Array]):
    """Maps each signal's name to a contiguous array of shape (arms,) or (arms, size).

    The arrays are views that lie one after another in `buffer`, so one copy or one kernel argument covers them all.
    """

    def __init__(self, num_arms: int, shapes: Mapping[str, tuple[int, ...]]) -> None:
        self.shapes = dict(shapes)
        self.buffer = np.zeros(num_arms * sum(math.prod(shape) for shape in shapes.values()))
        indices: list[Any] = []
        start = 0
        for name, shape in shapes.items():
            stop = start + num_arms * math.prod(shape)
            self[name] = self.buffer[start:stop].reshape(num_arms, *shape)
            indices.append(slice(start, stop) if shape else (start, ...))  # the ellipsis keeps a scalar an array
            start = stop
        self._split = operator.itemgetter(*indices)

    def copy_all(self) -> dict[str, Array]:
        """A copy that later ticks leave alone."""
        return dict(zip(self, map(np.ndarray.copy, self.values()), strict=True))

    def copy_single(self) -> dict[str, Array]:
        """A copy of a batch of one arm, without the leading axis."""
        return dict(zip(self, self._split(self.buffer.copy()), strict=True))

    def unpack(self, buffers: Array) -> dict[str, Array]:
        """Views by name, of shape (rows, arms, ...), into rows that are each a copy of `buffer`."""
        stops = np.cumsum([signal.size for signal in self.values()])
        blocks = np.split(buffers, stops[:-1], axis=1)
        return {name: block.reshape(-1, *self[name].shape) for name, block in zip(self, blocks, strict=True)}
