"""Probes: a log's smoothed motion and torque at a few instants. They keep the diagnosis of a long log cheap."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pliant.core.types import Array

_PROBE_COUNT = 48
_WINDOW = 0.2  # s around a probe; it averages the gears' ripple away, and keeps the motion below about 2 Hz
_WINDOW_SAMPLES = 41  # at most, evenly spaced in a window
_MAX_STRETCH = 2.0  # times its usual length; a longer window has a gap in it
_CORRELATION_TIME = 0.5  # s over which a push or a drift stays much the same
_INDEPENDENT_PROBES = (2.0, 12.0)  # the least and the most; beyond that, the model's own errors only repeat


@dataclass(frozen=True)
class Probes:
    """The probes of a log, in the log's own units and order. Each array has the shape (probes, joints).

    Attributes:
        q, dq, ddq: The parabola that fits the positions in each probe's window. Logged velocities are not used.
        torque: The mean of the torque or current in that window.
        weight: How much of an independent observation one probe is.
    """

    q: Array
    dq: Array
    ddq: Array
    torque: Array
    weight: float

    @classmethod
    def of(cls, time: Array, q: Array, torque: Array | None, dt: float) -> Self:
        """Probe a log at evenly spaced rows. `dt` is its median step (s). Absent torques count as zero."""
        rows = _window_rows(time, dt)
        offsets = time[rows] - time[rows].mean(axis=1, keepdims=True)
        parabolas = np.stack([np.ones_like(offsets), offsets, offsets**2 / 2], axis=-1)
        mean_q = q[rows].mean(axis=1, keepdims=True)
        shift, dq, ddq = (np.linalg.pinv(parabolas) @ (q[rows] - mean_q)).transpose(1, 0, 2)

        independent_count = np.clip((time[-1] - time[0]) / _CORRELATION_TIME, *_INDEPENDENT_PROBES)
        mean_torque = np.zeros_like(dq) if torque is None else torque[rows].mean(axis=1)
        return cls(mean_q[:, 0] + shift, dq, ddq, mean_torque, float(independent_count / len(rows)))

    def converted(self, places: tuple[int, ...], angle_unit: float) -> Self:
        """The probes of the joints at these places, in radians. `angle_unit` is the log's, in rad."""
        return replace(
            self,
            q=angle_unit * self.q[:, places],
            dq=angle_unit * self.dq[:, places],
            ddq=angle_unit * self.ddq[:, places],
            torque=self.torque[:, places],
        )

    def travel_speeds(self) -> Array:
        """The speeds at the start, the middle and the end of each window, shape (3, probes, joints)."""
        return np.array([self.dq + offset * self.ddq for offset in (-_WINDOW / 2, 0.0, _WINDOW / 2)])


def _window_rows(time: Array, dt: float) -> np.ndarray:
    """The rows in each probe's window, shape (probes, samples). Those with a gap are left out, unless all have one."""
    length = min(max(2, round(_WINDOW / dt)), len(time) - 1)  # steps
    starts = np.linspace(0, len(time) - 1 - length, _PROBE_COUNT).astype(int)
    is_whole = time[starts + length] - time[starts] <= _MAX_STRETCH * length * dt
    if is_whole.any():
        starts = starts[is_whole]
    steps = np.linspace(0, length, min(length + 1, _WINDOW_SAMPLES)).round().astype(int)
    return starts[:, None] + steps
