"""`pliant train`: learn a variable admittance by reinforcement."""

import math
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from pliant.cli import options
from pliant.cli.output import print_json, print_note, progress
from pliant.core.defaults import TUNING_ESTIMATOR
from pliant.core.optional_deps import require
from pliant.core.registry import join_spec
from pliant.core.validation import check_float, check_int, one_of

if TYPE_CHECKING:
    from pliant.learning.train import Progress, Recipe

MAX_STEPS = 10**10
MAX_ARMS = 4096
CURVE_PICTURE = "curve.png"
CLASSICAL_LAWS = ("admittance", "velocity-damping", "intent-damping")  # what a learned law is compared with


def train(
    env_id: Annotated[str, Argument(help="An environment with a hand.")] = "pliant/Panda-Guide-v0",
    algorithm: Annotated[str, Option("--algorithm", "--algo", help="ppo or sac.")] = "ppo",
    out: Annotated[Path, Option(help="The folder for the policy, the checkpoint and the curve.")] = Path("training"),
    steps: Annotated[int | None, Option(help="How many actions to train on in all: 600000, or as last time.")] = None,
    minutes: Annotated[float | None, Option(help="Stop after this long, even short of the steps.")] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the checkpoint in the folder.")] = False,
    seed: Annotated[int, Option(help="Draws the first network, the people and the exploration.")] = 0,
    estimator: options.Estimator = TUNING_ESTIMATOR,
    arms: Annotated[int, Option(help="How many arms are simulated together.")] = 32,
    realism: options.Realism = "nominal",
    robot: options.RobotFile = None,
    payload: options.Payload = None,
    seconds: options.Seconds = None,
    json: options.Json = False,
) -> None:
    """Train a variable admittance on the training people. This needs the extra `rl`."""
    # A checkpoint stores these options, and `--resume` requires exactly the same keys and values.
    env_options = options.env_options(
        env_id, robot=robot, realism=realism, payload=payload, seconds=seconds, estimator=estimator
    )
    algorithm = one_of("algorithm", algorithm.lower(), ["ppo", "sac"])
    if steps is not None:
        steps = check_int("--steps", steps, 1, MAX_STEPS)
    seed = check_int("--seed", seed, 0, options.MAX_TRAINING_SEED)
    arms = check_int("--arms", arms, 1, MAX_ARMS)
    time_limit = math.inf if minutes is None else 60 * check_float("--minutes", minutes, "positive")
    require("rl", "stable_baselines3")

    from pliant.learning.train import POLICY_FILE, Recipe

    recipe = Recipe(algorithm, seed, arms, env_options)
    result = _train_with_progress(recipe, out, steps, time_limit, resume)

    policy = out / POLICY_FILE
    if json:
        print_json({"policy": str(policy), "steps": result.steps, "seconds": result.seconds, "curve": result.curve})
    else:
        print(f"Trained on {result.steps} steps in {result.seconds:.0f} s. To compare it with the classical laws:")
        print(_bench_command(env_options, policy))
        if payload or seconds:
            print("That has the task's own payload and length. To keep yours, put them in a suite file's `options`.")
        if robot is not None or not _laws_are_tuned_for(env_options):
            print(
                "Their defaults were not tuned for this setting. To be fair to them, run `pliant tune` on each first."
            )
    print_note(f"Wrote {policy}, a checkpoint and the learning curve.")


def _train_with_progress(
    recipe: "Recipe", folder: Path, steps: int | None, time_limit: float, resume: bool
) -> "Progress":
    """Train under a progress bar. The learning curve is drawn at the end, even after an interruption."""
    from pliant.bench.reporting.episode_figures import save_learning_curve
    from pliant.learning import train as training

    steps_shown = 0
    curve: list[list[float]] = []
    with progress("Steps", steps or training.DEFAULT_STEPS) as advance:

        def show(state: training.Progress) -> None:
            nonlocal steps_shown, curve
            curve = state.curve
            remark = ""
            if curve:
                _, _, latest_cost = curve[-1]
                remark = f"cost {latest_cost:.1f}"
            advance(state.steps - steps_shown, remark, new_total=state.target)
            steps_shown = state.steps

        command = options.command_line()
        try:
            return training.train(
                recipe, folder, steps, seconds=time_limit, resume=resume, command=command, on_progress=show
            )
        finally:
            if steps_shown > 0:
                save_learning_curve(folder / CURVE_PICTURE, curve)


def _bench_command(env_options: dict[str, Any], policy: Path) -> str:
    """The command that ranks the policy among the classical laws, in the setting that it was trained in."""
    controllers = [f"{law}(guard=true)" for law in CLASSICAL_LAWS]
    controllers.append(join_spec("learned", None, {"file": str(policy)}))

    words = ["pliant", "bench"]
    for name in ("robot", "task", "realism", "estimator"):
        words += [f"--{name}", env_options[name]]
    words += ["--controller", ",".join(controllers)]
    return shlex.join(words)


def _laws_are_tuned_for(env_options: dict[str, Any]) -> bool:
    """Whether this is the setting in which the defaults of the classical laws were tuned, for a shipped robot."""
    from pliant.envs.tasks.registry import task_class

    return (
        task_class(env_options["task"]).compares_laws
        and env_options["estimator"] == TUNING_ESTIMATOR
        and env_options["realism"] == "nominal"
        and "payload" not in env_options
    )
