"""A trained network as the agent of an environment with `control="admittance"`."""

from typing import Any

import numpy as np

from pliant.controllers.learned.agent_admittance import Layout, ticks_per_step
from pliant.controllers.learned.controller import Learned
from pliant.controllers.learned.mlp_policy import MlpPolicy
from pliant.controllers.registry import ControllerChoice, make_controller
from pliant.core.registry import is_configured_alike
from pliant.core.validation import InputError, UnsuitableError, check_array
from pliant.estimators.base import Estimate
from pliant.estimators.contact.localisation import Collision
from pliant.estimators.registry import EstimatorChoice
from pliant.interface.setup import Setup
from pliant.policy.base import Policy
from pliant.policy.hosts import PolicyHost


class AgentPolicy(Policy):
    """Maps the agent's observation to the gains. The environment runs the estimator and the admittance law."""

    def __init__(self, setup: Setup, host: PolicyHost, controller: ControllerChoice) -> None:
        self._host = host
        super().__init__(setup, host.inner_estimator(), controller)

    def reset(self, observation: Any) -> None:
        self(observation)  # the network has no memory, so this only compiles it

    def __call__(self, observation: Any) -> Any:
        num_arms = self._setup.num_arms
        batch_shape = (num_arms, len(self._layout.observations))
        expected_shape = batch_shape if self._setup.batched else batch_shape[1:]
        observations = check_array("The observation", observation)
        if observations.shape != expected_shape:
            raise InputError(f"The observation has shape {observations.shape}, not {expected_shape}.")

        actions = np.zeros((num_arms, len(self._layout.actions)))
        self._network.act(np.ones(num_arms, dtype=bool), observations.reshape(batch_shape), actions)
        return (actions if self._setup.batched else actions[0]).astype(np.float32)

    @property
    def live_estimate(self) -> Estimate:
        return self._host.inner_estimate()

    def _locate_collision(self, arm: int, friction: float) -> Collision:
        return self._host.inner_collision(arm, friction)

    def _start(self, setup: Setup, estimator: EstimatorChoice, controller: ControllerChoice) -> None:
        learned = make_controller(controller)
        if not isinstance(learned, Learned):
            raise UnsuitableError(
                "Under control='admittance' the action is the gains, which only the controller `learned` gives. "
                "Run the others with control='position': the same motion earns the same return."
            )
        if not is_configured_alike(learned, Learned(file=learned.file)):
            raise UnsuitableError(
                "Under control='admittance' the environment runs the law, so `learned` takes only a file."
            )
        self.controller = learned
        self.estimator = self._host.inner_estimator()
        self._network = MlpPolicy.for_robot(setup.arm.robot, learned.file)
        self._layout = Layout.of(setup)
        agent_step = setup.dt * ticks_per_step(setup.dt)
        if self._network.layout(agent_step) != self._layout:
            raise UnsuitableError(
                "The policy has another observation layout: one task has a spring, and the other none."
            )
