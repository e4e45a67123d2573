"""The worst that an agent can do: episodes of random, bang-bang and always-lightest actions."""

import itertools
from collections.abc import Sequence
from contextlib import closing
from typing import Any

import numpy as np

from pliant.bench.rollout import Episode, run_episodes
from pliant.controllers.learned.agent_admittance import AgentAdmittance, ticks_per_step
from pliant.core.defaults import TUNING_ESTIMATOR
from pliant.core.types import Array
from pliant.envs.batched import ArmBatchEnv
from pliant.policy.factory import make_policy

NUM_STRATEGIES = 4
SLOW_SWITCH_STEPS = 4  # steps of the agent between two switches of the slow bang-bang


def run_adversarial_actions(robot: str, stiffnesses: Sequence[float], seed: int, **options: Any) -> list[Episode]:
    """An episode of `Guide` for each hand, with an agent that sets the admittance's gains recklessly.

    The arms take four strategies in turn: random actions, bang-bang at 12.5 Hz, always the lightest gains, and
    bang-bang at 3 Hz. The agent's law runs under position control, so that every tick is recorded.

    Args:
        robot: A robot's name or file.
        stiffnesses: The stiffness of each arm's hand, in N/m.
        seed: The seed of the random actions and of the first arm. The other arms count up from it.
        options: Further options of the environment.
    """
    num_arms = len(stiffnesses)
    rng = np.random.default_rng(seed)
    ticks = itertools.count()

    with closing(ArmBatchEnv(num_arms, robot=robot, task="guide", threads=1, **options)) as env:
        policy = make_policy(env, TUNING_ESTIMATOR, AgentAdmittance())
        assert isinstance(policy.controller, AgentAdmittance)
        actions = policy.controller.actions
        period = ticks_per_step(env.dt)

        def act() -> None:
            step, ticks_into_step = divmod(next(ticks), period)
            if ticks_into_step == 0:
                _write_actions(actions, step, rng)

        act()
        seeds = range(seed, seed + num_arms)
        return run_episodes(env, policy, seeds, on_tick=act, options={"hand_stiffness": stiffnesses})


def _write_actions(actions: Array, step: int, rng: np.random.Generator) -> None:
    """Overwrite `actions` (arms, gains), which run from -1 to 1, for this step of the agent."""
    random, fast_bang_bang, lightest, slow_bang_bang = (actions[k::NUM_STRATEGIES] for k in range(NUM_STRATEGIES))
    random[:] = rng.uniform(-1, 1, random.shape)
    fast_bang_bang[:] = (-1) ** step
    lightest[:] = -1
    slow_bang_bang[:] = (-1) ** (step // SLOW_SWITCH_STEPS)
