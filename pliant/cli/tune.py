"""`pliant tune`: optimise the parameters of a controller or an estimator."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from pliant.cli import options
from pliant.cli.output import print_json, print_note, progress
from pliant.core.defaults import TUNING_ESTIMATOR
from pliant.core.files import check_writable
from pliant.core.registry import join_spec, split_spec
from pliant.core.validation import InputError, check_int, one_of

if TYPE_CHECKING:
    from pliant.learning.tune import Problem

MAX_BUDGET = 10**7  # episodes
TRACKING_TASKS = ("track", "collide")  # in these, an estimator is by default tuned on an arm that does not yield


def tune(
    env_id: options.EnvId,
    part: Annotated[str, Argument(help="The controller or estimator to tune. Parameters that you give stay fixed.")],
    estimator: Annotated[
        str | None, Option(help=f"Under a controller that is tuned; by default {TUNING_ESTIMATOR}.")
    ] = None,
    controller: Annotated[str | None, Option(help="The controller over an estimator that is tuned.")] = None,
    objective: Annotated[str | None, Option(help="cost, or force_rmse, which is the default under `track`.")] = None,
    budget: Annotated[int, Option(help="How many episodes the search may use.")] = 2000,
    seed: Annotated[int, Option(help="Draws the people and the candidates.")] = 0,
    realism: options.Realism = "nominal",
    robot: options.RobotFile = None,
    payload: options.Payload = None,
    seconds: options.Seconds = None,
    out: Annotated[Path | None, Option(help="A TOML file for the parameters and how they were found.")] = None,
    jobs: options.Jobs = None,
    json: options.Json = False,
) -> None:
    """Optimise the parameters of a controller or an estimator on the training people."""
    env_options = options.env_options(env_id, robot=robot, realism=realism, payload=payload, seconds=seconds)
    problem = _make_problem(env_options, part, estimator, controller, objective)
    if out is not None:
        check_writable(out, inputs=[robot, payload])
    budget = check_int("--budget", budget, 1, MAX_BUDGET)
    seed = check_int("--seed", seed, 0, options.MAX_TRAINING_SEED)
    processes = options.num_processes(jobs)

    from pliant.learning.tune import tune as search

    with progress("Episodes", budget) as advance:
        tuning = search(problem, budget, seed, processes, options.command_line(), advance)
    if out is not None:
        tuning.save(out)
        print_note(f"Wrote {out}.")

    name, preset, fixed_parameters = split_spec("part", part)
    spec = join_spec(name, preset, fixed_parameters | tuning.parameters)
    if json:
        print_json(tuning.model_dump(exclude={"source"}) | {"objective": problem.objective, problem.tuned: spec})
    else:
        change = f"{problem.objective} went from {tuning.untuned_cost:g} to {tuning.cost:g}"
        print(f"After {tuning.episodes} episodes, {change}:")
        print(f"--{problem.tuned} '{spec}'")


def _make_problem(
    env_options: dict[str, Any], spec: str, estimator: str | None, controller: str | None, objective: str | None
) -> "Problem":
    """Pair the component in `spec` with its counterpart and an objective. None stands for the default."""
    from pliant.estimators.registry import ESTIMATORS
    from pliant.learning.search_spaces import BOUNDS
    from pliant.learning.tune import Problem

    name, _, _ = split_spec("part", spec)
    one_of("part that can be tuned", name, BOUNDS)

    if name not in ESTIMATORS:
        if controller:
            raise InputError(f"{name} is the controller that is tuned, so --controller does not apply.")
        return Problem(env_options, estimator or TUNING_ESTIMATOR, spec, "controller", objective or "cost")

    if estimator:
        raise InputError(f"{name} is the estimator that is tuned, so --estimator does not apply.")
    if not controller:
        controller = "track" if env_options["task"] in TRACKING_TASKS else "admittance"
    if not objective:
        objective = "force_rmse" if controller == "track" else "cost"  # under `track`, the estimate moves nothing
    return Problem(env_options, spec, controller, "estimator", objective)
