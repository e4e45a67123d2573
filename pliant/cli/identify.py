"""`pliant identify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pliant.cli import options
from pliant.cli.output import figure, print_json, print_note, print_table, progress
from pliant.core.files import check_writable
from pliant.core.validation import InputError, check_int

if TYPE_CHECKING:
    from pliant.identification.identify import Identification
    from pliant.robots.arm import Arm


def identify(
    robot: options.Robot,
    out: Annotated[Path, Option(help="The robot file to write; with --excite, the trajectory.")],
    logs: Annotated[list[Path] | None, Argument(help="Recordings in which nothing touches the arm.")] = None,
    check: Annotated[list[Path] | None, Option(help="A further recording, to judge the fit by.")] = None,
    payload: options.Payload = None,
    sensor: options.Sensor = None,
    columns: options.Columns = None,
    torque: options.Torque = None,
    excite: Annotated[bool, Option("--excite", help="Design a motion to record, instead of fitting.")] = False,
    seconds: Annotated[float, Option(help="The length of that motion.")] = 36.0,
    seed: Annotated[int, Option(help="Gives another such motion.")] = 0,
    json: options.Json = False,
) -> None:
    """Fit a robot file to recordings of your own arm."""
    from pliant.identification import identify as fitting
    from pliant.logs.recording import read_recording
    from pliant.robots.arm import Arm

    if bool(logs) == excite:
        raise InputError("Give recordings to fit, or --excite to design a motion to record, but not both.")
    check_writable(out, inputs=[*(logs or []), *(check or []), robot, payload, sensor])
    arm = Arm.assemble(robot, sensor, payload)
    if excite:
        _excite(arm, out, seconds, check_int("--seed", seed, 0, 2**63), json)
        return
    fitted, checks = ([read_recording(path, arm, columns, torque) for path in paths or []] for paths in (logs, check))
    with progress("Fits", 2) as advance:
        result = fitting.identify(fitted, arm, checks, advance)
    result.robot.save(out)
    notes = [f"{each.path}: {note}" for each in (*fitted, *checks) for note in each.notes] + result.notes
    for note in notes:
        print_note(f"Note: {note}")
    if json:
        print_json(
            {key: value for key, value in vars(result).items() if key != "robot"} | {"out": str(out), "notes": notes}
        )
    else:
        _print_fit(result)
    print_note(f"Wrote {out}. Use it with --robot {out}.")


def _print_fit(result: "Identification") -> None:
    joints = [str(j) for j in range(len(result.nominal_rms))]
    rows = [["nominal", *map(figure, result.nominal_rms)], ["identified", *map(figure, result.identified_rms)]]
    print_table("RMS torque error below 4 Hz, on data left out of the fit (Nm)", ["joint", *joints], rows)
    rows = [[name, *("yes" if known else "–" for known in flags)] for name, flags in result.identified.items()]
    print_table("Identified on its own; the rest stay near their nominal values", ["link or joint", *joints], rows)
    print(f"Identified combinations of the links' {10 * len(joints)} parameters: {result.combinations}.")


def _excite(arm: "Arm", out: Path, seconds: float, seed: int, json: bool) -> None:
    from pliant.identification.excite import TRIALS, design_excitation
    from pliant.logs.recording import write_table

    with progress("Trials", TRIALS) as advance:
        motion = design_excitation(arm, seconds, seed, advance)
    write_table(out, {"time": motion.time.round(6), "q": motion.q})
    if json:
        own = motion.self_clearance if motion.self_clearance < 1e3 else None
        print_json(
            {
                "out": str(out),
                "condition": motion.condition,
                "floor_clearance": motion.floor_clearance,
                "self_clearance": own,
            }
        )
    else:
        print(
            f"{seconds:g} s from home and back, with a condition number of {motion.condition:.0f}. It keeps "
            f"{motion.floor_clearance:.2f} m from the floor and {motion.self_clearance:.2f} m from the arm itself, but "
            "knows nothing else in your cell."
        )
    print_note(f"Wrote {out}. Play it with pliant run ENV_ID --play {out} --record LOG.")
