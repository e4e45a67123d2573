"""The wrist sensor and the joint torques together."""

import copy
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from pliant.core.validation import InputError
from pliant.estimators.base import Estimate, Estimator
from pliant.estimators.momentum.kfo import KFO
from pliant.estimators.wrist.estimator import LOW_PASS_ORDER, Wrist, default_cutoff
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.butterworth import LowPass


@dataclass(kw_only=True)
class Fusion(Estimator):
    """Tells a hand on the tool from a collision on a link, by the wrist sensor and the joint torques together.

        τ_ext = Jᵀ·wrench + τ_links

    The wrench is the wrist sensor's, behind the default low-pass filter of `wrist`. A `kfo` finds τ_links, which is
    what the joint torques show beyond that wrench. Either term sets `contact`, but only τ_links sets `collision`.

    Args:
        wrist: The estimator of the wrench. It needs `cutoff=0` and `dead_band=False`, or its lag would pass for a
            collision. The default has those two, and the defaults of `Wrist` otherwise. The running copy is
            `policy.estimator.wrist`, which has `bias` and `tare_again()`.
    """

    reads: ClassVar[tuple[str, ...]] = ("tau", "ft")

    wrist: Wrist = field(default_factory=lambda: Wrist(cutoff=0, dead_band=False))

    def __post_init__(self) -> None:
        if not isinstance(self.wrist, Wrist) or self.wrist.cutoff != 0 or self.wrist.dead_band:
            raise InputError(
                "fusion takes a Wrist with cutoff=0 and dead_band=False, or a lag would pass for a collision."
            )

    def leaks_load_inertia(self) -> bool:
        """Always, since the cut-off is too high to hide what the wrist's Kalman filters miss."""
        return True

    def start(self, setup: Setup) -> None:
        self.wrist = copy.copy(self.wrist)  # the user's object may serve other policies too
        self.wrist.start(setup)
        self.wrist.freeze()
        self._low_pass = LowPass(LOW_PASS_ORDER, default_cutoff(setup), setup.dt, setup.num_arms, 6)

        self._link_observer = KFO()
        self._link_observer.start(setup)
        self._on_links = Estimate.zeros(setup)

    def update(self, measurement: Measurement, estimate: Estimate) -> None:
        on_links = self._on_links
        self.wrist.update(measurement, estimate)
        self._link_observer.update(measurement, on_links, known_tau_ext=estimate.tau_ext)
        self._low_pass.apply(estimate.wrench, measurement.reinit_filter)

        np.add(estimate.tau_ext, on_links.tau_ext, out=estimate.tau_ext)
        estimate.tau_threshold[:] = on_links.tau_threshold
        estimate.collision[:] = on_links.contact
        np.logical_or(estimate.contact, on_links.contact, out=estimate.contact)
        np.copyto(estimate.link, on_links.link, where=on_links.contact)
