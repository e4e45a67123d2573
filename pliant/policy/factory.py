"""`make_policy`: from an environment and the names of two components to a policy that suits it."""

import dataclasses
from typing import Any

from gymnasium.vector import AsyncVectorEnv, SyncVectorEnv, VectorEnv

from pliant.controllers.learned.controller import Learned
from pliant.controllers.registry import ControllerChoice, make_controller
from pliant.core.defaults import DEFAULT_ESTIMATOR, TUNING_ESTIMATOR
from pliant.core.registry import is_configured_alike
from pliant.core.validation import InputError, UnsuitableError
from pliant.estimators.base import Estimator
from pliant.estimators.plain import PerArmEstimatorAdapter, PlainEstimator
from pliant.estimators.registry import EstimatorChoice, make_estimator
from pliant.policy.agent import AgentPolicy
from pliant.policy.base import Policy
from pliant.policy.hosts import PolicyHost, group_by_setup
from pliant.policy.mixed import Member, MixedPolicy


def make_policy(
    env: Any, estimator: EstimatorChoice | None = None, controller: ControllerChoice = "admittance"
) -> Policy:
    """A policy for one of Pliant's environments.

    Args:
        env: From `gym.make` or `gym.make_vec`, with or without wrappers. In Gymnasium's `SyncVectorEnv` and
            `AsyncVectorEnv` the arms may differ, and each gets its own model.
        estimator: A name such as `"gmo(gain=10)"`, or a configured estimator. The default is `kfo`. It is
            `friction-kf` under `learned` and in a simulated `Guide`, whose gains were tuned for that estimator.
            Under `control="admittance"` it is the environment's.
        controller: A name such as `"fast-return@huang-ur5"`, or a configured controller. Default `admittance`.
    """
    unwrapped = getattr(env, "unwrapped", env)
    if isinstance(unwrapped, SyncVectorEnv | AsyncVectorEnv):
        return _policy_for_gymnasium_batch(unwrapped, estimator, controller)
    if not isinstance(unwrapped, PolicyHost):
        raise InputError(f"make_policy takes an environment from gym.make('pliant/...') or gym.make_vec, got {env!r}.")
    batch_size = unwrapped.num_envs if isinstance(unwrapped, VectorEnv) else None
    return _policy_for(unwrapped, batch_size, estimator, controller)


def default_estimator(is_tuned: bool, controller: ControllerChoice) -> str:
    """The estimator that the gains in use were tuned or trained on, and otherwise the general default."""
    if is_tuned or isinstance(make_controller(controller), Learned):
        return TUNING_ESTIMATOR
    return DEFAULT_ESTIMATOR


def _policy_for_gymnasium_batch(envs: Any, estimator: EstimatorChoice | None, controller: ControllerChoice) -> Policy:
    groups = group_by_setup(envs)
    members = [Member(_policy_for(group, len(group.indices), estimator, controller), group.indices) for group in groups]
    if len(members) == 1:
        return members[0].policy
    return MixedPolicy(dataclasses.replace(groups[0].setup, num_arms=envs.num_envs, batched=True), members)


def _policy_for(
    host: PolicyHost, batch_size: int | None, estimator: EstimatorChoice | None, controller: ControllerChoice
) -> Policy:
    setup = host.setup
    is_simulated = setup.stop is None
    setup = dataclasses.replace(setup, truth=host.ground_truth if is_simulated else None)
    if batch_size is not None:
        setup = dataclasses.replace(setup, num_arms=batch_size, batched=True)

    if setup.control == "admittance":
        if estimator is not None:
            _check_is_inner_estimator(host, estimator)
        return AgentPolicy(setup, host, controller)
    if estimator is None:
        estimator = default_estimator(setup.is_tuned and is_simulated, controller)
    return Policy(setup, estimator, controller)


def _check_is_inner_estimator(host: PolicyHost, estimator: EstimatorChoice) -> None:
    given = _configuration_of(estimator)
    if not all(is_configured_alike(given, _configuration_of(inner)) for inner in host.inner_estimator_choices()):
        raise UnsuitableError(
            "Under control='admittance', the estimator is an option of the environment, which runs another one. "
            "Give estimator= to gym.make, and leave it out here."
        )


def _configuration_of(choice: EstimatorChoice) -> Estimator | PlainEstimator:
    estimator = make_estimator(choice)
    return estimator.plain if isinstance(estimator, PerArmEstimatorAdapter) else estimator
