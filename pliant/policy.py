"""A policy: an estimator and a controller, run on whatever reports like an arm."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from pliant.controllers.base import Controller
from pliant.controllers.catalogue import make_controller
from pliant.core.checks import InputError
from pliant.core.types import Array
from pliant.estimators.base import Estimate, Estimator
from pliant.estimators.runner import EstimatorRunner
from pliant.robots.measurement import Setup


class Policy:
    """Maps an observation to an action. `make_policy` makes one.

    An arm restarts whenever its `time` is zero. After a reading that is not finite, or a dropout, the
    estimate is zero and not `valid` and the arm brakes; it goes on once the readings are sound.
    """

    def __init__(self, setup: Setup, estimator: str | Estimator, controller: str | Controller) -> None:
        self._runner, self._batched = EstimatorRunner(setup, estimator), setup.batched
        self.estimator, self.controller = self._runner.estimator, make_controller(controller)
        self.controller.start(setup.without_truth())

    def reset(self, observation: Mapping[str, Any]) -> None:
        """Start every arm anew from `observation`. This also compiles whatever the policy needs."""
        self._runner.measurement.forget()
        self(observation)
        self._runner.measurement.forget()

    def __call__(self, observation: Mapping[str, Any]) -> Array:
        runner = self._runner
        runner.update(observation)
        action = self.controller.update(runner.measurement, runner.estimate)
        return action.copy() if self._batched else action[0].copy()

    @property
    def estimate(self) -> Estimate:
        """The estimate for the observation last passed in, as a copy."""
        arms = slice(None) if self._batched else 0
        return Estimate(**{name: values[arms].copy() for name, values in vars(self._runner.estimate).items()})


def make_policy(env: Any, estimator: str | Estimator = "kfo", controller: str | Controller = "admittance") -> Policy:
    """A policy for a Pliant environment, single or batched, from names or configured objects."""
    inner = getattr(env, "unwrapped", env)
    if hasattr(inner, "_nominal_arm"):
        batched = hasattr(inner, "num_envs")
        setup = Setup(inner._nominal_arm(), inner.dt, getattr(inner, "num_envs", 1), batched, inner._ground_truth)
    elif hasattr(inner, "call"):  # Gymnasium's own sync and async batches
        arm, dt = inner.call("_nominal_arm")[0], inner.call("dt")[0]
        setup = Setup(arm, dt, inner.num_envs, batched=True, truth=functools.partial(_gathered_truth, inner))
    else:
        raise InputError(f"make_policy takes an environment from gym.make('pliant/...') or gym.make_vec, got {env!r}.")
    return Policy(setup, estimator, controller)


def _gathered_truth(envs: Any) -> tuple[Array, Array]:
    wrenches, torques = zip(*envs.call("_ground_truth"), strict=True)
    return np.concatenate(wrenches), np.concatenate(torques)
