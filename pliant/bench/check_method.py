"""Checks of a user's own estimator or controller, on a simulated arm with an exact model."""

import os
import traceback
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from pliant.bench.rollout import Episode, run_episodes
from pliant.controllers.registry import ControllerChoice, make_controller
from pliant.core.validation import InputError
from pliant.envs.batched import ArmBatchEnv
from pliant.envs.human.script import Script
from pliant.estimators.registry import EstimatorChoice, make_estimator
from pliant.policy import make_policy
from pliant.robots.arm import Source
from pliant.robots.robot import Robot

FORCE, START, END = np.array([8.0, -12.0, 16.0]), 0.5, 1.5  # N, in base axes; s
_PUSH = Script([START, START + 0.2, 2 * END], [0 * FORCE, FORCE, FORCE])


def check_method(
    estimator: EstimatorChoice | None = None,
    controller: ControllerChoice | None = None,
    robot: Source | Robot = "panda",
) -> list[str]:
    """What is wrong with an estimator, a controller or both, a sentence each; nothing if they keep the contract.

    The estimator is tried on an arm that stands still, and the controller with the true force, so that neither is
    blamed for the other. One that cannot be made at all raises `InputError`.
    """
    if estimator is None and controller is None:
        raise InputError("Name an estimator or a controller to check.")
    faults = []
    robot = Robot.load(robot)
    if estimator is not None:
        make_estimator(estimator)
        faults += _faults("estimator", robot, estimator, "track", _estimator_faults)
    if controller is not None:
        make_controller(controller)
        faults += _faults("controller", robot, "oracle", controller, _controller_faults)
    return faults


def _faults(
    what: str, robot: Robot, estimator: Any, controller: Any, judge: Callable[[Episode], Iterator[str]]
) -> list[str]:
    options = {"robot": robot, "task": "push", "realism": "ideal", "person": _PUSH, "seconds": END}
    options["control"] = make_controller(controller).command
    with closing(ArmBatchEnv(1, **options)) as one, closing(ArmBatchEnv(2, **options)) as two:
        try:
            policy = make_policy(one, estimator, controller)
            first, again = (run_episodes(one, policy, [0])[0] for _ in range(2))
            in_batch = run_episodes(two, make_policy(two, estimator, controller), [1, 0])[1]
        except InputError as error:
            return [str(error)]
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            package = f"{Path(__file__).parents[1]}{os.sep}"
            place = next((frame for frame in frames if not frame.filename.startswith(package)), frames[-1])
            return [f"The {what} raised {type(error).__name__} at {place.filename}, line {place.lineno}: {error}"]
    faults = list(judge(first))
    if not _are_alike(first, again):
        faults.append("gives another result in a second, equal episode. Let `reset` set all of its state.")
    elif not _are_alike(first, in_batch):
        faults.append(
            "gives another result in a batch than alone. Keep its state on `self`, not in the class or module."
        )
    return [f"The {what} {fault}" for fault in faults]


def _estimator_faults(episode: Episode) -> Iterator[str]:
    forces = episode["estimate.wrench"][:, :3]
    size = np.linalg.norm(FORCE)
    idle = forces[episode.time < START]
    if (false_force := np.linalg.norm(idle, axis=1).max()) > 0.25 * size:
        yield f"reports {false_force:.0f} N while nothing touches the arm. Is the arm's own weight taken off?"
    felt = forces[-1] - idle[-1]
    reading = f"reads a steady push of {_newtons(FORCE)} as {_newtons(felt)}."
    if np.linalg.norm(felt) < 0.05 * size:
        yield f"{reading} Of `tau` and `ft`, it is given only what its `reads` names."
    elif felt @ FORCE < -0.99 * np.linalg.norm(felt) * size:
        yield f"{reading} The sign is wrong: the estimate is what acts on the robot."
    elif felt @ FORCE < 0.9 * np.linalg.norm(felt) * size:
        yield f"{reading} The direction is wrong: a wrench is [force, moment] in base axes, about the tool point."
    elif np.linalg.norm(felt - FORCE) > 0.3 * size:
        yield f"{reading} The scale is wrong, or it takes over {END - START - 0.2:g} s to settle."


def _controller_faults(episode: Episode) -> Iterator[str]:
    if episode.failed:
        yield f"ends the episode after {episode.time[-1]:.2f} s: the arm falls, races or strays."
    shifts = episode.offset[:, :3]
    if (drift := np.linalg.norm(shifts[episode.time < START], axis=1).max()) > 0.01:
        yield f"moves the tool by {1e3 * drift:.0f} mm before anything touches it. Start from `arm.reference`."
    elif not episode.failed and shifts[-1] @ FORCE < -0.005 * np.linalg.norm(FORCE):
        yield "moves the tool against the push. The estimate is what acts on the robot, so yield along it."


def _are_alike(first: Episode, second: Episode) -> bool:
    pairs = [(first[key], second[key]) for key in ("estimate.wrench", "true_q")]
    return all(one.shape == other.shape and np.allclose(one, other, atol=1e-7) for one, other in pairs)


def _newtons(force: Any) -> str:
    return f"({', '.join(f'{part:z.0f}' for part in force)}) N"
