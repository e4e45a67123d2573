"""Variable admittance by a trained network."""

import dataclasses
import os
from dataclasses import dataclass

from pliant.controllers.learned.agent_admittance import AgentAdmittance, Layout, ticks_per_step
from pliant.controllers.learned.mlp_policy import MlpPolicy
from pliant.core.types import Array, any_of
from pliant.core.validation import UnsuitableError
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup


@dataclass(kw_only=True)
class Learned(AgentAdmittance):
    """Admittance whose gains a network from `pliant train` sets 25 times a second. It needs no PyTorch.

    The network sets the mass and the damping, and also the stiffness if it was trained with a spring. Those gains can
    be neither given nor changed by `set_gains`. The shipped networks were trained without a spring.

    "Per axis" means a (translation, rotation) pair or six values.

    Args:
        file: The path of a policy file for this robot. The default is the shipped one, which was trained on `Guide`
            with `friction-kf`.
        mass: Must be left out.
        damping: Must be left out.
        stiffness: K, in N/m and Nm/rad, per axis or as a symmetric 6×6 matrix. The default depends on the task.
        threshold: In N and Nm, per axis. A smaller wrench counts as zero. The default is the estimator's threshold.
        dead_band: `soft` (the default) takes the threshold off a larger wrench, and `hard` passes that wrench whole.
        max_speed: In m/s and rad/s, per axis, relative to the reference. Default (0.9, 2).
        axes: The axes that yield, as names (`"x y rz"`) or six booleans. The others follow the reference. Default all.
        frame: The axes of all per-axis values: `base` (the default), `tool`, or a fixed quaternion (w, x, y, z).
        guard: Whether the stability guard is on. By default it is, unless the environment switches it off.
    """

    file: str | os.PathLike[str] | None = None

    def start(self, setup: Setup) -> None:
        self.network = MlpPolicy.for_robot(setup.arm.robot, self.file)
        if setup.guard is None:
            setup = dataclasses.replace(setup, guard=True)
        super().start(setup)

    def _layout_on_start(self, setup: Setup) -> Layout:
        layout = self.network.layout(setup.dt * ticks_per_step(setup.dt))
        leaves_spring_to_network = Layout.of(setup).has_spring and self.stiffness is None
        if layout.has_spring and not leaves_spring_to_network:
            raise UnsuitableError("The policy has another layout: it sets a spring, which here is absent or given.")
        return layout

    def _gains_before_integration(self, measurement: Measurement) -> Array:
        begins_step = measurement.episode_start | (self._ramps.tick == 0)
        if any_of(begins_step):
            self.observations[measurement.episode_start] = 0
            self.network.act(begins_step, self.observations, self.actions)
        return super()._gains_before_integration(measurement)
