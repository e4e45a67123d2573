"""The part of `pliant run` that drives a real arm."""

from contextlib import closing
from typing import Any

from typer import Exit

from pliant.cli.hardware_loop import HEADINGS, run_on_arm
from pliant.cli.output import confirm, figure, print_json, print_note, print_table
from pliant.controllers.base import Controller
from pliant.core.validation import InputError
from pliant.envs.single import ArmEnv
from pliant.logs.recorder import Recorder
from pliant.policy import make_policy


def deploy(
    chosen: dict[str, Any],
    parts: tuple[str | None, str | Controller],
    recorder: Recorder | None,
    case: dict[str, Any],
    *,
    yes: bool,
    recover: bool,
    json: bool,
) -> None:
    """Run one episode. The exit status is 1 if the arm had to be stopped."""
    if chosen["allow_motion"] and "payload" not in chosen:
        raise InputError("A run on hardware needs its payload declared: --payload FILE, or --payload none.")
    with closing(ArmEnv(**chosen)) as env:
        policy = make_policy(env, *parts)
        safety = env.setup.safety
        observation, _ = env.reset(options={"recover": recover})
        policy.reset(observation)
        if chosen["allow_motion"] and not yes:
            limits = f"up to {safety.speed:g} m/s" if safety else ""
            confirm(
                f"The arm will move for {env.ticks * env.dt:g} s, at {limits}. Keep the emergency stop in your hand."
            )
            observation, _ = env.reset(options={"recover": recover})  # it may have been touched meanwhile
            policy.reset(observation)
        drive = run_on_arm(env, policy, observation, recorder)
    if json:
        print_json(case | vars(drive))
    else:
        rows = [(HEADINGS[name], figure(value).removesuffix(".00")) for name, value in drive.metrics.items()]
        title = f"{chosen['hardware']}, {case['estimator']} + {case['controller']}: {drive.seconds:.2f} s"
        print_table(title, ["", ""], rows)
    if drive.failed:
        print_note(f"The arm was stopped: {drive.stop_reason}.")
        raise Exit(1)
