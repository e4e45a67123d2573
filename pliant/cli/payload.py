"""`pliant payload`: fit a payload to the readings of a wrist sensor, or to the joint torques."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pliant.cli import options
from pliant.cli.output import print_caveats, print_json, print_note, print_table
from pliant.core.files import check_writable

if TYPE_CHECKING:
    from pliant.identification.payload_result import PayloadFit


def payload(
    log: Annotated[Path, Argument(help="Wrist readings or joint torques, with nothing touching the arm.")],
    robot: Annotated[str | None, Option(help="The arm, for joint torques, or if the log has no pose.")] = None,
    sensor: options.Sensor = None,
    out: Annotated[Path | None, Option(help="A payload file to write.")] = None,
    columns: options.Columns = None,
    torque: options.Torque = None,
    rate: options.LogRate = None,
    wrench: options.Wrench = None,
    json: options.Json = False,
) -> None:
    """Find a payload's mass and centre, by a wrist sensor or by the joint torques."""
    from pliant.identification.payload import fit_payload
    from pliant.robots.arm import Arm
    from pliant.robots.sensor import Sensor

    if out is not None:
        check_writable(out, inputs=[log, robot, sensor])
    wrist_sensor = None if sensor is None or sensor.lower() == "none" else Sensor.load(sensor)
    arm = None if robot is None else Arm.assemble(robot, wrist_sensor)

    fit = fit_payload(log, arm, wrist_sensor, columns, torque=torque, rate=rate, wrench=wrench)
    if out is not None:
        fit.payload.save(out)
    print_caveats(fit.notes)

    inertia = fit.payload.inertia if fit.has_inertia else None
    if json:
        print_json(
            {
                "mass": fit.payload.mass,
                "com": fit.payload.com,
                "inertia": inertia,
                "bias": fit.bias,
                "residual": fit.residual,
                "notes": fit.notes,
                "method": fit.method,
                "mass_std": fit.mass_std,
                "com_std": fit.com_std,
                "torque_residual": fit.torque_residual,
            }
        )
    else:
        title = f"{log}, by the {'wrist sensor' if fit.method == 'wrist' else 'joint torques'}"
        print_table(title, ["", ""], _rows(fit, inertia), text_columns=2)
    if out is not None:
        print_note(f"Wrote {out}. Use it with --payload {out}.")


def _rows(fit: "PayloadFit", inertia: Iterable[float] | None) -> list[tuple[str, str]]:
    rows = [
        ("mass (kg)", _format_values([fit.payload.mass])),
        ("its standard deviation (kg)", f"{fit.mass_std:.2g}"),
        ("com (m)", _format_values(fit.payload.com)),
        ("its standard deviation (m)", "  ".join(f"{std:.2g}" for std in fit.com_std)),
        ("inertia (kg m² about it: xx yy zz xy xz yz)", _format_values(inertia)),
    ]
    if fit.method == "torques":
        return [*rows, ("residual (Nm)", _format_values(fit.torque_residual))]
    return [*rows, ("bias (N, Nm)", _format_values(fit.bias)), ("residual (N, Nm)", _format_values(fit.residual))]


def _format_values(values: Iterable[float] | None) -> str:
    if values is None:
        return "unknown"
    return "  ".join(f"{value:z.4g}" for value in values)
