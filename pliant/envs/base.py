"""What the single and the batched environment have in common."""

from typing import Any

import mujoco

from pliant.core.types import Array
from pliant.envs.backends.base import Backend
from pliant.envs.backends.gain_control import GainControlBackend
from pliant.envs.backends.hardware import HardwareBackend
from pliant.envs.backends.simulated import SimulatedBackend
from pliant.envs.options import Options
from pliant.estimators.base import Estimate, Estimator
from pliant.estimators.contact.localisation import Collision
from pliant.estimators.registry import TUNING_ESTIMATOR, EstimatorChoice
from pliant.interface.setup import Setup
from pliant.policy import Policy


class ArmEnvBase:
    """`dt` is the time per step (s), and `ticks` the steps per episode.

    Names with an underscore are for `make_policy`, and may change.
    """

    def __init__(self, given: dict[str, Any], count: int) -> None:
        options = Options.parse(given)
        self.backend: Backend = (
            SimulatedBackend(options, count) if options.hardware is None else HardwareBackend(options)
        )
        if options.control == "admittance":
            self.backend = GainControlBackend(self.backend, options.estimator)
        self._estimator_choice = TUNING_ESTIMATOR if options.estimator is None else options.estimator
        self._has_begun = False
        self.dt = self.backend.dt
        self.ticks = self.backend.ticks
        self.render_mode = options.render_mode

    @property
    def model(self) -> mujoco.MjModel:
        """A copy of the true robot of this episode (in a batch, the first arm's). Changing it has no effect."""
        return self.backend.true_model(0)

    @property
    def setup(self) -> Setup:
        return self.backend.setup

    def ground_truth(self) -> tuple[Array, Array]:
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
