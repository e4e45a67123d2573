"""One arm's measurement, as a user's own estimator or controller sees it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup

_MEASURED = ("q", "dq", "tau", "ft", "pose", "reference", "q_ref", "dq_ref")


class ArmState:
    """The observation's fields by name, and the nominal model's terms at it. Every array is a copy.

    `dt` is the time (s) since the last observation, and `robot` the nominal `Robot`. With n joints, `jacobian` (6, n)
    is at the tool point in base axes, and `inertia` (n, n), `coriolis` (n, n), `gravity` (n,) and `friction` (n,) are
    the terms of M·q'' + C·q' + g + friction = tau + tau_ext.
    """

    q: Array
    dq: Array
    tau: Array
    ft: Array
    pose: Array
    reference: Array
    q_ref: Array
    dq_ref: Array

    def __init__(self, setup: Setup, measurement: Measurement, i: int) -> None:
        self._terms = measurement.terms
        self._i = i
        self.robot = setup.arm.robot
        self.time = float(measurement.time[i])
        self.dt = setup.dt if measurement.reinit_filter[i] else measurement.dt
        for name in _MEASURED:
            setattr(self, name, getattr(measurement, name)[i].copy())

    @property
    def jacobian(self) -> Array:
        return np.array(self._terms.jacobian[self._i])

    @property
    def inertia(self) -> Array:
        return np.array(self._terms.inertia[self._i])

    @property
    def coriolis(self) -> Array:
        return np.array(self._terms.coriolis[self._i])

    @property
    def gravity(self) -> Array:
        return np.array(self._terms.gravity[self._i])

    @property
    def friction(self) -> Array:
        return self._terms.friction(self._i)


def checked_answer(method: Callable[..., Any], answer: Any, size: int, meaning: str) -> Array:
    """What a user's `update` returned, as `size` finite floats."""
    try:
        values = np.asarray(answer, dtype=float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.shape != (size,) or not np.isfinite(values).all():
        got = (
            "NaN or infinity"
            if values.shape == (size,)
            else f"shape {np.shape(values)}"
            if values.ndim and values.size
            else repr(answer)
        )
        raise InputError(f"{method.__qualname__} must return {meaning}, as {size} finite numbers, but gave {got}.")
    return values
