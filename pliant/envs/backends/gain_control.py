"""Episodes in which an agent chooses the admittance, while an estimator and the law run underneath."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
from gymnasium import spaces

from pliant.controllers.learned.agent_admittance import AgentAdmittance, ticks_per_step
from pliant.controllers.learned.observations import OBSERVATION_BOUND
from pliant.core.types import Array, Flags, any_of
from pliant.envs.backends.base import Backend, not_finite
from pliant.estimators.registry import EstimatorChoice
from pliant.policy import Policy


class GainControlBackend(Backend):
    """A step is several ticks of `inner`, and earns the sum of their rewards. `info` describes the last of them."""

    def __init__(self, inner: Backend, estimator: EstimatorChoice | None) -> None:
        self._inner = inner
        self._period = ticks_per_step(inner.dt)
        count = len(inner.rewards)
        self.dt = self._period * inner.dt
        self.ticks = -(-inner.ticks // self._period)
        self.arm = inner.arm
        self.truth = inner.truth
        self.setup = dataclasses.replace(inner.setup, control="admittance")
        setup = dataclasses.replace(inner.setup, num_arms=count, batched=True, truth=inner.ground_truth)
        self.policy = Policy(setup, "friction-kf" if estimator is None else estimator, AgentAdmittance())
        assert isinstance(self.policy.controller, AgentAdmittance)
        self._law = self.policy.controller
        self._has_run = False
        self.rewards = np.zeros(count)
        self.failed = np.zeros(count, dtype=bool)
        self.ended = inner.ended

    def spaces(self) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        observations = self._law.observations.shape[1:]
        actions = self._law.actions.shape[1:]
        return spaces.Box(-OBSERVATION_BOUND, OBSERVATION_BOUND, observations, np.float32), spaces.Box(
            -1, 1, actions, np.float32
        )

    def observe(self, is_single: bool) -> Any:
        return self._law.observations[0 if is_single else slice(None)].astype(np.float32)

    def reset(self, arms: Flags, rngs: Sequence[np.random.Generator], options: Mapping[str, Any] | None = None) -> None:
        self._inner.reset(arms, rngs, options)
        if not self._has_run:  # this compiles the policy, which no step on hardware could wait for
            self.policy.reset(self._inner.observation)
            self._has_run = True
        self._law.observations[arms] = 0.0
        self.rewards[arms] = 0.0
        self.failed[arms] = False

    def step(self, actions: Array) -> None:
        if not np.isfinite(actions).all():
            self.abort(not_finite(actions))
        inner = self._inner
        self._law.actions[:] = actions
        self.rewards[:] = 0.0
        self.failed[:] = False
        is_running = np.ones(len(actions), dtype=bool)
        for _ in range(self._period):
            inner.step(self.policy(inner.observation))
            self.rewards += is_running * inner.rewards
            self.failed |= is_running & inner.failed
            is_running &= ~(inner.failed | inner.ended)
            if not any_of(is_running):
                break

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
