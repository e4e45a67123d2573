"""Checks of a user's estimator or controller, on a simulated arm with an exact model."""

import os
import traceback
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from pliant.bench.rollout import Episode, run_episodes
from pliant.controllers.registry import ControllerChoice, make_controller
from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.envs.batched import ArmBatchEnv
from pliant.envs.human.script import Script
from pliant.estimators.registry import EstimatorChoice, make_estimator
from pliant.policy.factory import make_policy
from pliant.robots.arm import Source
from pliant.robots.robot import Robot

# The episode: nothing touches the arm at first, and then a force ramps up and stays.
PUSH_FORCE = np.array([8.0, -12.0, 16.0])  # N, in base axes
PUSH_START = 0.5  # s
RAMP_TIME = 0.2  # s
DURATION = 1.5  # s
_PUSH = Script([PUSH_START, PUSH_START + RAMP_TIME, 2 * DURATION], [0 * PUSH_FORCE, PUSH_FORCE, PUSH_FORCE])

# What an estimator is allowed. The forces are fractions of the push.
MAX_IDLE_FORCE = 0.25
MIN_RESPONSE = 0.05
MAX_FORCE_ERROR = 0.3
MIN_COSINE = 0.9  # of the angle between the estimate and the push
OPPOSITE_COSINE = -0.99  # below this, the sign is taken to be wrong, and not the axes

# What a controller is allowed.
MAX_IDLE_DRIFT = 0.01  # m
MAX_TRAVEL_AGAINST_PUSH = 0.005  # m

REPEAT_TOLERANCE = 1e-7  # N, Nm and rad by which two equal episodes may differ


def check_method(
    estimator: EstimatorChoice | None = None,
    controller: ControllerChoice | None = None,
    robot: Source | Robot = "panda",
) -> list[str]:
    """Check that an estimator, a controller or both keep Pliant's contract.

    Each meets a steady push of 21.5 N in an ideal simulation: twice alone, and once in a batch. The estimator runs on
    an arm that stands still, and the controller is given the true force, so that neither is blamed for the other.

    Args:
        estimator: A name such as `mine.py:Residual(gain=20)`, or an object. Default None: no estimator is checked.
        controller: A name or an object, likewise. Default None: no controller is checked.
        robot: The arm to run them on: a name, a robot file or a `Robot`. Default `panda`.

    Returns:
        A sentence for each fault. The list is empty if the contract is kept.

    Raises:
        InputError: If neither method is given, or if one cannot be constructed at all.
    """
    if estimator is None and controller is None:
        raise InputError("Name an estimator or a controller to check.")
    robot = Robot.load(robot)

    # Each method is constructed first, so that a mistake in its name raises and does not count as a fault.
    faults = []
    if estimator is not None:
        make_estimator(estimator)
        faults += _find_faults("estimator", robot, estimator, "track", _estimator_faults)
    if controller is not None:
        make_controller(controller)
        faults += _find_faults("controller", robot, "oracle", controller, _controller_faults)
    return faults


def _find_faults(
    subject: str,
    robot: Robot,
    estimator: EstimatorChoice,
    controller: ControllerChoice,
    faults_in: Callable[[Episode], Iterator[str]],
) -> list[str]:
    """Run the pair, and blame whatever goes wrong on `subject`, which is `estimator` or `controller`."""
    options = {
        "robot": robot,
        "task": "push",
        "realism": "ideal",
        "person": _PUSH,
        "seconds": DURATION,
        "control": make_controller(controller).command,
    }
    with closing(ArmBatchEnv(1, **options)) as one_arm, closing(ArmBatchEnv(2, **options)) as two_arms:
        try:
            policy = make_policy(one_arm, estimator, controller)
            (first,) = run_episodes(one_arm, policy, seeds=[0])
            (repeated,) = run_episodes(one_arm, policy, seeds=[0])
            _, in_batch = run_episodes(two_arms, make_policy(two_arms, estimator, controller), seeds=[1, 0])
        except InputError as error:
            return [str(error)]
        except Exception as error:
            frame = _first_frame_outside_pliant(error)
            return [f"The {subject} raised {type(error).__name__} at {frame.filename}, line {frame.lineno}: {error}"]

    faults = list(faults_in(first))
    if not _are_alike(first, repeated):
        faults.append("gives another result in a second, equal episode. Let `reset` set all of its state.")
    elif not _are_alike(first, in_batch):
        faults.append(
            "gives another result in a batch than alone. Keep its state on `self`, not in the class or module."
        )
    return [f"The {subject} {fault}" for fault in faults]


def _first_frame_outside_pliant(error: Exception) -> traceback.FrameSummary:
    """Where the user's code comes into the traceback, or else where the error was raised."""
    package = f"{Path(__file__).parents[1]}{os.sep}"
    frames = traceback.extract_tb(error.__traceback__)
    for frame in frames:
        if not frame.filename.startswith(package):
            return frame
    return frames[-1]


def _estimator_faults(episode: Episode) -> Iterator[str]:
    push = np.linalg.norm(PUSH_FORCE)
    forces = episode["estimate.wrench"][:, :3]
    idle_forces = forces[episode.time < PUSH_START]

    false_force = np.linalg.norm(idle_forces, axis=1).max()
    if false_force > MAX_IDLE_FORCE * push:
        yield f"reports {false_force:.0f} N while nothing touches the arm. Is the arm's own weight taken off?"

    response = forces[-1] - idle_forces[-1]
    magnitude = np.linalg.norm(response)
    reading = f"reads a steady push of {_format_force(PUSH_FORCE)} as {_format_force(response)}."
    if magnitude < MIN_RESPONSE * push:
        yield f"{reading} Of `tau` and `ft`, it is given only what its `reads` names."
    elif response @ PUSH_FORCE < OPPOSITE_COSINE * magnitude * push:
        yield f"{reading} The sign is wrong: the estimate is what acts on the robot."
    elif response @ PUSH_FORCE < MIN_COSINE * magnitude * push:
        yield f"{reading} The direction is wrong: a wrench is [force, moment] in base axes, about the tool point."
    elif np.linalg.norm(response - PUSH_FORCE) > MAX_FORCE_ERROR * push:
        yield f"{reading} The scale is wrong, or it takes over {DURATION - PUSH_START - RAMP_TIME:g} s to settle."


def _controller_faults(episode: Episode) -> Iterator[str]:
    if episode.failed:
        yield f"ends the episode after {episode.time[-1]:.2f} s: the arm falls, races or strays."

    translation = episode.offset[:, :3]
    idle_drift = np.linalg.norm(translation[episode.time < PUSH_START], axis=1).max()
    travel_along_push = translation[-1] @ PUSH_FORCE / np.linalg.norm(PUSH_FORCE)
    if idle_drift > MAX_IDLE_DRIFT:
        yield f"moves the tool by {1e3 * idle_drift:.0f} mm before anything touches it. Start from `arm.reference`."
    elif not episode.failed and travel_along_push < -MAX_TRAVEL_AGAINST_PUSH:
        yield "moves the tool against the push. The estimate is what acts on the robot, so yield along it."


def _are_alike(first: Episode, second: Episode) -> bool:
    if len(first.time) != len(second.time):
        return False
    return all(np.allclose(first[key], second[key], atol=REPEAT_TOLERANCE) for key in ("estimate.wrench", "true_q"))


def _format_force(force: Array) -> str:
    components = ", ".join(f"{component:z.0f}" for component in force)
    return f"({components}) N"
