"""Options that several verbs share."""

from typing import Annotated, TypeAlias

from typer import Option

SPEC = "NAME, NAME@PRESET or 'NAME(KEY=VALUE, ...)'"

Json: TypeAlias = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]
Estimator: TypeAlias = Annotated[str, Option(help=f"The force estimator: {SPEC}.")]
Controller: TypeAlias = Annotated[str, Option(help=f"The controller: {SPEC}.")]
Robot: TypeAlias = Annotated[str, Option(help="ur5, panda, lwr, or a robot file.")]
Payload: TypeAlias = Annotated[str | None, Option(help="A payload's name or file, or none.")]
Columns: TypeAlias = Annotated[
    str | None, Option(help="Every column in order, as in time,q,-,tau; or new names, as in 'time (ms)=clock,q=angle'.")
]
Torque: TypeAlias = Annotated[str | None, Option(help="What the log's torques are: Nm, A or Nm-without-gravity.")]
Sensor: TypeAlias = Annotated[str | None, Option(help="A wrist sensor's name or file, or none.")]
