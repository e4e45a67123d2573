"""Whether the arm is touched, and on which link, from the external joint torques."""

import numpy as np

from pliant.core.types import Array, Flags, Indices
from pliant.estimators.base import Estimate
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import kernel


class Detector:
    """A contact loads no joint beyond its link, so the link is the last one whose joint is beyond its threshold.

    That is De Luca and Mattone (8). A joint counts once it has stayed there for `confirmation` seconds.
    """

    def __init__(self, setup: Setup, confirmation: float) -> None:
        self._confirmation = confirmation
        self._beyond_for = np.zeros((setup.num_arms, setup.arm.joint_count))

    def apply(self, measurement: Measurement, estimate: Estimate) -> None:
        """Set `contact` and `link` from `tau_ext` and `tau_threshold`."""
        _detect(
            self._beyond_for,
            self._confirmation,
            measurement.dt,
            measurement.reinit_filter,
            estimate.tau_ext,
            estimate.tau_threshold,
            estimate.contact,
            estimate.link,
        )


@kernel
def _detect(
    beyond_for: Array,
    confirmation: float,
    dt: float,
    fresh: Flags,
    tau: Array,
    most: Array,
    contact: Flags,
    link: Indices,
) -> None:
    for i in range(len(link)):
        link[i] = -1
        for j in range(tau.shape[1]):
            is_beyond = abs(tau[i, j]) > most[i, j]
            if is_beyond and (0.0 if fresh[i] else beyond_for[i, j]) >= confirmation - 1e-9:
                link[i] = j
            beyond_for[i, j] = beyond_for[i, j] + dt if is_beyond and not fresh[i] else 0.0
        contact[i] = link[i] >= 0
