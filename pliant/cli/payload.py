"""`pliant payload`: fit a payload to the readings of a wrist sensor."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pliant.cli import options
from pliant.cli.output import print_caveats, print_json, print_note, print_table
from pliant.core.files import check_writable


def payload(
    log: Annotated[Path, Argument(help="Wrist readings with nothing touching, in motion or in a few poses.")],
    robot: Annotated[str | None, Option(help="The arm, if the log has joint positions and no pose.")] = None,
    sensor: options.Sensor = None,
    out: Annotated[Path | None, Option(help="A payload file to write.")] = None,
    columns: options.Columns = None,
    json: options.Json = False,
) -> None:
    """Find a payload's mass, centre and inertia, and the wrist sensor's bias."""
    from pliant.identification.payload import fit_payload
    from pliant.robots.arm import Arm
    from pliant.robots.sensor import Sensor

    if out is not None:
        check_writable(out, inputs=[log, robot, sensor])
    wrist_sensor = None if sensor is None or sensor.lower() == "none" else Sensor.load(sensor)
    arm = None if robot is None else Arm.assemble(robot, wrist_sensor)

    fit = fit_payload(log, arm, wrist_sensor, columns)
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
            }
        )
    else:
        rows = [
            ("mass (kg)", _format_values([fit.payload.mass])),
            ("com (m)", _format_values(fit.payload.com)),
            ("inertia (kg m² about it: xx yy zz xy xz yz)", _format_values(inertia)),
            ("bias (N, Nm)", _format_values(fit.bias)),
            ("residual (N, Nm)", _format_values(fit.residual)),
        ]
        print_table(str(log), ["", ""], rows, text_columns=2)
    if out is not None:
        print_note(f"Wrote {out}. Use it with --payload {out}.")


def _format_values(values: Iterable[float] | None) -> str:
    if values is None:
        return "unknown"
    return "  ".join(f"{value:z.4g}" for value in values)
