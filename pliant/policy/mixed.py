"""A policy for a batch whose arms differ, such as a `SyncVectorEnv` with several payloads."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from pliant.controllers.base import Controller
from pliant.controllers.registry import ControllerChoice
from pliant.core.registry import Component, is_configured_alike
from pliant.core.validation import InputError, UnsuitableError
from pliant.estimators.base import Estimate, Estimator
from pliant.estimators.contact.localisation import Collision
from pliant.estimators.registry import EstimatorChoice
from pliant.interface.setup import Setup
from pliant.policy.base import Policy
from pliant.policy.hosts import concatenate_estimates


class Member(NamedTuple):
    """A policy, and the places in the whole batch of the arms that it serves."""

    policy: Policy
    indices: list[int]


class MixedPolicy(Policy):
    """Runs one policy for each group of like arms, so that every arm has its own model and default gains."""

    def __init__(self, setup: Setup, members: Sequence[Member]) -> None:
        self._members = members
        indices = np.concatenate([member.indices for member in members])
        self._batch_order = np.argsort(indices)  # from the groups' order to the batch's
        first = members[0].policy
        super().__init__(setup, first.estimator, first.controller)

    def reset(self, observation: Any) -> None:
        for policy, indices in self._members:
            policy.reset(self._select(observation, indices))

    def __call__(self, observation: Any) -> Any:
        actions = [policy(self._select(observation, indices)) for policy, indices in self._members]
        return np.concatenate(actions)[self._batch_order]

    @property
    def live_estimate(self) -> Estimate:
        by_group = concatenate_estimates([member.policy.live_estimate for member in self._members])
        return Estimate(**{name: values[self._batch_order] for name, values in vars(by_group).items()})

    def _locate_collision(self, arm: int, friction: float) -> Collision:
        policy, indices = next(member for member in self._members if arm in member.indices)
        return policy.collision(indices.index(arm), friction)

    def _start(self, setup: Setup, estimator: EstimatorChoice, controller: ControllerChoice) -> None:
        policies = [member.policy for member in self._members]
        self.estimator = cast(Estimator, ComponentGroup([policy.estimator for policy in policies]))
        self.controller = cast(Controller, ComponentGroup([policy.controller for policy in policies]))

    def _select(self, observation: Any, indices: list[int]) -> Any:
        """The rows of some arms. An observation is a dict of arrays, or one array under `control="admittance"`."""
        if isinstance(observation, Mapping):
            return {key: self._select(values, indices) for key, values in observation.items()}
        num_arms = self._setup.num_arms
        if isinstance(observation, tuple) or np.shape(observation)[:1] != (num_arms,):
            raise InputError(
                f"An observation needs a row for each of {num_arms} arms. Note that reset returns (obs, info)."
            )
        return np.asarray(observation)[indices]


class ComponentGroup:
    """The estimators or the controllers of a mixed batch, as one. A call or an assignment reaches each of them."""

    _components: Sequence[Any]

    def __init__(self, components: Sequence[Any]) -> None:
        vars(self)["_components"] = components

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        values = [getattr(component, name) for component in self._components]
        if isinstance(values[0], Component):  # such as the `wrist` of `fusion`
            return ComponentGroup(values)
        if callable(values[0]):
            return lambda *arguments, **keywords: _common(name, [method(*arguments, **keywords) for method in values])
        return _common(name, values)

    def __setattr__(self, name: str, value: Any) -> None:
        for component in self._components:
            setattr(component, name, value)


def _common(name: str, values: Sequence[Any]) -> Any:
    """The value that all groups have."""
    if not all(is_configured_alike(value, values[0]) for value in values):
        raise UnsuitableError(
            f"The arms of this batch differ, and so does their {name}. Make a batch and a policy for each kind of arm."
        )
    return values[0]
