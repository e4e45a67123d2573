"""Named arrays for a batch of arms that are copied out in one operation."""

import math
from collections.abc import Mapping

import numpy as np

from pliant.core.types import Array


class Signals(dict[str, Array]):
    """Maps each name to a contiguous array of shape (arms, *shape). They lie one after another in `buffer`."""

    def __init__(self, arms: int, shapes: Mapping[str, tuple[int, ...]]) -> None:
        self.shapes = dict(shapes)
        self.buffer = np.zeros(arms * sum(math.prod(shape) for shape in shapes.values()))
        self._layout: list[tuple[str, slice, tuple[int, ...]]] = []
        start = 0
        for name, shape in shapes.items():
            span = slice(start, start + arms * math.prod(shape))
            self._layout.append((name, span, (arms, *shape)))
            self[name] = self.buffer[span].reshape(arms, *shape)
            start = span.stop

    def copy_all(self) -> dict[str, Array]:
        """A copy that later ticks leave alone."""
        flat = self.buffer.copy()
        return {name: flat[span].reshape(shape) for name, span, shape in self._layout}

    def copy_single(self) -> dict[str, Array]:
        """A copy of a batch of one arm, without the leading axis."""
        flat = self.buffer.copy()
        return {
            name: flat[span] if len(shape) == 2 else flat[span].reshape(shape[1:]) for name, span, shape in self._layout
        }
