"""A Butterworth low-pass for a batch of signals."""

import functools

import numpy as np

from pliant.core.types import Array, Flags
from pliant.core.validation import InputError
from pliant.numerics.jit import kernel
from pliant.numerics.se3 import vector_at


class LowPass:
    """A Butterworth low-pass, as a cascade of second-order sections.

    It filters arrays of shape (num_arms, width) that come every `dt` seconds. `cutoff` is in Hz.
    """

    def __init__(self, order: int, cutoff: float, dt: float, num_arms: int, width: int) -> None:
        if cutoff >= 0.5 / dt:
            raise InputError(f"A cut-off of {cutoff:g} Hz is not below half the sampling rate of {1 / dt:g} Hz.")
        self._sections = _design(order, cutoff, dt)
        self._states = np.zeros((num_arms, width, len(self._sections), 2))

    def apply(self, values: Array, reinit: Flags) -> None:
        """Filter `values` in place. An arm marked in `reinit` starts as if its values had always been the same."""
        _apply(self._sections, self._states, reinit, values)


@functools.cache
def _design(order: int, cutoff: float, dt: float) -> Array:
    """A row (b0, b1, b2, 1, a1, a2) per section, each scaled to a gain of one at rest."""
    from scipy import signal  # slow to import

    sections = signal.butter(order, cutoff, fs=1 / dt, output="sos")
    numerators = sections[:, :3]
    denominators = sections[:, 3:]
    numerators *= (denominators.sum(axis=1) / numerators.sum(axis=1))[:, None]
    return np.asarray(sections)


@kernel
def _apply(sections: Array, states: Array, reinit: Flags, values: Array) -> None:
    """Each section is y = (b0 + b1/z + b2/z²)/(1 + a1/z + a2/z²)·x, in transposed direct form II."""
    for i in range(len(values)):
        for k in range(values.shape[1]):
            for s in range(len(sections)):
                b0, b1, b2 = vector_at(sections[s], 0)
                _, a1, a2 = vector_at(sections[s], 3)
                state = states[i, k, s]
                x = values[i, k]
                if reinit[i]:
                    state[0] = x * (1.0 - b0)
                    state[1] = x * (b2 - a2)
                y = b0 * x + state[0]
                state[0] = b1 * x - a1 * y + state[1]
                state[1] = b2 * x - a2 * y
                values[i, k] = y
