"""Tuning an estimator or a controller on the training population, by CMA-ES."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
from cmaes import CMA

from pliant.controllers.admittance.tuned_gains import Tuning, default_gains
from pliant.controllers.registry import CONTROLLERS, make_controller
from pliant.core.processes import worker_pool
from pliant.core.registry import split_spec
from pliant.core.validation import InputError, one_of
from pliant.envs.batched import ArmBatchEnv
from pliant.estimators.registry import make_estimator
from pliant.interface.setup import Setup
from pliant.learning.search_spaces import BOUNDS, Space
from pliant.learning.seeds import training_seeds
from pliant.policy import make_policy

PEOPLE = 16  # whom all candidates of a generation meet; the next generation meets others
JUDGES = 3 * PEOPLE  # further people, on whom the result is set against the part as it was given
FIRST_SPREAD = 0.16  # of each parameter's range
AVERAGED = 0.25  # share of the generations, from the end, whose centres are averaged against the noise
OBJECTIVES = ("cost", "force_rmse")


@dataclass(frozen=True)
class Problem:
    """`tunes` is `estimator` or `controller`. A parameter that its name already sets is left as it is."""

    options: dict[str, Any]
    estimator: str
    controller: str
    tunes: str
    objective: str = "cost"

    @property
    def part(self) -> str:
        return split_spec(self.tunes, getattr(self, self.tunes))[0]

    def score(self, parameters: dict[str, Any], seeds: Sequence[int]) -> float:
        """The mean objective over one episode per seed."""
        parts: dict[str, Any] = {
            "estimator": make_estimator(self.estimator),
            "controller": make_controller(self.controller),
        }
        parts[self.tunes] = dataclasses.replace(parts[self.tunes], **parameters)
        with closing(self.environment(len(seeds))) as env:
            policy = make_policy(env, **parts)
            (observation, info) = env.reset(seed=list(seeds))
            totals = np.zeros(len(seeds))
            is_running = np.ones(len(seeds), dtype=bool)
            ticks = np.zeros(len(seeds))
            while is_running.any():
                action = policy(observation)
                if self.objective == "force_rmse":
                    totals += is_running * np.mean((policy.estimate.wrench - info["wrench"])[:, :3] ** 2, axis=1)
                observation, rewards, terminated, truncated, info = env.step(action)
                totals -= is_running * rewards * (self.objective == "cost")
                ticks += is_running
                is_running &= ~(terminated | truncated)
        return float(np.mean(totals if self.objective == "cost" else np.sqrt(totals / ticks)))

    def environment(self, arms: int) -> ArmBatchEnv:
        return ArmBatchEnv(
            arms, population="train", threads=1, control=make_controller(self.controller).command, **self.options
        )


def tune(
    problem: Problem, budget: int, seed: int, jobs: int, command: str, on_done: Callable[[int], object] = lambda n: None
) -> Tuning:
    """Search with at most `budget` episodes. `on_done` is told of each batch of them."""
    one_of("objective", problem.objective, OBJECTIVES)
    with closing(problem.environment(1)) as env:
        setup = env.setup
        make_policy(env, problem.estimator, problem.controller)  # so that a mistake shows before the long work
    space, start = _space_and_start(problem, setup)
    size = max(len(start), 2)  # CMA-ES needs two dimensions
    search = CMA(np.resize(start, size), FIRST_SPREAD, np.tile([0.0, 1.0], (size, 1)), seed=seed % 2**32)
    per_generation = search.population_size * PEOPLE
    generations = (budget - 2 * JUDGES) // per_generation
    if generations < 1:
        raise InputError(f"Tuning {problem.part} needs a budget of at least {per_generation + 2 * JUDGES} episodes.")
    with worker_pool(jobs if jobs > 1 else 0) as pool:

        def scores(candidates: Sequence[dict[str, Any]], seeds: Sequence[int]) -> list[float]:
            found = list(pool.map(functools.partial(problem.score, seeds=seeds), candidates))
            on_done(len(candidates) * len(seeds))
            return found

        centres = []
        for generation in range(generations):
            points = [search.ask() for _ in range(search.population_size)]
            found = scores(list(map(space.parameters, points)), training_seeds(PEOPLE, seed, generation))
            search.tell(list(zip(points, found, strict=True)))
            centres.append(search.mean.copy())
        best = space.parameters(np.mean(centres[-1 - int(AVERAGED * generations) :], axis=0))
        cost, untuned_cost = scores([best, {}], training_seeds(JUDGES, seed, generations))
    return Tuning(
        command=command,
        robot=setup.arm.robot.family,
        part=problem.part,
        episodes=generations * per_generation + 2 * JUDGES,
        cost=round(min(cost, untuned_cost), 3),
        untuned_cost=round(untuned_cost, 3),
        parameters=best if cost <= untuned_cost else {},
    )


def _space_and_start(problem: Problem, setup: Setup) -> tuple[Space, Any]:
    """A variable law starts from the tuned fixed one, so that it can only gain on that."""
    part = one_of("part that can be tuned", problem.part, BOUNDS)
    has_spring = any(setup.admittance["stiffness"])
    if part == "fast-return" and not has_spring:
        raise InputError("fast-return acts on a spring, and this task has none.")
    given = split_spec(problem.tunes, getattr(problem, problem.tunes))[2]
    bounds = {
        name: span for name, span in BOUNDS[part].items() if name not in given and (has_spring or name != "stiffness")
    }
    if not bounds:
        raise InputError(f"Every parameter of {part} that can be tuned is given already.")
    start: dict[str, Any] = {}
    if problem.tunes == "controller":
        gains = setup.admittance if part == "admittance" else default_gains(setup, "admittance")
        start = {**gains, **getattr(CONTROLLERS[part].kind, "usual", {}), "alpha": (1.6, 1.6)}
    return Space(bounds), Space(bounds).point(start)
