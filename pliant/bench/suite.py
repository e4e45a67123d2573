"""A suite: grids of robots, tasks and policies, which expand into cases."""

import itertools
import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Annotated, Any, ClassVar, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from pliant.controllers.registry import make_controller
from pliant.core.documents import Document, Positive, Section
from pliant.core.registry import join_spec, split_spec
from pliant.core.validation import InputError, one_of
from pliant.envs.tasks.registry import TASKS

MAX_SEEDS = 10_000
MAX_CASES = 100_000
BASELINE = "zero"


def _first_seeds(seeds: Any) -> Any:
    if type(seeds) is int and not 1 <= seeds <= MAX_SEEDS:
        raise ValueError(f"the number of seeds must be 1 to {MAX_SEEDS}, got {seeds}")
    return tuple(range(seeds)) if type(seeds) is int else seeds


Names: TypeAlias = Annotated[tuple[str, ...], Field(min_length=1)]
Choices: TypeAlias = dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]]
Seeds: TypeAlias = Annotated[
    tuple[Annotated[int, Field(strict=True, ge=0, lt=2**63)], ...],
    BeforeValidator(_first_seeds),
    Field(min_length=1, max_length=MAX_SEEDS),
]


@dataclass(frozen=True)
class Case:
    """One policy in one environment, over some seeds. `options` are further arguments of the environment.

    With `stiffnesses` (N/m), it is a cell of a stability map, and each seed meets each of those hands.
    """

    robot: str
    task: str
    realism: str
    estimator: str
    controller: str
    seeds: tuple[int, ...]
    options: dict[str, Any] = field(default_factory=dict)
    stiffnesses: tuple[float, ...] = ()

    def as_record(self) -> dict[str, Any]:
        """As JSON can hold it, which an infinite option is only as text."""
        return dict(json.loads(json.dumps(asdict(self), default=str), parse_constant=str))

    @property
    def env_options(self) -> dict[str, Any]:
        """Unless the options say otherwise, the arm takes the kind of command that the controller gives."""
        control = make_controller(self.controller).command
        return {"robot": self.robot, "task": self.task, "realism": self.realism, "control": control, **self.options}


class Grid(Section):
    """Every estimator with every controller, on one task. `robots`, `realism` and `seeds` replace the suite's.

    `vary` has lists of values for options of the environment, and the two `_parameters` for parameters of the
    estimators and of the controllers. Every combination is run.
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
    stiffnesses: Annotated[tuple[Positive, ...], Field(max_length=100)] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in {"robot", "task", "realism", "hardware", "wrist_sensor", "allow_motion"} & {
            *self.options,
            *self.vary,
        }:
            raise ValueError(f"{name} is not an option of a grid")
        if "admittance" in (self.options.get("control"), *self.vary.get("control", ())):
            raise ValueError("control='admittance' is for agents; a trained one is the controller learned")
        return self

    def size(self) -> int:
        lists = [self.estimators, self.controllers, *self.vary.values()]
        return math.prod(map(len, [*lists, *self.estimator_parameters.values(), *self.controller_parameters.values()]))

    def policies(self) -> list[tuple[str, str]]:
        estimators = _with_each(self.estimators, self.estimator_parameters)
        return list(itertools.product(estimators, _with_each(self.controllers, self.controller_parameters)))


def _combinations(choices: Choices) -> list[dict[str, Any]]:
    return [dict(zip(choices, values, strict=True)) for values in itertools.product(*choices.values())]


def _with_each(specs: Names, choices: Choices) -> list[str]:
    if not choices:
        return list(specs)
    parts = [split_spec("part", spec) for spec in specs]
    return [join_spec(name, preset, given | more) for name, preset, given in parts for more in _combinations(choices)]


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
        for task in set(chosen) - {grid.task.lower() for grid in self.grids}:
            raise InputError(f"This suite has no grid for the task {task!r}.")
        changes: dict[str, Any] = {}
        for kind, given in (("estimator", estimators), ("controller", controllers)):
            changes |= {f"{kind}s": given, f"{kind}_parameters": {}} if given else {}
        shared = {name: given for name, given in shared.items() if given not in (None, [])}
        grids = [
            grid.replace(**changes, **{name: None for name in shared if not (name == "seeds" and grid.stiffnesses)})
            for grid in self.grids
            if not chosen or grid.task.lower() in chosen
        ]
        return self.replace(grids=grids, **shared)

    def cases(self) -> list[Case]:
        """Grids of one task with the same options share a table, which always has the estimator that answers zero."""
        arms = [
            list(itertools.product(grid.robots or self.robots, grid.realism or self.realism)) for grid in self.grids
        ]
        if (size := sum(len(some) * grid.size() for some, grid in zip(arms, self.grids, strict=True))) > MAX_CASES:
            raise InputError(f"The suite has {size} cases; the limit is {MAX_CASES}.")
        tables: dict[str, list[Case]] = {}
        for some, grid in zip(arms, self.grids, strict=True):
            seeds = tuple(dict.fromkeys(grid.seeds or self.seeds))
            stiffnesses = tuple(sorted({*grid.stiffnesses}))
            task = one_of("task", grid.task.lower(), TASKS)
            for (robot, realism), varied in itertools.product(some, _combinations(grid.vary)):
                options = grid.options | varied
                table = tables.setdefault(repr((task, sorted(options.items()), robot, realism, seeds, stiffnesses)), [])
                table += [Case(robot, task, realism, *pair, seeds, options, stiffnesses) for pair in grid.policies()]
        for table in tables.values():
            if not table[0].stiffnesses and all(case.estimator != BASELINE for case in table):
                table.append(replace(table[0], estimator=BASELINE))
        return list({repr(case): case for table in tables.values() for case in table}.values())
