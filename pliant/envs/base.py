"""What the single and the batched environment have in common."""

from typing import Any

import mujoco

from pliant.core.defaults import TUNING_ESTIMATOR
from pliant.core.types import Array
from pliant.envs.backends.base import Backend
from pliant.envs.backends.gain_control import GainControlBackend
from pliant.envs.backends.hardware import HardwareBackend
from pliant.envs.backends.simulated import SimulatedBackend
from pliant.envs.options import Options
from pliant.estimators.base import Estimate, Estimator
from pliant.estimators.contact.localisation import Collision
from pliant.estimators.registry import EstimatorChoice
from pliant.interface.setup import Setup
from pliant.policy.base import Policy

MAX_SEED = 2**64


class ArmEnvBase:
    """Chooses the backend that the options ask for, and holds it.

    `backend` and the members of `PolicyHost` (`setup`, `ground_truth` and the `inner_` methods) are for Pliant's other
    packages. They are not public API, and may change in any release.

    Attributes:
        dt: The length of a step, in s.
        ticks: The number of steps in an episode.
        render_mode: `"rgb_array"`, or None.
        backend: What runs the episodes. Not public API.
    """

    def __init__(self, keywords: dict[str, Any], num_arms: int) -> None:
        options = Options.parse(keywords)
        self.backend: Backend
        if options.hardware is None:
            self.backend = SimulatedBackend(options, num_arms)
        else:
            self.backend = HardwareBackend(options)
        if options.control == "admittance":
            self.backend = GainControlBackend(self.backend, options.estimator)
        self._estimator_choice = TUNING_ESTIMATOR if options.estimator is None else options.estimator

        self.dt = self.backend.dt
        self.ticks = self.backend.ticks
        self.render_mode = options.render_mode
        self._has_been_reset = False

    @property
    def model(self) -> mujoco.MjModel:
        """A copy of the true robot of this episode (in a batch, the first arm's). Changing it has no effect."""
        return self.backend.true_model(0)

    @property
    def setup(self) -> Setup:
        """What a policy for one of these arms may know. Not public API."""
        return self.backend.setup

    def ground_truth(self) -> tuple[Array, Array]:
        """The true wrench (arms, 6) and external torque (arms, joints) of a simulation. Not public API.

        They are for the oracle, and the next step overwrites them.
        """
        return self.backend.truth["wrench"], self.backend.truth["tau_ext"]

    def inner_estimator(self) -> Estimator:
        return self._inner_policy.estimator

    def inner_estimator_choices(self) -> list[EstimatorChoice]:
        return [self._estimator_choice]

    def inner_estimate(self) -> Estimate:
        return self._inner_policy.live_estimate

    def inner_collision(self, arm: int, friction: float) -> Collision:
        return self._inner_policy.collision(arm, friction)

    @property
    def _inner_policy(self) -> Policy:
        assert isinstance(self.backend, GainControlBackend), "only control='admittance' runs a policy inside"
        return self.backend.policy
