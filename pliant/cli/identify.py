"""`pliant identify`: fit a robot file to recordings, or design a motion to record."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pliant.cli import options
from pliant.cli.output import format_number, print_caveats, print_json, print_note, print_table, progress
from pliant.core.files import check_writable
from pliant.core.validation import InputError, check_int

if TYPE_CHECKING:
    from pliant.identification.identify import Identification
    from pliant.robots.arm import Arm

NUM_FITS = 2  # the fit itself, and the one that it is judged by on data left out
PARAMETERS_PER_LINK = 10  # the mass, 3 first moments and 6 of the inertia


def identify(
    robot: options.Robot,
    out: Annotated[Path, Option(help="The robot file to write; with --excite, the trajectory.")],
    logs: Annotated[list[Path] | None, Argument(help="Recordings in which nothing touches the arm.")] = None,
    check: Annotated[list[Path] | None, Option(help="A further recording, to judge the fit by.")] = None,
    payload: options.Payload = None,
    sensor: options.Sensor = None,
    columns: options.Columns = None,
    torque: options.Torque = None,
    rate: options.LogRate = None,
    excite: Annotated[bool, Option("--excite", help="Design a motion to record, instead of fitting.")] = False,
    seconds: Annotated[float, Option(help="The length of that motion.")] = 36.0,
    seed: Annotated[int, Option(help="Gives another such motion.")] = 0,
    json: options.Json = False,
) -> None:
    """Fit a robot file to recordings of your own arm."""
    from pliant.identification.identify import identify as fit_robot
    from pliant.logs.recording import read_recording, with_common_constants
    from pliant.robots.arm import Arm

    fit_logs = logs or []
    check_logs = check or []
    if bool(fit_logs) == excite:
        raise InputError("Give recordings to fit, or --excite to design a motion to record, but not both.")
    check_writable(out, inputs=[*fit_logs, *check_logs, robot, payload, sensor])
    arm = Arm.assemble(robot, sensor, payload)
    if excite:
        seed = check_int("--seed", seed, 0, options.MAX_EPISODE_SEED)
        _design_motion(arm, out, seconds, seed, json)
        return

    recordings = [read_recording(path, arm, columns, torque, rate=rate) for path in fit_logs + check_logs]
    arm = with_common_constants(recordings, arm)
    fit_recordings = recordings[: len(fit_logs)]
    check_recordings = recordings[len(fit_logs) :]
    with progress("Fits", NUM_FITS) as advance:
        result = fit_robot(fit_recordings, arm, check_recordings, advance)
    result.robot.save(out)

    notes = []
    for recording in recordings:
        notes += [f"{recording.path}: {note}" for note in recording.notes]
    notes += result.notes
    print_caveats(notes)
    assumed = {str(each.path): each.assumptions for each in recordings if each.assumptions is not None}

    if json:
        print_json(
            {
                "nominal_rms": result.nominal_rms,
                "identified_rms": result.identified_rms,
                "identified": result.identified,
                "combinations": result.combinations,
                "torque_constant_std": result.torque_constant_std,
                "notes": notes,
                "assumed": {log: asdict(assumptions) for log, assumptions in assumed.items()},
                "out": str(out),
            }
        )
    else:
        _print_fit(result)
        for log, assumptions in assumed.items():
            print(f"{log}: {assumptions}")
    print_note(f"Wrote {out}. Use it with --robot {out}.")


def _print_fit(result: "Identification") -> None:
    num_joints = len(result.nominal_rms)
    joints = [str(j) for j in range(num_joints)]

    rows = [
        ["nominal", *map(format_number, result.nominal_rms)],
        ["identified", *map(format_number, result.identified_rms)],
    ]
    print_table("RMS torque error below 4 Hz, on data left out of the fit (Nm)", ["joint", *joints], rows)

    rows = []
    for parameter, flags in result.identified.items():
        marks = ["yes" if is_identified else "–" for is_identified in flags]
        rows.append([parameter, *marks])
    print_table("Identified on its own; the rest stay near their nominal values", ["link or joint", *joints], rows)

    num_parameters = PARAMETERS_PER_LINK * num_joints
    print(f"Identified combinations of the links' {num_parameters} parameters: {result.combinations}.")


def _design_motion(arm: "Arm", out: Path, seconds: float, seed: int, json: bool) -> None:
    """Write a trajectory that excites the arm's dynamics, for `--excite`."""
    from pliant.identification.excite import TRIALS, design_excitation
    from pliant.logs.recording import write_table

    with progress("Trials", TRIALS) as advance:
        motion = design_excitation(arm, seconds, seed, advance)
    write_table(out, {"time": motion.time.round(6), "q": motion.q})

    if json:
        print_json(
            {
                "out": str(out),
                "condition": motion.condition,
                "floor_clearance": motion.floor_clearance,
                # It is infinite if no two shapes can collide, and JSON has no such number.
                "self_clearance": motion.self_clearance if math.isfinite(motion.self_clearance) else None,
            }
        )
    else:
        print(
            f"{seconds:g} s from home and back, with a condition number of {motion.condition:.0f}. It keeps "
            f"{motion.floor_clearance:.2f} m from the floor and {motion.self_clearance:.2f} m from the arm itself, but "
            "knows nothing else in your cell."
        )
    print_note(f"Wrote {out}. Play it with pliant run ENV_ID --play {out} --record LOG.")
