"""The wrist sensor and the joint torques together."""

import copy
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from pliant.core.validation import InputError
from pliant.estimators.base import Estimate, Estimator
from pliant.estimators.momentum.kfo import KFO
from pliant.estimators.wrist.estimator import Wrist, default_cutoff
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.butterworth import LowPass


@dataclass(kw_only=True)
class Fusion(Estimator):
    """Tells a hand on the tool from a collision on a link.

    The wrench is the wrist sensor's. What the joint torques show beyond its Jᵀ·wrench acts on the links, and is
    found by `kfo`. That sets `collision` and `link`, and `tau_ext` is the sum of both.
    """

    reads: ClassVar[tuple[str, ...]] = ("tau", "ft")

    wrist: Wrist = field(default_factory=lambda: Wrist(cutoff=0, dead_band=False))

    def __post_init__(self) -> None:
        if not isinstance(self.wrist, Wrist) or self.wrist.cutoff != 0 or self.wrist.dead_band:
            raise InputError(
                "fusion takes a Wrist with cutoff=0 and dead_band=False, or a lag would pass for a collision."
            )

    def leaks_load_inertia(self) -> bool:
        return True

    def start(self, setup: Setup) -> None:
        self.wrist = copy.copy(self.wrist)
        self._links = KFO()
        self._on_links = Estimate.zeros(setup)
        self.wrist.start(setup)
        self._links.start(setup)
        self._low_pass = LowPass(4, default_cutoff(setup), setup.dt, setup.num_arms, 6)

    def update(self, measurement: Measurement, estimate: Estimate) -> None:
        on_links = self._on_links
        self.wrist.update(measurement, estimate)
        self._links.update(measurement, on_links, known=estimate.tau_ext)
        self._low_pass.apply(estimate.wrench, measurement.reinit_filter)
        np.add(estimate.tau_ext, on_links.tau_ext, out=estimate.tau_ext)
        estimate.tau_threshold[:] = on_links.tau_threshold
        estimate.collision[:] = on_links.contact
        np.logical_or(estimate.contact, on_links.contact, out=estimate.contact)
        np.copyto(estimate.link, on_links.link, where=on_links.contact)
