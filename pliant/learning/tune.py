"""Tuning an estimator or a controller on the training population, by CMA-ES."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from cmaes import CMA

from pliant.controllers.admittance.fast_return import DEFAULT_ALPHA
from pliant.controllers.admittance.fixed import Admittance
from pliant.controllers.admittance.tuned_gains import Tuning, default_gains
from pliant.controllers.registry import CONTROLLERS, make_controller
from pliant.core.processes import worker_pool
from pliant.core.registry import split_spec
from pliant.core.types import Array
from pliant.core.validation import InputError, one_of
from pliant.envs.batched import ArmBatchEnv
from pliant.estimators.registry import make_estimator
from pliant.interface.setup import Setup
from pliant.learning.search_spaces import BOUNDS, SearchSpace
from pliant.learning.seeds import training_seeds
from pliant.policy.factory import make_policy

EPISODES_PER_CANDIDATE = 16  # all candidates of a generation meet the same people; the next generation meets others
VALIDATION_EPISODES = 3 * EPISODES_PER_CANDIDATE  # on new people, once for the result and once for the untuned one
INITIAL_STD = 0.16  # of the search, as a fraction of each parameter's range
AVERAGED_FRACTION = 0.25  # of the generations; the result averages the means of the last ones, against the noise
MIN_DIMENSIONS = 2  # CMA-ES needs as many
OBJECTIVES = ("cost", "force_rmse")


@dataclass(frozen=True)
class Problem:
    """What to tune, where, and for what.

    Attributes:
        env_options: The options of the environment.
        estimator: The estimator, as `NAME[@PRESET][(KEY=VALUE, …)]`.
        controller: The controller, likewise.
        tuned: Which of the two is tuned. A parameter that its text already sets stays fixed.
        objective: `cost`, which is the negative return, or `force_rmse`, the error of the estimated force in N.
    """

    env_options: dict[str, Any]
    estimator: str
    controller: str
    tuned: Literal["estimator", "controller"]
    objective: str = "cost"

    @property
    def name(self) -> str:
        """The name of the tuned component, without its preset and parameters."""
        name, _, _ = self._split_spec()
        return name

    @property
    def fixed_parameters(self) -> dict[str, Any]:
        _, _, parameters = self._split_spec()
        return parameters

    def make_env(self, num_arms: int) -> ArmBatchEnv:
        control = make_controller(self.controller).command
        return ArmBatchEnv(num_arms, population="train", threads=1, control=control, **self.env_options)

    def score(self, parameters: dict[str, Any], seeds: Sequence[int]) -> float:
        """The mean objective over one episode per seed, when the tuned component has these parameters."""
        components: dict[str, Any] = {
            "estimator": make_estimator(self.estimator),
            "controller": make_controller(self.controller),
        }
        components[self.tuned] = dataclasses.replace(components[self.tuned], **parameters)

        num_arms = len(seeds)
        totals = np.zeros(num_arms)  # of the cost, or of the squared error
        ticks = np.zeros(num_arms)
        is_running = np.ones(num_arms, dtype=bool)
        with closing(self.make_env(num_arms)) as env:
            policy = make_policy(env, **components)
            observation, info = env.reset(seed=list(seeds))
            while is_running.any():
                action = policy(observation)
                if self.objective == "force_rmse":
                    force_errors = (policy.estimate.wrench - info["wrench"])[:, :3]
                    totals[is_running] += np.mean(force_errors**2, axis=1)[is_running]

                observation, rewards, terminated, truncated, info = env.step(action)
                if self.objective == "cost":
                    totals[is_running] -= rewards[is_running]
                ticks[is_running] += 1
                is_running &= ~(terminated | truncated)

        scores = totals if self.objective == "cost" else np.sqrt(totals / ticks)
        return float(np.mean(scores))

    def _split_spec(self) -> tuple[str, str | None, dict[str, Any]]:
        spec = self.estimator if self.tuned == "estimator" else self.controller
        return split_spec(self.tuned, spec)


def tune(
    problem: Problem,
    budget: int,
    seed: int,
    jobs: int,
    command: str,
    on_progress: Callable[[int], object] = lambda episodes: None,
) -> Tuning:
    """Search for the parameters with the lowest objective. The result has none if it does not beat the untuned ones.

    Args:
        problem: What to tune.
        budget: The most episodes to run, validation included.
        seed: Draws the people and the candidates.
        jobs: The number of processes.
        command: The command line, to be kept in the result.
        on_progress: Called with the number of episodes that have just been run.
    """
    one_of("objective", problem.objective, OBJECTIVES)
    with closing(problem.make_env(1)) as env:
        setup = env.setup
        make_policy(env, problem.estimator, problem.controller)  # so that a mistake shows before the long work

    space = _search_space(problem, setup)
    optimiser = _make_optimiser(space.to_point(_initial_parameters(problem, setup)), seed)

    generation_episodes = optimiser.population_size * EPISODES_PER_CANDIDATE
    reserved_episodes = 2 * VALIDATION_EPISODES
    generations = (budget - reserved_episodes) // generation_episodes
    if generations < 1:
        min_budget = generation_episodes + reserved_episodes
        raise InputError(f"Tuning {problem.name} needs a budget of at least {min_budget} episodes.")

    with worker_pool(jobs if jobs > 1 else 0) as pool:

        def evaluate(candidates: Sequence[dict[str, Any]], seeds: Sequence[int]) -> list[float]:
            scores = list(pool.map(functools.partial(problem.score, seeds=seeds), candidates))
            on_progress(len(candidates) * len(seeds))
            return scores

        means = []
        for generation in range(generations):
            points = [optimiser.ask() for _ in range(optimiser.population_size)]
            candidates = [space.to_parameters(point) for point in points]
            scores = evaluate(candidates, training_seeds(EPISODES_PER_CANDIDATE, seed, generation))
            optimiser.tell(list(zip(points, scores, strict=True)))
            means.append(optimiser.mean.copy())

        num_averaged = 1 + int(AVERAGED_FRACTION * generations)
        best = space.to_parameters(np.mean(means[-num_averaged:], axis=0))
        cost, untuned_cost = evaluate([best, {}], training_seeds(VALIDATION_EPISODES, seed, generations))

    return Tuning(
        command=command,
        robot=setup.arm.robot.family,
        part=problem.name,
        episodes=generations * generation_episodes + reserved_episodes,
        cost=round(min(cost, untuned_cost), 3),
        untuned_cost=round(untuned_cost, 3),
        parameters=best if cost <= untuned_cost else {},
    )


def _search_space(problem: Problem, setup: Setup) -> SearchSpace:
    """The tunable parameters, less those that the user has fixed, and less the stiffness where there is no spring."""
    name = one_of("part that can be tuned", problem.name, BOUNDS)
    has_spring = any(setup.admittance["stiffness"])
    if name == "fast-return" and not has_spring:
        raise InputError("fast-return acts on a spring, and this task has none.")

    excluded = set(problem.fixed_parameters)
    if not has_spring:
        excluded.add("stiffness")
    bounds = {parameter: span for parameter, span in BOUNDS[name].items() if parameter not in excluded}
    if not bounds:
        raise InputError(f"Every parameter of {name} that can be tuned is given already.")
    return SearchSpace(bounds)


def _initial_parameters(problem: Problem, setup: Setup) -> dict[str, Any]:
    """Where the search starts. A parameter that is left out starts in the middle of its range."""
    if problem.tuned == "estimator":
        return {}
    # A variable law starts from the tuned fixed one, so that it can only gain on that.
    gains = setup.admittance if problem.name == "admittance" else default_gains(setup, "admittance")
    law = CONTROLLERS[problem.name].kind
    law_defaults = law.parameter_defaults if issubclass(law, Admittance) else {}
    return {**gains, **law_defaults, "alpha": (DEFAULT_ALPHA, DEFAULT_ALPHA)}


def _make_optimiser(start: Array, seed: int) -> CMA:
    """CMA-ES in the unit cube. A search for a single value gets a second coordinate, which nothing reads."""
    dimensions = max(len(start), MIN_DIMENSIONS)
    unit_cube = np.tile([0.0, 1.0], (dimensions, 1))
    return CMA(mean=np.resize(start, dimensions), sigma=INITIAL_STD, bounds=unit_cube, seed=seed % 2**32)
