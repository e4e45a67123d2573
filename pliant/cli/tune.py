"""`pliant tune`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pliant.cli import options
from pliant.cli.output import print_json, print_note, progress
from pliant.core.files import check_writable
from pliant.core.validation import InputError, check_int, one_of


def tune(
    env_id: options.EnvId,
    part: Annotated[str, Argument(help="The controller or estimator to tune. Parameters that you give stay fixed.")],
    estimator: Annotated[str | None, Option(help="Under a controller that is tuned; by default friction-kf.")] = None,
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
    chosen = options.environment(env_id, robot=robot, realism=realism, payload=payload, seconds=seconds)

    from pliant.core.registry import join_spec, split_spec
    from pliant.estimators.registry import ESTIMATORS
    from pliant.learning import tune as tuning
    from pliant.learning.search_spaces import BOUNDS

    name, preset, given = split_spec("part", part)
    kind = "estimator" if one_of("part that can be tuned", name, BOUNDS) in ESTIMATORS else "controller"
    if estimator if kind == "estimator" else controller:
        raise InputError(f"{name} is the {kind} that is tuned, so --{kind} does not apply.")
    if kind == "estimator":
        controller = controller or ("track" if chosen["task"] in ("track", "collide") else "admittance")
        goal = objective or ("force_rmse" if controller == "track" else "cost")
        problem = tuning.Problem(chosen, part, controller, "estimator", goal)
    else:
        problem = tuning.Problem(chosen, estimator or "friction-kf", part, "controller", objective or "cost")
    if out is not None:
        check_writable(out, inputs=[robot, payload])
    budget = check_int("--budget", budget, 1, 10**7)
    seed = check_int("--seed", seed, 0, 2**32 - 1)
    with progress("Episodes", budget) as advance:
        result = tuning.tune(problem, budget, seed, options.processes(jobs), options.typed_command(), advance)
    if out is not None:
        result.save(out)
        print_note(f"Wrote {out}.")
    spec = join_spec(name, preset, given | result.parameters)
    if json:
        print_json(result.model_dump(exclude={"source"}) | {"objective": problem.objective, problem.tunes: spec})
    else:
        change = f"{problem.objective} went from {result.untuned_cost:g} to {result.cost:g}"
        print(f"After {result.episodes} episodes, {change}:")
        print(f"--{problem.tunes} '{spec}'")
