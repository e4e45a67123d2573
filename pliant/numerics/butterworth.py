"""A Butterworth low-pass for a batch of signals."""

import functools

import numpy as np

from pliant.core.types import Array, Flags
from pliant.core.validation import InputError
from pliant.numerics.jit import kernel


class LowPass:
    """Filters arrays (arms, width) that come every `dt` seconds. `cutoff` is in Hz."""

    def __init__(self, order: int, cutoff: float, dt: float, count: int, width: int) -> None:
        if cutoff >= 0.5 / dt:
            raise InputError(f"A cut-off of {cutoff:g} Hz is not below half the sampling rate of {1 / dt:g} Hz.")
        self._sections = _design(order, cutoff, dt)
        self._delays = np.zeros((count, width, len(self._sections), 2))

    def apply(self, values: Array, fresh: Flags) -> None:
        """Filter in place. A fresh arm starts as if its values had always been the same."""
        _apply(self._sections, self._delays, fresh, values)


@functools.cache
def _design(order: int, cutoff: float, dt: float) -> Array:
    from scipy import signal  # slow to import

    sections = signal.butter(order, cutoff, fs=1 / dt, output="sos")
    sections[:, :3] *= (sections[:, 3:].sum(axis=1) / sections[:, :3].sum(axis=1))[:, None]  # unit gain in each
    return np.asarray(sections)


@kernel
def _apply(sections: Array, delays: Array, fresh: Flags, values: Array) -> None:
    for i in range(len(values)):
        for k in range(values.shape[1]):
            for s in range(len(sections)):
                section = sections[s]
                delay = delays[i, k, s]
                value = values[i, k]
                if fresh[i]:
                    delay[0] = value * (1.0 - section[0])
                    delay[1] = value * (section[2] - section[5])
                values[i, k] = out = section[0] * value + delay[0]
                delay[0] = section[1] * value - section[4] * out + delay[1]
                delay[1] = section[2] * value - section[5] * out
