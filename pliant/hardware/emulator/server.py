"""The emulator's clock, and the faults that it can inject."""

import gc
import ipaddress
import math
import socket
import time
from collections.abc import Callable

from pliant.core.validation import InputError, UnsuitableError, check_float, one_of
from pliant.hardware.address import ARMS
from pliant.hardware.emulator.arm import EmulatedArm
from pliant.hardware.emulator.controller import EmulatedController
from pliant.hardware.emulator.fci import EmulatedFCI
from pliant.hardware.emulator.fri import EmulatedFRI
from pliant.hardware.emulator.netft import EmulatedNetFT
from pliant.hardware.emulator.network import Network
from pliant.hardware.emulator.ur import EmulatedUR
from pliant.logs.recorder import Recorder
from pliant.robots.arm import Arm
from pliant.sim.realism import Realism

CONTROLLERS: dict[str, type[EmulatedController]] = {"ur": EmulatedUR, "franka": EmulatedFCI, "fri": EmulatedFRI}
FAULTS = {
    "cut": "every connection is closed, and nothing passes",
    "silence": "connections stay open, and nothing passes",
    "protective-stop": "the controller stops the arm",
    "nan": "the torques read NaN",
    "garbage": "truncated and foreign packets are sent",
    "sensor-silence": "the wrist sensor sends nothing",
    "flipped-torque": "the torques have the other sign",
    "flipped-sensor": "the wrist sensor has the other sign",
    "clear": "all of these end",
}
# A real controller never waits. This one does, so that a busy computer slows its clock and does not trip it.
PATIENCE, LONGEST_BACKLOG, CATCH_UP = 0.01, 0.05, 0.8  # s for an answer; s; the least share of a tick's time


class Emulator:
    """`say` gets a line for each event. `speed` is the robot's time per second of real time."""

    def __init__(
        self,
        arm: Arm,
        host: str,
        say: Callable[[str], None],
        *,
        realism: str = "nominal",
        seed: int = 0,
        speed: float = 1.0,
        has_person: bool = True,
        client: str | None = None,
    ) -> None:
        scheme = next((scheme for scheme, name in ARMS.items() if name == arm.robot.family), None)
        if scheme is None:
            raise UnsuitableError(f"Only the controllers of the {', '.join(ARMS.values())} are emulated.")
        kind = CONTROLLERS[scheme]
        host = _numeric(host)
        self._speed = check_float("speed", speed, low=0.05, high=1)
        if scheme == "fri" and client is None and not ipaddress.ip_address(host).is_loopback:
            raise InputError("Under FRI the controller sends first, so beyond loopback it needs --client HOST.")
        arm = Realism.of(realism).replace(command_lag=kind.command_lag).applied_to(arm)
        self.arm = EmulatedArm(arm, 1 / kind.rate, seed, has_person, lambda text: say(f"{self.arm.time:.3f} s: {text}"))
        self.network = Network(host)
        self._scheduled = list[tuple[float, str]]()
        self.controller: EmulatedController = (
            EmulatedFRI(self.arm, self.network, _numeric(client or host))
            if scheme == "fri"
            else kind(self.arm, self.network)
        )
        self.sensor = EmulatedNetFT(self.arm, self.network) if arm.sensor else None

    def obey(self, order: str) -> None:
        """`FAULT`, `FAULT@SECONDS` after the arm is first commanded, or `weight KG` to hang one on the tool."""
        name, _, when = order.strip().partition("@")
        if name.startswith("weight"):
            self.arm.hang(check_float("The weight", _figure(name[6:]), low=0, high=self.arm.robot.rated_payload))
            self.arm.say(name)
        else:
            delay = check_float("A fault's time", _figure(when), low=0) if when else -math.inf
            self._scheduled.append((delay, one_of("fault", name, FAULTS)))

    def run(self, seconds: float = math.inf, recorder: Recorder | None = None) -> None:
        arm = self.arm
        period = self.arm.dt / self._speed
        due = time.monotonic()
        gc.freeze()
        while arm.time < seconds:
            began = time.monotonic()
            for fault in [
                fault for fault in self._scheduled if arm.time - (arm.commanded_since or math.inf) >= fault[0]
            ]:
                self._scheduled.remove(fault)
                self._inject(fault[1])
            self.controller.act()
            arm.step()
            if self.sensor:
                self.sensor.report()
            self.controller.report()
            if recorder:
                recorder.add(
                    {
                        "time": arm.time,
                        "q": arm.truth["true_q"],
                        "dq": arm.truth["true_dq"],
                        "pose": arm.truth["true_pose"],
                        "ref": arm.truth["wrench"][:3],
                    }
                )
            due = max(due + period, began - LONGEST_BACKLOG)
            self.network.serve(max(due, began + CATCH_UP * period))
            if not self.controller.is_answered() and not self.network.is_down:
                self.network.serve(time.monotonic() + PATIENCE, self.controller.is_answered)

    def close(self) -> None:
        self.network.close()

    def _inject(self, fault: str) -> None:
        arm = self.arm
        sensor = self.sensor
        arm.say(f"fault: {fault}")
        if fault == "protective-stop":
            self.controller.protective_stop("injected")
        elif fault == "garbage":
            self.controller.babble()
        elif fault == "cut":
            self.network.cut()
        elif fault == "clear":
            self.controller.clear()

        def lasts(is_on: bool, *names: str) -> bool:
            return fault in names or (is_on and fault != "clear")

        self.network.is_down = lasts(self.network.is_down, "cut", "silence")
        arm.reads_nan = lasts(arm.reads_nan, "nan")
        arm.torque_sign = -1.0 if lasts(arm.torque_sign < 0, "flipped-torque") else 1.0
        if sensor:
            sensor.sign = -1.0 if lasts(sensor.sign < 0, "flipped-sensor") else 1.0
            sensor.is_silent = lasts(sensor.is_silent, "sensor-silence")


def _numeric(host: str) -> str:
    try:
        if host:
            return socket.gethostbyname(host)
    except (OSError, UnicodeError):
        pass
    raise InputError(f"The host {host!r} is no IPv4 address, and no known name.")


def _figure(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
