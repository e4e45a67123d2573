"""A suite: grids of robots, tasks and policies, which expand into cases."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar, Self, TypeAlias

from pydantic import BeforeValidator, Field

from pliant.controllers.catalogue import make_controller
from pliant.core.checks import InputError, one_of
from pliant.envs import TASKS
from pliant.robots.schema import Document, Table

MAX_SEEDS, MAX_CASES = 10_000, 100_000
BASELINE = "zero"


def _first_seeds(seeds: Any) -> Any:
    if type(seeds) is int and not 1 <= seeds <= MAX_SEEDS:
        raise ValueError(f"the number of seeds must be 1 to {MAX_SEEDS}, got {seeds}")
    return tuple(range(seeds)) if type(seeds) is int else seeds


Names: TypeAlias = Annotated[tuple[str, ...], Field(min_length=1)]
Seeds: TypeAlias = Annotated[
    tuple[Annotated[int, Field(strict=True, ge=0, lt=2**63)], ...],
    BeforeValidator(_first_seeds),
    Field(min_length=1, max_length=MAX_SEEDS),
]


@dataclass(frozen=True)
class Case:
    """One policy in one environment, over some seeds. `options` are further arguments of the environment."""

    robot: str
    task: str
    realism: str
    estimator: str
    controller: str
    seeds: tuple[int, ...]
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def env_options(self) -> dict[str, Any]:
        """Unless the options say otherwise, the arm takes the kind of command that the controller gives."""
        control = make_controller(self.controller).command
        return {"robot": self.robot, "task": self.task, "realism": self.realism, "control": control, **self.options}


class Grid(Table):
    """Every estimator with every controller, on one task."""

    task: str
    estimators: Names
    controllers: Names
    options: dict[str, Any] = Field(default={})


class Suite(Document):
    """`seeds` is a list, or a number of seeds from zero."""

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
        **shared: Any,
    ) -> Self:
        """Only the given tasks, with whichever lists are given in place of the suite's own."""
        chosen = [one_of("task", task.lower(), TASKS) for task in tasks]
        for task in set(chosen) - {grid.task for grid in self.grids}:
            raise InputError(f"This suite has no grid for the task {task!r}.")
        changes = {name: given for name, given in (("estimators", estimators), ("controllers", controllers)) if given}
        grids = [grid.replace(**changes) for grid in self.grids if not chosen or grid.task in chosen]
        return self.replace(grids=grids, **{name: given for name, given in shared.items() if given not in (None, [])})

    def cases(self) -> list[Case]:
        """Grids of one task with the same options share a table, which always has the estimator that answers zero."""
        size = len(self.robots) * len(self.realism) * sum(len(g.estimators) * len(g.controllers) for g in self.grids)
        if size > MAX_CASES:
            raise InputError(f"The suite has {size} cases; the limit is {MAX_CASES}.")
        seeds = tuple(dict.fromkeys(self.seeds))
        tables: dict[str, list[Case]] = {}
        for grid, robot, realism in itertools.product(self.grids, self.robots, self.realism):
            pairs = itertools.product(grid.estimators, grid.controllers)
            table = tables.setdefault(repr((grid.task, grid.options, robot, realism)), [])
            table += [Case(robot, grid.task, realism, *pair, seeds, grid.options) for pair in pairs]
        for table in tables.values():
            if all(case.estimator != BASELINE for case in table):
                table.append(replace(table[0], estimator=BASELINE))
        return list({repr(case): case for table in tables.values() for case in table}.values())
