"""`pliant emulate`."""

import os
import signal
import sys
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pliant.cli import options
from pliant.cli.output import print_json, print_note
from pliant.core.validation import InputError, check_float, check_int

if TYPE_CHECKING:
    from pliant.hardware.emulator.server import Emulator


def emulate(
    robot: Annotated[str, Argument(help="ur5, panda, lwr, or a robot file of one of these.")],
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    payload: options.Payload = None,
    sensor: Annotated[str, Option(help="The wrist sensor, served as a Net F/T: a name, a file or none.")] = "mini45",
    realism: options.Realism = "nominal",
    seed: Annotated[int, Option(help="Draws the true robot and the noise.")] = 0,
    person: Annotated[bool, Option(help="Whether someone pushes the arm while it is commanded.")] = True,
    fault: Annotated[list[str] | None, Option(help="A fault, or FAULT@SECONDS after the first command.")] = None,
    speed: Annotated[float, Option(help="Slow the robot's clock to this share of real time.")] = 1.0,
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

    say = print_note if json else lambda text: print(text, flush=True)
    duration = float("inf") if seconds is None else check_float("--seconds", seconds, "positive")
    arm = Arm.assemble(robot, sensor, payload)
    seed = check_int("--seed", seed, 0, 2**63)
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        recorder = stack.enter_context(closing(Recorder(record, inputs=[robot, payload, sensor]))) if record else None
        emulator = Emulator(arm, host, say, realism=realism, seed=seed, speed=speed, has_person=person, client=client)
        stack.callback(emulator.close)
        for order in fault or []:
            emulator.obey(order)
        _obey_input(emulator)
        urls = {"hardware": emulator.controller.url, "wrist_sensor": emulator.sensor and emulator.sensor.url}
        if json:
            print_json({"status": "ready", **urls})
            sys.stdout.flush()
        else:
            say("ready")
            say(" ".join(f"--{name.replace('_', '-')} '{url}'" for name, url in urls.items() if url))
        emulator.run(duration, recorder)


def _obey_input(emulator: "Emulator") -> None:
    try:
        source = open(os.dup(sys.stdin.fileno()), "rb", buffering=0)  # noqa: PTH123, SIM115 (the emulator closes it)
    except (OSError, ValueError, AttributeError):
        return
    signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # or a keystroke would suspend it in the background

    def read() -> None:
        try:
            data = source.read(4096)
        except OSError:
            data = b""
        if not data:
            emulator.network.forget(source)
        for line in filter(str.strip, data.decode(errors="replace").splitlines()):
            try:
                emulator.obey(line)
            except InputError as error:
                print_note(f"Error: {error}")

    emulator.network.watch(source, read)
