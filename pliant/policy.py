"""A policy: an estimator and a controller, run on whatever reports like an arm."""

import dataclasses
import functools
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from pliant.controllers.base import Controller
from pliant.controllers.catalogue import make_controller
from pliant.controllers.computed_torque import ComputedTorque
from pliant.core.checks import InputError, UnsuitableError, count, number
from pliant.core.types import Array
from pliant.estimators.base import Estimate, Estimator
from pliant.estimators.locate import Collision, locate
from pliant.estimators.runner import EstimatorRunner
from pliant.robots.measurement import Setup
from pliant.robots.payload import Payload
from pliant.robots.surface import Surface

MOST_LOAD_RATIO = 1.5  # of the payload's inertia to the virtual mass; at 2.4 the UR5 and the LWR both shake


class Policy:
    """Maps an observation to an action. `make_policy` makes one.

    An arm restarts whenever its `time` is zero. After a reading that is not finite, or a dropout, the
    estimate is zero and not `valid` and the arm brakes; it goes on once the readings are sound. Under torque
    control, a controller's joint targets are followed by computed torque, which cannot brake
    an arm whose `q` or `dq` is missing.
    """

    def __init__(self, setup: Setup, estimator: str | Estimator, controller: str | Controller) -> None:
        self._runner, self._batched = EstimatorRunner(setup, estimator), setup.batched
        self.estimator, self.controller = self._runner.estimator, make_controller(controller)
        if self.controller.command == "torque" and setup.control != "torque":
            raise UnsuitableError(
                f"{type(self.controller).__name__} commands torques, so it needs an environment with control='torque'."
            )
        self.controller.start(setup.without_truth())
        if self.estimator.leaks_load_inertia():
            _check_load(setup.arm.payload, *self.controller.least_mass())
        self._arm, self._servo = setup.arm, ComputedTorque(setup) if self.controller.command != setup.control else None

    def reset(self, observation: Mapping[str, Any]) -> None:
        """Start every arm anew from `observation`. This also compiles whatever the policy needs."""
        self._runner.measurement.forget()
        self(observation)
        self._runner.measurement.forget()

    def __call__(self, observation: Mapping[str, Any]) -> Array:
        runner = self._runner
        runner.update(observation)
        action = self.controller.update(runner.measurement, runner.estimate)
        if self._servo:
            self._servo.aim(runner.measurement, action)
            action = self._servo.torques(runner.measurement)
        return action.copy() if self._batched else action[0].copy()

    @property
    def estimate(self) -> Estimate:
        """The estimate for the observation last passed in, as a copy."""
        arms = slice(None) if self._batched else 0
        return Estimate(**{name: values[arms].copy() for name, values in vars(self._runner.estimate).items()})

    def collision(self, arm: int = 0, friction: float = 0.1) -> Collision:
        """The link, the point and the force of the present contact on one arm. It takes some milliseconds.

        `friction` is the share of the force that may lie along the surface; the less, the more is identifiable.
        """
        q, estimate = self._runner.measurement.q, self._runner.estimate
        i, friction = count("arm", arm, 0, len(q) - 1), number("friction", friction, "non-negative")
        return locate(
            self._surface, q[i], estimate.tau_ext[i], estimate.tau_threshold[i], int(estimate.link[i]), friction
        )

    @functools.cached_property
    def _surface(self) -> Surface:
        return Surface.of(self._arm)


def make_policy(env: Any, estimator: str | Estimator = "kfo", controller: str | Controller = "admittance") -> Policy:
    """A policy for a Pliant environment, single or batched, from names or configured objects."""
    inner = getattr(env, "unwrapped", env)
    if hasattr(inner, "_setup"):
        setup, truth = inner._setup(), inner._ground_truth
    elif hasattr(inner, "call"):  # Gymnasium's own sync and async batches
        setup, truth = inner.call("_setup")[0], functools.partial(_gathered_truth, inner)
    else:
        raise InputError(f"make_policy takes an environment from gym.make('pliant/...') or gym.make_vec, got {env!r}.")
    batch = {"count": inner.num_envs, "batched": True} if hasattr(inner, "num_envs") else {}
    return Policy(dataclasses.replace(setup, truth=truth, **batch), estimator, controller)


def _check_load(payload: Payload, mass: float, inertia: float) -> None:
    load_inertia = np.linalg.eigvalsh(payload.body.inertia_about(np.array(payload.tool_point)))[-1]
    ratio = payload.mass / mass + load_inertia / inertia
    if ratio > MOST_LOAD_RATIO:
        warnings.warn(
            f"The payload's inertia is {ratio:.1f} times the virtual mass, and its compensation lags, so "
            f"the arm may shake. Raise the mass by a factor of {ratio / MOST_LOAD_RATIO:.1f} or more.",
            stacklevel=4,
        )


def _gathered_truth(envs: Any) -> tuple[Array, Array]:
    wrenches, torques = zip(*envs.call("_ground_truth"), strict=True)
    return np.concatenate(wrenches), np.concatenate(torques)
