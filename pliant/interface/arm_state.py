"""One arm's measurement, as a user's own estimator or controller sees it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup


class ArmState:
    """One arm's observation at this tick, and the nominal model's terms at it. Every array is a copy.

    The terms are those of M·q'' + C·q' + g + friction = tau + tau_ext, for n joints.

    Attributes:
        robot: The nominal `Robot`.
        time: The time since the episode began, in s.
        dt: The time since the last observation, in s.
        q, dq: (n,) joint positions in rad, and velocities in rad/s.
        tau: (n,) measured joint torques in Nm. Zero unless the estimator `reads` them.
        ft: (6,) the raw wrench at the wrist sensor in its own axes, in N and Nm. Zero unless the estimator `reads` it.
        pose, reference: (7,) the tool's pose, and the pose that the task asks for: x y z qw qx qy qz.
        q_ref, dq_ref: (n,) the servo's set-point.
        jacobian: (6, n) J at the tool point, in base axes.
        inertia, coriolis: (n, n) M and C.
        gravity, friction: (n,) g and the sliding friction, in Nm.
    """

    def __init__(self, setup: Setup, measurement: Measurement, i: int) -> None:
        self._terms = measurement.terms
        self._i = i
        self.robot = setup.arm.robot
        self.time = float(measurement.time[i])
        self.dt = setup.dt if measurement.reinit_filter[i] else measurement.dt
        self.q: Array = measurement.q[i].copy()
        self.dq: Array = measurement.dq[i].copy()
        self.tau: Array = measurement.tau[i].copy()
        self.ft: Array = measurement.ft[i].copy()
        self.pose: Array = measurement.pose[i].copy()
        self.reference: Array = measurement.reference[i].copy()
        self.q_ref: Array = measurement.q_ref[i].copy()
        self.dq_ref: Array = measurement.dq_ref[i].copy()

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
    if values.shape == (size,):
        if np.isfinite(values).all():
            return values
        given = "NaN or infinity"
    elif values.ndim and values.size:
        given = f"shape {values.shape}"
    else:
        given = repr(answer)
    raise InputError(f"{method.__qualname__} must return {meaning}, as {size} finite numbers, but gave {given}.")
