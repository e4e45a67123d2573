"""`pliant check`: verify a real arm, and record the result in its robot file."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from pliant.cli import options
from pliant.cli.output import confirm, print_json, print_note, print_table
from pliant.core.files import check_writable
from pliant.core.validation import check_float

if TYPE_CHECKING:
    from pliant.robots.robot import Robot

MIN_WEIGHT = 0.2  # kg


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
    original = Robot.load(robot)
    env_options = Options.parse(
        {
            "robot": original.replace(checks=()),  # so that the readings have the vendor's own signs
            "task": "free",
            "payload": payload,
            "sensor": sensor or "default",
            "hardware": hardware,
            "wrist_sensor": wrist_sensor,
            "safety": options.parse_safety(safety),
            "allow_motion": True,
        }
    )
    task, arm = env_options.make_task_and_arm()
    if weight is not None:
        weight = check_float("--weight", weight, low=MIN_WEIGHT, high=arm.robot.rated_payload - arm.payload.mass)

    setup = env_options.setup(arm, task)
    outcome = check_arm(env_options.real_arm(setup), setup, weight, _make_prompt(yes), print_note)
    if outcome.robot and out is not None:
        _with_earlier_checks(outcome.robot, original).save(out)

    if json:
        findings = [dataclasses.asdict(finding) for finding in outcome.findings]
        written = str(out) if out and outcome.holds else None
        print_json({"passed": outcome.holds, "findings": findings, "out": written})
    else:
        rows = [(finding.name, "ok" if finding.holds else "FAILED", finding.measured) for finding in outcome.findings]
        print_table(f"{original.name} at {hardware}", ["", "", ""], rows, text_columns=3)

    if not outcome.holds:
        print_note("The check failed, so nothing was written.")
        raise Exit(1)
    print_note(f"Wrote {out}: use it as --robot." if out else "Nothing was written: --out FILE keeps the result.")


def _make_prompt(yes: bool) -> Callable[[str], None]:
    """A function that asks the user. `--yes` answers only the first request, to move: no flag can hang a weight."""
    is_answered = yes

    def ask(request: str) -> None:
        nonlocal is_answered
        confirm(request, is_answered=is_answered)
        is_answered = False

    return ask


def _with_earlier_checks(checked: "Robot", original: "Robot") -> "Robot":
    """The checked robot, with the original's records for other addresses and sensors."""
    (new,) = checked.checks
    kept = [old for old in original.checks if (old.address, old.sensor) != (new.address, new.sensor)]
    return checked.replace(checks=(*kept, new))
