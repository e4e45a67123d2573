"""Whether the arm is touched, and on which link, from the external joint torques."""

from typing import NamedTuple

import numpy as np

from pliant.core.types import Array, Flags, Indices
from pliant.estimators.base import Estimate
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import bind, kernel

CONFIRMATION_TIME = 0.008  # s for which a joint must stay over its threshold, which noise seldom does
_TIME_TOLERANCE = 1e-9  # s, for the rounding in a sum of time steps


class Detector:
    """Flags a contact and finds its link: De Luca and Mattone (8).

    A contact loads no joint beyond its link. So the link is that of the last joint whose torque has been over its
    threshold for `confirmation_time` seconds.
    """

    def __init__(self, setup: Setup, confirmation_time: float = CONFIRMATION_TIME) -> None:
        timers = Timers(confirmation_time, elapsed=np.zeros((setup.num_arms, setup.arm.joint_count)))
        self._detect = bind(_detect, timers)

    def apply(self, measurement: Measurement, estimate: Estimate) -> None:
        """Set the estimate's `contact` and `link` from its `tau_ext` and `tau_threshold`."""
        self._detect(
            measurement.dt,
            measurement.reinit_filter,
            estimate.tau_ext,
            estimate.tau_threshold,
            estimate.contact,
            estimate.link,
        )


class Timers(NamedTuple):
    """How long each joint's torque has been over its threshold."""

    confirmation_time: float  # s after which a joint counts
    elapsed: Array  # (arms, joints) s


@kernel
def _detect(
    timers: Timers, dt: float, reinit: Flags, tau_ext: Array, tau_threshold: Array, contact: Flags, link: Indices
) -> None:
    for i in range(len(link)):
        link[i] = -1
        for j in range(tau_ext.shape[1]):
            is_over = abs(tau_ext[i, j]) > tau_threshold[i, j]
            elapsed = 0.0 if reinit[i] else timers.elapsed[i, j]
            if is_over and elapsed >= timers.confirmation_time - _TIME_TOLERANCE:
                link[i] = j

            if is_over and not reinit[i]:
                timers.elapsed[i, j] = elapsed + dt
            else:
                timers.elapsed[i, j] = 0.0
        contact[i] = link[i] >= 0
