"""`pliant check`."""

import dataclasses
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from pliant.cli import options
from pliant.cli.output import confirm, print_json, print_note, print_table
from pliant.core.files import check_writable
from pliant.core.validation import check_float


def check(
    robot: options.Robot,
    hardware: Annotated[str, Option(help=options.HARDWARE)],
    out: Annotated[Path | None, Option(help="The robot file to write, with the result in it.")] = None,
    wrist_sensor: options.WristSensor = None,
    sensor: options.Sensor = None,
    payload: options.Payload = None,
    weight: Annotated[
        float | None, Option(help="A known weight (kg) that you will be asked to hang on the tool.")
    ] = None,
    safety: options.Safety = None,
    yes: options.Yes = False,
    json: options.Json = False,
) -> None:
    """Verify a real arm before its first run: the link, the rate, the pose, and the signs and scales.

    Each joint swings a little. The exit status is 1 if anything fails, and nothing is then written.
    """
    from pliant.envs.options import Options
    from pliant.hardware.commissioning import check_arm
    from pliant.robots.robot import Robot

    if out is not None:
        check_writable(out, inputs=[payload, sensor])
    given = Robot.load(robot)
    unchecked = {"payload": payload, "wrist_sensor": wrist_sensor, "safety": options.safety(safety)}
    unchecked |= {"hardware": hardware, "allow_motion": True, "sensor": sensor or "default"}
    chosen = Options.parse({"robot": given.replace(checks=()), "task": "free", **unchecked})
    task, arm = chosen.make_task_and_arm()
    if weight is not None:
        weight = check_float("--weight", weight, low=0.2, high=arm.robot.rated_payload - arm.payload.mass)
    asked: list[str] = []

    def ask(request: str) -> None:
        confirm(request, is_answered=yes and not asked)  # no flag can hang a weight
        asked.append(request)

    setup = chosen.setup(arm, task)
    outcome = check_arm(chosen.real_arm(setup), setup, weight, ask, print_note)
    if outcome.robot and out is not None:
        (new,) = outcome.robot.checks
        kept = [old for old in given.checks if (old.address, old.sensor) != (new.address, new.sensor)]
        outcome.robot.replace(checks=(*kept, new)).save(out)
    if json:
        findings = list(map(dataclasses.asdict, outcome.findings))
        print_json({"passed": outcome.holds, "findings": findings, "out": str(out) if out and outcome.holds else None})
    else:
        rows = [(finding.name, "ok" if finding.holds else "FAILED", finding.measured) for finding in outcome.findings]
        print_table(f"{given.name} at {hardware}", ["", "", ""], rows, 3)
    if not outcome.holds:
        print_note("The check failed, so nothing was written.")
        raise Exit(1)
    print_note(f"Wrote {out}: use it as --robot." if out else "Nothing was written: --out FILE keeps the result.")
