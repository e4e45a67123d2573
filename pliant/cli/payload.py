"""`pliant payload`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pliant.cli import options
from pliant.cli.output import print_json, print_note, print_table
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
    fitted = None if sensor is None or sensor.lower() == "none" else Sensor.load(sensor)
    fit = fit_payload(log, None if robot is None else Arm.assemble(robot, fitted), fitted, columns)
    if out is not None:
        fit.payload.save(out)
    for note in fit.notes:
        print_note(f"Note: {note}")
    found = {
        "mass": [fit.payload.mass],
        "com": fit.payload.com,
        "inertia": fit.payload.inertia if fit.has_inertia else None,
    }
    found |= {"bias": fit.bias, "residual": fit.residual}
    if json:
        print_json(found | {"mass": fit.payload.mass, "notes": fit.notes})
    else:
        units = "kg", "m", "kg m² about it: xx yy zz xy xz yz", "N, Nm", "N, Nm"
        rows = [
            (f"{name} ({unit})", "unknown" if values is None else "  ".join(f"{value:z.4g}" for value in values))
            for (name, values), unit in zip(found.items(), units, strict=True)
        ]
        print_table(str(log), ["", ""], rows, text_columns=2)
    if out is not None:
        print_note(f"Wrote {out}. Use it with --payload {out}.")
