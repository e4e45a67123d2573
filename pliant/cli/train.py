"""`pliant train`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pliant.cli import options
from pliant.cli.output import print_json, print_note, progress
from pliant.core.optional_deps import require
from pliant.core.registry import join_spec
from pliant.core.validation import check_float, check_int, one_of


def train(
    env_id: Annotated[str, Argument(help="An environment with a hand.")] = "pliant/Panda-Guide-v0",
    algorithm: Annotated[str, Option("--algorithm", "--algo", help="ppo or sac.")] = "ppo",
    out: Annotated[Path, Option(help="The folder for the policy, the checkpoint and the curve.")] = Path("training"),
    steps: Annotated[int | None, Option(help="How many actions to train on in all: 600000, or as last time.")] = None,
    minutes: Annotated[float | None, Option(help="Stop after this long, even short of the steps.")] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the checkpoint in the folder.")] = False,
    seed: Annotated[int, Option(help="Draws the first network, the people and the exploration.")] = 0,
    estimator: options.Estimator = "friction-kf",
    arms: Annotated[int, Option(help="How many arms are simulated together.")] = 32,
    realism: options.Realism = "nominal",
    robot: options.RobotFile = None,
    payload: options.Payload = None,
    seconds: options.Seconds = None,
    json: options.Json = False,
) -> None:
    """Train a variable admittance on the training people. This needs the extra `rl`."""
    chosen = options.environment(
        env_id, robot=robot, realism=realism, payload=payload, seconds=seconds, estimator=estimator
    )
    algorithm = one_of("algorithm", algorithm.lower(), ["ppo", "sac"])
    steps = None if steps is None else check_int("--steps", steps, 1, 10**10)
    seed = check_int("--seed", seed, 0, 2**32 - 1)
    arms = check_int("--arms", arms, 1, 4096)
    limit = float("inf") if minutes is None else 60 * check_float("--minutes", minutes, "positive")
    require("rl", "stable_baselines3")

    from pliant.bench.reporting.episode_figures import save_learning_curve
    from pliant.learning import train as training

    with progress("Steps", steps or training.USUAL_STEPS) as advance:
        counted = 0
        curve = list[list[float]]()

        def report(state: training.Progress) -> None:
            nonlocal counted, curve
            advance(state.steps - counted, f"cost {state.curve[-1][2]:.1f}" if state.curve else "", state.target)
            counted = state.steps
            curve = state.curve

        recipe = training.Recipe(algorithm, seed, arms, chosen)
        command = options.typed_command()
        try:
            done = training.train(recipe, out, steps, seconds=limit, resume=resume, command=command, on_progress=report)
        finally:
            if counted:
                save_learning_curve(out / "curve.png", curve)
    policy = out / training.POLICY
    if json:
        print_json({"policy": str(policy), "steps": done.steps, "seconds": done.seconds, "curve": done.curve})
    else:
        print(f"Trained on {done.steps} steps in {done.seconds:.0f} s. To compare it with the classical laws:")
        rivals = [f"{law}(guard=true)" for law in ("admittance", "velocity-damping", "intent-damping")]
        where = ["--robot", chosen["robot"], "--task", chosen["task"], "--realism", realism, "--estimator", estimator]
        listed = ",".join([*rivals, join_spec("learned", None, {"file": str(policy)})])
        print(shlex.join(["pliant", "bench", *where, "--controller", listed]))
        if payload or seconds:
            print("That has the task's own payload and length. To keep yours, put them in a suite file's `options`.")
        if (chosen["task"], estimator, realism, robot, payload) != ("guide", "friction-kf", "nominal", None, None):
            print(
                "Their defaults were not tuned for this setting. To be fair to them, run `pliant tune` on each first."
            )
    print_note(f"Wrote {policy}, a checkpoint and the learning curve.")
