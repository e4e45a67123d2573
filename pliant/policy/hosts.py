"""What a policy needs of its environment, and the same for Gymnasium's sync and async batches."""

import dataclasses
from collections.abc import Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError, UnsuitableError
from pliant.estimators.base import Estimate, Estimator
from pliant.estimators.contact.localisation import Collision
from pliant.estimators.registry import EstimatorChoice
from pliant.interface.setup import Setup


@runtime_checkable
class PolicyHost(Protocol):
    """An environment, as `make_policy` sees it. Every array has a leading axis over its arms.

    The `inner_` methods are for `control="admittance"`, under which the environment runs the estimator itself.
    """

    @property
    def setup(self) -> Setup:
        """What a policy may know of one of the arms."""

    def ground_truth(self) -> tuple[Array, Array]:
        """The true wrench and τ_ext, for the oracle."""

    def inner_estimator(self) -> Estimator:
        """The running estimator."""

    def inner_estimator_choices(self) -> list[EstimatorChoice]:
        """The option `estimator`, of each environment behind this host."""

    def inner_estimate(self) -> Estimate:
        """Its estimate at the last tick."""

    def inner_collision(self, arm: int, friction: float) -> Collision:
        """The contact on one arm."""


@dataclasses.dataclass(frozen=True)
class EnvGroup:
    """The environments of a `SyncVectorEnv` or an `AsyncVectorEnv` that share one setup, as a `PolicyHost`."""

    envs: Any
    indices: list[int]
    setup: Setup

    def ground_truth(self) -> tuple[Array, Array]:
        wrenches, torques = zip(*self._call("ground_truth"), strict=True)
        return np.concatenate(wrenches), np.concatenate(torques)

    def inner_estimator(self) -> Any:
        return _UnreachableEstimator()

    def inner_estimator_choices(self) -> list[EstimatorChoice]:
        return [choice for choices in self._call("inner_estimator_choices") for choice in choices]

    def inner_estimate(self) -> Estimate:
        return concatenate_estimates(self._call("inner_estimate"))

    def inner_collision(self, arm: int, friction: float) -> Collision:
        collisions: list[Collision] = self._call("inner_collision", 0, friction)
        return collisions[arm]

    def _call(self, method: str, *arguments: Any) -> list[Any]:
        results = self.envs.call(method, *arguments)
        return [results[index] for index in self.indices]


class _UnreachableEstimator:
    """Stands for the estimators inside a batch's environments, which may be in other processes."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise UnsuitableError(
            f"Each environment runs its own estimator, so policy.estimator.{name} cannot reach them all. "
            "Use the native batch of gym.make_vec."
        )


def group_by_setup(envs: Any) -> list[EnvGroup]:
    """Sort the environments of one of Gymnasium's batches by their robot, payload, sensor, rate and default gains."""
    try:
        setups: Sequence[Setup] = envs.call("setup")
    except AttributeError:
        raise InputError(f"make_policy takes a batch of Pliant's environments, got {envs!r}.") from None
    if any(setup.stop for setup in setups):
        raise UnsuitableError("A batch restarts its arms by itself, so it cannot drive hardware. Use gym.make.")

    groups: list[EnvGroup] = []
    for index, setup in enumerate(setups):
        group = next((group for group in groups if group.setup == setup), None)
        if group is None:
            groups.append(EnvGroup(envs, [index], setup))
        else:
            group.indices.append(index)
    return groups


def concatenate_estimates(estimates: Sequence[Estimate]) -> Estimate:
    """The estimates of several batches as one."""
    names = [field.name for field in dataclasses.fields(Estimate)]
    return Estimate(**{name: np.concatenate([getattr(estimate, name) for estimate in estimates]) for name in names})
