"""Options that several verbs share."""

import shlex
from collections.abc import Iterable
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from typer import Argument, Option

from pliant.core.files import check_writable
from pliant.core.processes import usable_cores
from pliant.core.validation import check_int, one_of
from pliant.envs import ENV_IDS

SPEC = "NAME, NAME@PRESET or 'NAME(KEY=VALUE, ...)'"
HARDWARE = "The real arm: ur://HOST, franka://HOST or fri://HOST."

Json: TypeAlias = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]
Estimator: TypeAlias = Annotated[str, Option(help=f"The force estimator: {SPEC}.")]
Controller: TypeAlias = Annotated[str, Option(help=f"The controller: {SPEC}.")]
Robot: TypeAlias = Annotated[str, Option(help="ur5, ur5e, panda, lwr, or a robot file.")]
Payload: TypeAlias = Annotated[str | None, Option(help="A payload's name or file, or none.")]
Columns: TypeAlias = Annotated[
    str | None, Option(help="Every column in order, as in time,q,-,tau; or new names, as in 'time (ms)=clock,q=angle'.")
]
Torque: TypeAlias = Annotated[str | None, Option(help="What the log's torques are: Nm, A or Nm-without-gravity.")]
Sensor: TypeAlias = Annotated[str | None, Option(help="A wrist sensor's name or file, or none.")]
EnvId: TypeAlias = Annotated[str, Argument(help="An environment, such as pliant/UR5-Push-v0.")]
RobotFile: TypeAlias = Annotated[str | None, Option(help="A robot file, in place of the environment's robot.")]
Realism: TypeAlias = Annotated[str, Option(help="ideal, nominal or harsh.")]
Seconds: TypeAlias = Annotated[float | None, Option(help="An episode's length; by default the task's own.")]
Jobs: TypeAlias = Annotated[int | None, Option(help="Processes to use; by default one per core.")]

WristSensor: TypeAlias = Annotated[str | None, Option(help="The real wrist sensor: netft://HOST.")]
Safety: TypeAlias = Annotated[str | None, Option(help="The supervisor's limits, as in 'speed=0.4, workspace=0.5'.")]
Yes: TypeAlias = Annotated[bool, Option("--yes", help="Move the real arm without asking.")]

ARGUMENTS: ContextVar[tuple[str, ...]] = ContextVar("arguments", default=())


def environment(env_id: str, **given: Any) -> dict[str, Any]:
    """The options that make this environment, with those of `given` that are not None."""
    robot, task = ENV_IDS[one_of("environment", env_id if "/" in env_id else f"pliant/{env_id}", ENV_IDS)]
    return {"robot": robot, "task": task} | {name: value for name, value in given.items() if value is not None}


def safety(listed: str | None) -> Any:
    from pliant.core.registry import split_spec
    from pliant.robots.safety import Safety

    return None if listed is None else Safety(**split_spec("option", f"safety({listed})")[2])


def check_plot(path: Path | None, inputs: Iterable[str | Path | None]) -> None:
    if path is not None:
        one_of("kind of picture", path.suffix.lower(), [".png", ".svg", ".pdf"])
        check_writable(path, inputs)


def processes(jobs: int | None) -> int:
    return usable_cores() if jobs is None else check_int("--jobs", jobs, 1, 1024)


def typed_command() -> str:
    """The command that is running, to be kept with what it makes."""
    return shlex.join(["pliant", *ARGUMENTS.get()])
