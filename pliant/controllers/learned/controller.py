"""Variable admittance by a trained network."""

import dataclasses
import os
from dataclasses import dataclass
from typing import ClassVar

from pliant.controllers.learned.agent_admittance import AgentAdmittance, Layout, ticks_per_step
from pliant.controllers.learned.mlp_policy import MlpPolicy
from pliant.core.types import Array, any_of
from pliant.core.validation import InputError, UnsuitableError
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup


@dataclass(kw_only=True)
class Learned(AgentAdmittance):
    """Admittance whose mass and damping a network from `pliant train` sets 25 times a second. It needs no PyTorch.

    file: a policy file for this robot; by default the shipped one, which was trained on `Guide` with `friction-kf`.

    A network that was trained without a spring leaves `stiffness` as it is. The guard is on unless switched off.
    """

    file: str | os.PathLike[str] | None = None
    presets: ClassVar = {}

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mass is not None or self.damping is not None:
            raise InputError("The learned controller's network sets its mass and damping, so they cannot be given.")

    def start(self, setup: Setup) -> None:
        self.network = MlpPolicy.for_robot(setup.arm.robot, self.file)
        super().start(dataclasses.replace(setup, guard=setup.guard is not False))

    def _layout_for(self, setup: Setup) -> Layout:
        layout = self.network.layout(setup.dt * ticks_per_step(setup.dt))
        if layout.has_spring and (self.stiffness is not None or not Layout.of(setup).has_spring):
            raise UnsuitableError("The policy has another layout: it sets a spring, which here is absent or given.")
        return layout

    def _gains_now(self, measurement: Measurement) -> Array:
        is_due = measurement.episode_start | (self._phases == 0)
        if any_of(is_due):
            self.observations[measurement.episode_start] = 0
            self.network.act(is_due, self.observations, self.actions)
        return super()._gains_now(measurement)
