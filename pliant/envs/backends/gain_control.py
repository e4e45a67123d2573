"""The backend of control="admittance": an agent chooses the gains, while an estimator and the law run beneath."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
from gymnasium import spaces

from pliant.controllers.learned.agent_admittance import AgentAdmittance, ticks_per_step
from pliant.controllers.learned.observations import OBSERVATION_BOUND
from pliant.core.defaults import TUNING_ESTIMATOR
from pliant.core.types import Array, Flags, any_of
from pliant.envs.backends.base import Backend, non_finite_action_error
from pliant.estimators.registry import EstimatorChoice
from pliant.policy.base import Policy


class GainControlBackend(Backend):
    """Wraps a backend that takes joint targets, and closes the admittance loop around it.

    A step holds the agent's gains for several ticks of the inner backend, and earns the sum of their rewards. `info`
    describes the last of those ticks. The observation is the law's vector of signals, so there is no `observation`
    buffer.

    Attributes:
        policy: The estimator and the admittance law, which command the inner backend.
    """

    def __init__(self, inner: Backend, estimator: EstimatorChoice | None) -> None:
        num_arms = len(inner.rewards)
        self._inner = inner
        self._ticks_per_step = ticks_per_step(inner.dt)

        self.arm = inner.arm
        self.setup = dataclasses.replace(inner.setup, control="admittance")
        self.dt = self._ticks_per_step * inner.dt
        self.ticks = math.ceil(inner.ticks / self._ticks_per_step)
        self.truth = inner.truth
        self.rewards = np.zeros(num_arms)
        self.terminated = np.zeros(num_arms, dtype=bool)
        self.truncated = inner.truncated

        if estimator is None:
            estimator = TUNING_ESTIMATOR
        inner_setup = dataclasses.replace(inner.setup, num_arms=num_arms, batched=True, truth=inner.ground_truth)
        self.policy = Policy(inner_setup, estimator, AgentAdmittance())
        assert isinstance(self.policy.controller, AgentAdmittance)
        self._law = self.policy.controller
        self._is_compiled = False

    def spaces(self) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        observation_shape = self._law.observations.shape[1:]
        action_shape = self._law.actions.shape[1:]
        observation_space = spaces.Box(-OBSERVATION_BOUND, OBSERVATION_BOUND, observation_shape, np.float32)
        action_space = spaces.Box(-1, 1, action_shape, np.float32)
        return observation_space, action_space

    def reset(self, arms: Flags, rngs: Sequence[np.random.Generator], options: Mapping[str, Any] | None = None) -> None:
        self._inner.reset(arms, rngs, options)
        # The policy restarts any arm whose time is zero. It is reset once all the same, because that compiles it,
        # which a step on hardware could not wait for.
        if not self._is_compiled:
            self.policy.reset(self._inner.observation)
            self._is_compiled = True

        self._law.observations[arms] = 0.0
        self.rewards[arms] = 0.0
        self.terminated[arms] = False

    def step(self, actions: Array) -> None:
        if not np.isfinite(actions).all():
            self.abort(non_finite_action_error(actions))
        self._law.actions[:] = actions
        self.rewards[:] = 0.0
        self.terminated[:] = False

        # An arm whose episode ends within the step moves on with the batch, but its later ticks do not count.
        inner = self._inner
        is_running = np.ones(len(actions), dtype=bool)
        for _ in range(self._ticks_per_step):
            joint_targets = self.policy(inner.observation)
            inner.step(joint_targets)
            np.add(self.rewards, inner.rewards, out=self.rewards, where=is_running)
            self.terminated |= is_running & inner.terminated
            is_running &= ~(inner.terminated | inner.truncated)
            if not any_of(is_running):
                break

    def observe(self, is_single: bool) -> Any:
        observations = self._law.observations.astype(np.float32)
        return observations[0] if is_single else observations

    def info(self, is_single: bool) -> dict[str, Any]:
        return self._inner.info(is_single)

    def abort(self, error: Exception) -> NoReturn:
        self._inner.abort(error)

    def true_model(self, i: int) -> Any:
        return self._inner.true_model(i)

    def render(self, i: int) -> Any:
        return self._inner.render(i)

    def close(self) -> None:
        self._inner.close()
