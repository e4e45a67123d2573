"""The worst that an agent can do: episodes of random, bang-bang and always-lightest actions."""

import itertools
from collections.abc import Sequence
from contextlib import closing
from typing import Any

import numpy as np

from pliant.bench.rollout import Episode, run_episodes
from pliant.controllers.learned.agent_admittance import AgentAdmittance, ticks_per_step
from pliant.envs.batched import ArmBatchEnv
from pliant.policy import make_policy


def abuse(robot: str, stiffnesses: Sequence[float], seed: int, **options: Any) -> list[Episode]:
    """An episode of `Guide` with `friction-kf` for each hand (N/m).

    The arms' actions are in turn random, bang-bang at 12.5 Hz, the lightest, and bang-bang at 3 Hz.
    It runs the agent's own law under position control, so that every tick is on record.
    """
    count = len(stiffnesses)
    rng = np.random.default_rng(seed)
    ticks = itertools.count()
    with closing(ArmBatchEnv(count, robot=robot, task="guide", threads=1, **options)) as env:
        policy = make_policy(env, "friction-kf", AgentAdmittance())
        period = ticks_per_step(env.dt)
        assert isinstance(policy.controller, AgentAdmittance)
        actions = policy.controller.actions

        def act() -> None:
            step, phase = divmod(next(ticks), period)
            if phase == 0:
                actions[0::4] = rng.uniform(-1, 1, actions[0::4].shape)
                actions[1::4] = (-1) ** step
                actions[2::4] = -1
                actions[3::4] = (-1) ** (step // 4)

        act()
        return run_episodes(env, policy, range(seed, seed + count), act, options={"hand_stiffness": stiffnesses})
