"""A suite: grids of robots, tasks and policies, which expand into cases."""

import itertools
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Annotated, Any, ClassVar, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from pliant.bench.spelling import policy_key, setting_key
from pliant.bench.traits import load_traits
from pliant.controllers.registry import make_controller
from pliant.core.documents import Document, Positive, Section
from pliant.core.registry import join_spec, split_spec
from pliant.core.validation import InputError, one_of
from pliant.envs.tasks.registry import TASKS

MAX_SEEDS = 10_000
MAX_CASES = 100_000
MAX_STIFFNESSES = 100
BASELINE = "zero"  # the estimator that is added to a table that lacks it

# A grid sets the first three by fields of its own, and the others would move a real arm.
_FORBIDDEN_OPTIONS = ("robot", "task", "realism", "hardware", "wrist_sensor", "allow_motion")


def _expand_seed_count(seeds: Any) -> Any:
    """A number n stands for the seeds 0 … n - 1."""
    if type(seeds) is not int:
        return seeds
    if not 1 <= seeds <= MAX_SEEDS:
        raise ValueError(f"the number of seeds must be 1 to {MAX_SEEDS}, got {seeds}")
    return tuple(range(seeds))


Names: TypeAlias = Annotated[tuple[str, ...], Field(min_length=1)]
Choices: TypeAlias = dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]]  # the values to try, by name
Seed: TypeAlias = Annotated[int, Field(strict=True, ge=0, lt=2**63)]
Seeds: TypeAlias = Annotated[
    tuple[Seed, ...], BeforeValidator(_expand_seed_count), Field(min_length=1, max_length=MAX_SEEDS)
]


@dataclass(frozen=True)
class Case:
    """One policy in one environment, over some seeds. Each name is as the user wrote it."""

    robot: str
    task: str
    realism: str
    estimator: str
    controller: str
    seeds: tuple[int, ...]
    options: dict[str, Any] = field(default_factory=dict)  # further options of the environment
    stiffnesses: tuple[float, ...] = ()  # N/m; if any, this is a cell of a stability map: each seed meets each hand

    def as_record(self) -> dict[str, Any]:
        """The case as strict JSON can hold it. An infinite option becomes the text `Infinity`."""
        text = json.dumps(asdict(self), default=str)
        return dict(json.loads(text, parse_constant=str))

    @property
    def env_options(self) -> dict[str, Any]:
        """All options of the environment. By default the arm takes the kind of command that the controller gives."""
        control = make_controller(self.controller).command
        return {"robot": self.robot, "task": self.task, "realism": self.realism, "control": control, **self.options}


class Grid(Section):
    """Every estimator with every controller, on one task, in every combination of the values to try.

    Attributes:
        task: The task's name.
        estimators: The estimators, each as `NAME[@PRESET][(KEY=VALUE, …)]`.
        controllers: The controllers, likewise.
        options: Options of the environment.
        robots: If given, these replace the suite's.
        realism: If given, these levels replace the suite's.
        seeds: If given, these replace the suite's.
        vary: The values to try for options of the environment.
        estimator_parameters: The values to try for parameters of the estimators.
        controller_parameters: The values to try for parameters of the controllers.
        stiffnesses: Stiffnesses of the hand, in N/m. If there are any, the grid is a stability map.
    """

    task: str
    estimators: Names
    controllers: Names
    options: dict[str, Any] = Field(default={})
    robots: Names | None = None
    realism: Names | None = None
    seeds: Seeds | None = None
    vary: Choices = Field(default={})
    estimator_parameters: Choices = Field(default={})
    controller_parameters: Choices = Field(default={})
    stiffnesses: Annotated[tuple[Positive, ...], Field(max_length=MAX_STIFFNESSES)] = ()

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        for name in _FORBIDDEN_OPTIONS:
            if name in self.options or name in self.vary:
                raise ValueError(f"{name} is not an option of a grid")
        if self.options.get("control") == "admittance" or "admittance" in self.vary.get("control", ()):
            raise ValueError("control='admittance' is for agents; a trained one is the controller learned")
        return self

    def size(self) -> int:
        """The number of cases for each robot and level of realism."""
        size = len(self.estimators) * len(self.controllers)
        for choices in (self.vary, self.estimator_parameters, self.controller_parameters):
            size *= math.prod(len(values) for values in choices.values())
        return size

    def policies(self) -> list[tuple[str, str]]:
        """Every pair of an estimator and a controller, with their parameters written into their names."""
        estimators = _with_parameters("estimator", self.estimators, self.estimator_parameters)
        controllers = _with_parameters("controller", self.controllers, self.controller_parameters)
        return list(itertools.product(estimators, controllers))


