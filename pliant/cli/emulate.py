"""`pliant emulate`: serve a simulated arm over a real protocol."""

import math
import os
import signal
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pliant.cli import options
from pliant.cli.output import print_json, print_note
from pliant.core.validation import InputError, check_float, check_int

if TYPE_CHECKING:
    from pliant.hardware.emulator.server import Emulator

_READ_SIZE = 4096  # bytes of standard input at a time


def emulate(
    robot: Annotated[str, Argument(help="ur5, panda, lwr, or a robot file of one of these.")],
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    payload: options.Payload = None,
    sensor: Annotated[str, Option(help="The wrist sensor, served as a Net F/T: a name, a file or none.")] = "mini45",
    realism: options.Realism = "nominal",
    seed: Annotated[int, Option(help="Draws the true robot and the noise.")] = 0,
    person: Annotated[bool, Option(help="Whether someone pushes the arm while it is commanded.")] = True,
    fault: Annotated[list[str] | None, Option(help="A fault, or FAULT@SECONDS after the first command.")] = None,
    speed: Annotated[float, Option(help="Slow the robot's clock to this fraction of real time.")] = 1.0,
    seconds: Annotated[float | None, Option(help="End after this much of the robot's time.")] = None,
    client: Annotated[str | None, Option(help="For the LWR beyond loopback: the address to send to.")] = None,
    record: Annotated[Path | None, Option(help="A CSV file for the true motion and force.")] = None,
    json: options.Json = False,
) -> None:
    """Serve a simulated arm over its controller's real protocol, until Ctrl-C.

    The faults are cut, silence, protective-stop, nan, garbage, sensor-silence, flipped-torque and flipped-sensor.
    Type one to inject it now, `clear` to end them, or `weight KG` to hang a weight on the tool.
    """
    from pliant.hardware.emulator.server import Emulator
    from pliant.logs.recorder import Recorder
    from pliant.robots.arm import Arm

    duration = math.inf if seconds is None else check_float("--seconds", seconds, "positive")
    arm = Arm.assemble(robot, sensor, payload)
    seed = check_int("--seed", seed, 0, options.MAX_EPISODE_SEED)
    log = print_note if json else _print_at_once

    with ExitStack() as stack, suppress(KeyboardInterrupt):
        recorder = None
        if record:
            recorder = Recorder(record, inputs=[robot, payload, sensor])
            stack.callback(recorder.close)
        emulator = Emulator(arm, host, log, realism=realism, seed=seed, speed=speed, has_person=person, client=client)
        stack.callback(emulator.close)

        for order in fault or []:
            emulator.obey(order)
        _forward_stdin(emulator)
        _announce(emulator, json)
        emulator.run(duration, recorder)


def _print_at_once(text: str) -> None:
    """Flush each line, since another program may be waiting for it on a pipe."""
    print(text, flush=True)


def _announce(emulator: "Emulator", json: bool) -> None:
    """Say that the emulator is ready, and at which addresses."""
    arm_url = emulator.controller.url
    sensor_url = emulator.sensor.url if emulator.sensor else None
    if json:
        print_json({"status": "ready", "hardware": arm_url, "wrist_sensor": sensor_url})
        sys.stdout.flush()
        return

    flags = f"--hardware '{arm_url}'"
    if sensor_url:
        flags += f" --wrist-sensor '{sensor_url}'"
    _print_at_once("ready")
    _print_at_once(flags)


def _forward_stdin(emulator: "Emulator") -> None:
    """Give each line that is typed to the emulator as an order, if there is a standard input."""
    try:
        stdin = open(os.dup(sys.stdin.fileno()), "rb", buffering=0)  # noqa: PTH123, SIM115 (the emulator closes it)
    except (OSError, ValueError, AttributeError):
        return
    signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # or a keystroke would suspend an emulator in the background

    def read_orders() -> None:
        try:
            data = stdin.read(_READ_SIZE)
        except OSError:
            data = b""
        if not data:
            emulator.network.forget(stdin)
            return

        for line in data.decode(errors="replace").splitlines():
            if not line.strip():
                continue
            try:
                emulator.obey(line)
            except InputError as error:
                print_note(f"Error: {error}")

    emulator.network.watch(stdin, read_orders)
