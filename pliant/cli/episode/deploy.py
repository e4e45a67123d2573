"""An episode on a real arm: the user's consent before it, and the summary after it."""

import dataclasses
from contextlib import closing
from typing import Any

from typer import Exit

from pliant.cli.episode.hardware_loop import HEADINGS, run_on_arm
from pliant.cli.episode.request import EpisodeRequest
from pliant.cli.output import confirm, format_number, print_json, print_note, print_table
from pliant.core.validation import InputError
from pliant.envs.single import ArmEnv
from pliant.logs.recorder import Recorder
from pliant.policy.base import Policy
from pliant.policy.factory import make_policy


def deploy(
    request: EpisodeRequest, recorder: Recorder | None, *, read_only: bool, yes: bool, recover: bool, json: bool
) -> None:
    """Run one episode, with the flags of `pliant run`. The exit status is 1 if the arm had to be stopped."""
    allow_motion = not read_only
    if allow_motion and "payload" not in request.env_options:
        raise InputError("A run on hardware needs its payload declared: --payload FILE, or --payload none.")

    with closing(ArmEnv(**request.env_options, allow_motion=allow_motion)) as env:
        policy = make_policy(env, request.estimator, request.controller)
        observation = _reset(env, policy, recover)
        if allow_motion and not yes:
            _ask_to_move(env)
            observation = _reset(env, policy, recover)  # the arm may have been touched meanwhile
        run = run_on_arm(env, policy, observation, recorder)

    if json:
        print_json(request.summary() | dataclasses.asdict(run))
    else:
        rows = [(HEADINGS[name], format_number(value).removesuffix(".00")) for name, value in run.metrics.items()]
        title = f"{request.env_options['hardware']}, {request.policy_name}: {run.seconds:.2f} s"
        print_table(title, ["", ""], rows)
    if run.failed:
        print_note(f"The arm was stopped: {run.stop_reason}.")
        raise Exit(1)


def _reset(env: ArmEnv, policy: Policy, recover: bool) -> Any:
    observation, _ = env.reset(options={"recover": recover})
    policy.reset(observation)
    return observation


def _ask_to_move(env: ArmEnv) -> None:
    safety = env.setup.safety
    speed = f", at up to {safety.speed:g} m/s" if safety else ""
    confirm(f"The arm will move for {env.ticks * env.dt:g} s{speed}. Keep the emergency stop in your hand.")