class Suite(Document):
    """What `pliant bench` runs.

    Attributes:
        robots: Names or files of robots.
        realism: Levels of realism. Default `nominal` alone.
        seeds: A list of seeds, or a number of seeds from zero.
        grids: The grids. Each runs on every robot, level and seed above, unless it lists its own.
    """

    KIND: ClassVar[str] = "suite"

    robots: Names
    realism: Names = ("nominal",)
    seeds: Seeds
    grids: Annotated[tuple[Grid, ...], Field(min_length=1)]

    def narrowed(
        self,
        *,
        tasks: Sequence[str] = (),
        estimators: Sequence[str] = (),
        controllers: Sequence[str] = (),
        robots: Sequence[str] = (),
        realism: Sequence[str] = (),
        seeds: int | Sequence[int] | None = None,
    ) -> Self:
        """A copy with only the grids of `tasks`, in which each other argument replaces what the suite lists.

        An argument that is left out changes nothing. A stability map keeps seeds that it lists itself.
        """
        suite_changes: dict[str, Any] = {}
        grid_changes: dict[str, Any] = {}
        if estimators:
            grid_changes.update(estimators=estimators, estimator_parameters={})
        if controllers:
            grid_changes.update(controllers=controllers, controller_parameters={})
        if robots:
            suite_changes["robots"] = robots
            grid_changes["robots"] = None
        if realism:
            suite_changes["realism"] = realism
            grid_changes["realism"] = None
        if seeds is not None:
            suite_changes["seeds"] = seeds

        grids = []
        for grid in self._grids_of(tasks):
            keeps_seeds = seeds is None or bool(grid.stiffnesses)
            grids.append(grid.replace(**grid_changes, seeds=grid.seeds if keeps_seeds else None))
        return self.replace(grids=grids, **suite_changes)

    def cases(self) -> list[Case]:
        """Every case once, however often it is listed and however it is spelt, table after table.

        Cases of the same environment and seeds form one table, even if they come from several grids. Every table but
        a stability map gets the estimator that answers zero.
        """
        size = sum(len(self._robots_and_levels(grid)) * grid.size() for grid in self.grids)
        if size > MAX_CASES:
            raise InputError(f"The suite has {size} cases; the limit is {MAX_CASES}.")

        tables: dict[tuple[Any, ...], dict[tuple[str, str], Case]] = {}
        for grid in self.grids:
            for case in self._expand(grid):
                setting = setting_key(case.robot, case.task, case.realism, case.options)
                table = tables.setdefault((setting, case.seeds, case.stiffnesses), {})
                table.setdefault(policy_key(case.estimator, case.controller), case)
        return [case for table in tables.values() for case in _with_baseline(list(table.values()))]

    def _grids_of(self, tasks: Sequence[str]) -> list[Grid]:
        """The grids of these tasks, or all grids if no task is given."""
        if not tasks:
            return list(self.grids)
        chosen = [one_of("task", task.lower(), TASKS) for task in tasks]
        available = {grid.task.lower() for grid in self.grids}
        for task in chosen:
            if task not in available:
                raise InputError(f"This suite has no grid for the task {task!r}.")
        return [grid for grid in self.grids if grid.task.lower() in chosen]

    def _robots_and_levels(self, grid: Grid) -> list[tuple[str, str]]:
        return list(itertools.product(grid.robots or self.robots, grid.realism or self.realism))

    def _expand(self, grid: Grid) -> Iterator[Case]:
        task = one_of("task", grid.task.lower(), TASKS)
        seeds = tuple(dict.fromkeys(grid.seeds or self.seeds))
        stiffnesses = tuple(sorted(set(grid.stiffnesses)))
        policies = grid.policies()
        for robot, realism in self._robots_and_levels(grid):
            for varied in _combinations(grid.vary):
                for estimator, controller in policies:
                    yield Case(robot, task, realism, estimator, controller, seeds, grid.options | varied, stiffnesses)


def _combinations(choices: Choices) -> list[dict[str, Any]]:
    """Every way to pick one value for each name."""
    return [dict(zip(choices, values, strict=True)) for values in itertools.product(*choices.values())]


def _with_parameters(what: str, specs: Names, choices: Choices) -> list[str]:
    """Each of `specs` with each combination of parameters. `what` is `estimator` or `controller`."""
    if not choices:
        return list(specs)
    expanded = []
    for spec in specs:
        name, preset, fixed = split_spec(what, spec)
        expanded += [join_spec(name, preset, fixed | varied) for varied in _combinations(choices)]
    return expanded


def _with_baseline(table: list[Case]) -> list[Case]:
    first = table[0]
    if first.stiffnesses or any(load_traits(case.estimator)["answers_zero"] for case in table):
        return table
    return [*table, replace(first, estimator=BASELINE)]
