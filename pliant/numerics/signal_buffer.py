"""Named arrays for a batch of arms, in one buffer."""

import math
import operator
from collections.abc import Mapping
from typing import Any

import numpy as np

from pliant.core.types import Array


class SignalBuffer(dict[str, Array]):
    """Maps each name to a contiguous array of shape (arms,) or (arms, size). They lie in turn in `buffer`."""

    def __init__(self, arms: int, shapes: Mapping[str, tuple[int, ...]]) -> None:
        self.shapes = dict(shapes)
        self.buffer = np.zeros(arms * sum(math.prod(shape) for shape in shapes.values()))
        start = 0
        places = list[Any]()
        for name, shape in shapes.items():
            stop = start + arms * math.prod(shape)
            self[name] = self.buffer[start:stop].reshape(arms, *shape)
            places.append(slice(start, stop) if shape else (start, ...))
            start = stop
        self._split = operator.itemgetter(*places)

    def copy_all(self) -> dict[str, Array]:
        """A copy that later ticks leave alone."""
        return dict(zip(self, map(np.ndarray.copy, self.values()), strict=True))

    def copy_single(self) -> dict[str, Array]:
        """A copy of a batch of one arm, without the leading axis."""
        return dict(zip(self, self._split(self.buffer.copy()), strict=True))

    def unpack(self, buffers: Array) -> dict[str, Array]:
        """Views by name, of shape (rows, arms, ...), into rows that are each a copy of `buffer`."""
        parts = np.split(buffers, np.cumsum([values.size for values in self.values()])[:-1], axis=1)
        return {name: part.reshape(-1, *self[name].shape) for name, part in zip(self, parts, strict=True)}
