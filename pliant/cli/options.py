"""Options that several verbs share, and the functions that read them."""

import shlex
from collections.abc import Iterable, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from typer import Argument, Option

from pliant.core.files import check_writable
from pliant.core.processes import usable_cores
from pliant.core.validation import check_int, one_of
from pliant.envs import ENV_IDS

if TYPE_CHECKING:
    from pliant.robots.safety import Safety as SafetyLimits

MAX_JOBS = 1024
MAX_EPISODE_SEED = 2**63
MAX_TRAINING_SEED = 2**32 - 1  # Stable-Baselines3 and CMA-ES take seeds of 32 bits

SPEC = "NAME, NAME@PRESET or 'NAME(KEY=VALUE, ...)'"
HARDWARE = "The real arm: ur://HOST, franka://HOST or fri://HOST."

# Typer takes a flag's name from the parameter, and its help from these annotations.
Json: TypeAlias = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]
Estimator: TypeAlias = Annotated[str, Option(help=f"The force estimator: {SPEC}.")]
Controller: TypeAlias = Annotated[str, Option(help=f"The controller: {SPEC}.")]
Robot: TypeAlias = Annotated[str, Option(help="A shipped robot, such as ur5e or panda, or a robot file.")]
Payload: TypeAlias = Annotated[str | None, Option(help="A payload's name or file, or none.")]
Columns: TypeAlias = Annotated[
    str | None,
    Option(
        help="Every column in order, as in time,q,-,tau; or new names, as in 'time (ms)=clock,q=angle'. "
        "An entry such as order=2:1:0:3:4:5 picks and orders the joints."
    ),
]
Torque: TypeAlias = Annotated[
    str | None,
    Option(help="What the log's torques are: Nm, A or Nm-without-gravity; -Nm and so on for the opposite sign."),
]
LogRate: TypeAlias = Annotated[float | None, Option(help="The sampling rate in Hz, for a log without a time column.")]
Wrench: TypeAlias = Annotated[
    str | None,
    Option(
        help="What the wrist readings are: raw, none, or any of base, opposite and compensated, as in base,opposite."
    ),
]
Sensor: TypeAlias = Annotated[str | None, Option(help="A wrist sensor's name or file, or none.")]
EnvId: TypeAlias = Annotated[str, Argument(help="An environment, such as pliant/UR5-Push-v0.")]
RobotFile: TypeAlias = Annotated[str | None, Option(help="A robot file, in place of the environment's robot.")]
Realism: TypeAlias = Annotated[str, Option(help="ideal, nominal or harsh.")]
Seconds: TypeAlias = Annotated[float | None, Option(help="An episode's length; by default the task's own.")]
Jobs: TypeAlias = Annotated[int | None, Option(help="Processes to use; by default one per core.")]

# For a real arm.
WristSensor: TypeAlias = Annotated[str | None, Option(help="The real wrist sensor: netft://HOST.")]
Safety: TypeAlias = Annotated[str | None, Option(help="The supervisor's limits, as in 'speed=0.4, workspace=0.5'.")]
Yes: TypeAlias = Annotated[bool, Option("--yes", help="Move the real arm without asking.")]

ARGUMENTS: ContextVar[tuple[str, ...]] = ContextVar("arguments", default=())  # of the command that is running


def env_options(env_id: str, **overrides: Any) -> dict[str, Any]:
    """The options that make an environment. `pliant/` may be left out of the id, and an override of None is ignored."""
    full_id = env_id if "/" in env_id else f"pliant/{env_id}"
    robot, task = ENV_IDS[one_of("environment", full_id, ENV_IDS)]
    given = {name: value for name, value in overrides.items() if value is not None}
    return {"robot": robot, "task": task, **given}


def parse_safety(text: str | None) -> "SafetyLimits | None":
    """The limits in `--safety 'KEY=VALUE, ...'`."""
    from pliant.core.registry import split_spec
    from pliant.robots.safety import Safety as SafetyLimits

    if text is None:
        return None
    _, _, limits = split_spec("option", f"safety({text})")
    return SafetyLimits(**limits)


def check_plot(path: Path | None, inputs: Iterable[str | Path | None]) -> None:
    """Refuse a `--plot` of an unknown kind, or one that cannot be written or would overwrite one of `inputs`."""
    if path is not None:
        one_of("kind of picture", path.suffix.lower(), [".png", ".svg", ".pdf"])
        check_writable(path, inputs)


def num_processes(jobs: int | None) -> int:
    """The value of `--jobs`, or else one per core."""
    return usable_cores() if jobs is None else check_int("--jobs", jobs, 1, MAX_JOBS)


def command_line(changes: Mapping[str, str | None] | None = None) -> str:
    """The command that is running, as it could be typed again.

    `changes` sets flags that take a value, in place of any value that they had. None removes a flag.
    """
    changes = changes or {}
    words = []
    arguments = iter(ARGUMENTS.get())
    for word in arguments:
        flag, equals, _ = word.partition("=")
        if flag not in changes:
            words.append(word)
        elif not equals:
            next(arguments, None)  # its old value
    for flag, value in changes.items():
        if value is not None:
            words += [flag, value]
    return shlex.join(["pliant", *words])
