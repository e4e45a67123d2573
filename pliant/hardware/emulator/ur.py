"""A UR CB3 controller: RTDE, the dashboard, and the registers of the script that ur-rtde uploads.

It runs no URScript, and of that script's commands it knows servoJ, the stops and the watchdog.
"""

import math
import re
import struct
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.hardware.emulator.arm import EmulatedArm
from pliant.hardware.emulator.controller import EmulatedController
from pliant.hardware.emulator.network import Connection, Network

RTDE_PORT = 30004
DASHBOARD_PORT = 29999
SCRIPT_PORT = 30003
VERSION = (3, 15, 8, 106339)
MOST_FORCE, MOST_LEAD = 150.0, 0.5  # N, the factory's limit; rad from the set-point
_STOPPED = 1
_PLAYING = 2
_READY = 1
_DONE = 2
_SERVO = 11
_SPEED_STOP = 15
_SERVO_STOP = 16
_SET_WATCHDOG = 35
_STOP_SCRIPT = 255

_LAYOUTS = {
    "DOUBLE": "d",
    "INT32": "i",
    "UINT32": "I",
    "UINT64": "Q",
    "VECTOR3D": "3d",
    "VECTOR6D": "6d",
    "VECTOR6INT32": "6i",
}
_TYPES = {
    "VECTOR6D": r"(actual|target)_(qd*|current|moment|TCP_\w+)|joint_(control_output|temperatures)"
    r"|actual_joint_voltage|payload_inertia",
    "VECTOR3D": r"actual_tool_accelerometer|payload_cog",
    "VECTOR6INT32": r"joint_mode",
    "UINT64": r"actual_digital_(in|out)put_bits",
    "UINT32": r"runtime_state|(robot|safety)_status_bits",
    "INT32": r"(robot|safety)_mode|(in|out)put_int_register_\d+",
    "DOUBLE": r"timestamp|payload|speed_scaling|target_speed_fraction|standard_analog_\w+"
    r"|(in|out)put_double_register_\d+|actual_(execution_time|momentum|(main|robot)_voltage|robot_current)",
}


class Recipe:
    def __init__(self, listed: bytes) -> None:
        self.names = [name for name in listed.decode().split(",") if name]
        self.types = [
            next((kind for kind, rule in _TYPES.items() if re.fullmatch(rule, name)), "NOT_FOUND")
            for name in self.names
        ]
        self.layouts = [struct.Struct(">" + _LAYOUTS.get(kind, "")) for kind in self.types]

    def pack(self, values: dict[str, Any]) -> bytes:
        pairs = zip(self.names, self.layouts, strict=True)
        return b"".join(
            layout.pack(*np.ravel(values[name])) if name in values else bytes(layout.size) for name, layout in pairs
        )

    def unpack(self, data: bytes) -> dict[str, Any]:
        layout = ">" + "".join(layout.format[1:] for layout in self.layouts)
        return dict(zip(self.names, struct.unpack(layout, data), strict=True))


class EmulatedUR(EmulatedController):
    rate = 125.0

    def __init__(self, arm: EmulatedArm, network: Network) -> None:
        super().__init__(arm, network)
        self.url = f"ur://{network.host}"
        self._streams = list[Connection]()
        self._registers: dict[str, Any] = {}
        self._runtime = _STOPPED
        self._handshake = 0
        self._is_protected = False
        self._watchdog = math.inf
        self._fed_at = 0.0
        self._constants = arm.robot.per_joint(arm.robot.drives.torque_constant or (1.0,))
        network.listen(RTDE_PORT, self._on_rtde)
        network.listen(DASHBOARD_PORT, self._on_dashboard, b"Connected: Universal Robots Dashboard Server\n")
        network.listen(SCRIPT_PORT, self._on_script)

    def act(self) -> None:
        arm = self._arm
        command = self._registers.get("input_int_register_0", 0)
        if self._runtime != _PLAYING:
            return
        if arm.time - self._fed_at > self._watchdog:
            self._end_program("the watchdog was not fed")
        elif np.linalg.norm(arm.truth["wrench"][:3]) > MOST_FORCE:
            self.protective_stop("the force limit")
        elif command == 0:
            self._handshake = _READY
        elif command == _SERVO:
            target = np.array([self._registers.get(f"input_double_register_{j}", math.nan) for j in range(6)])
            if (np.abs(target - arm.set_point["position"]) < MOST_LEAD).all():
                arm.command(target)
            else:
                self.protective_stop("a target that cannot be followed")
        elif command == _SET_WATCHDOG:
            self._watchdog = 1 / max(self._registers.get("input_double_register_0", 0), 1e-3)
            self._handshake = _DONE
        elif command in (_SERVO_STOP, _SPEED_STOP):
            arm.release("the client stopped the servo")
            self._handshake = _DONE if np.abs(arm.set_point["velocity"]).max() < 1e-3 else _READY
        else:
            self._end_program(
                "the client ended its program" if command == _STOP_SCRIPT else f"command {command} is not emulated"
            )

    def report(self) -> None:
        self._streams = [stream for stream in self._streams if stream.is_open]
        if not self._streams:
            return
        arm = self._arm
        flange = self._arm.flange()
        is_playing = self._runtime == _PLAYING
        values = {
            "timestamp": arm.time,
            "actual_q": arm.readings["q"],
            "actual_qd": arm.readings["dq"],
            "actual_current": arm.torques / self._constants,
            "target_q": arm.readings["q_ref"],
            "target_qd": arm.readings["dq_ref"],
            "actual_TCP_pose": np.append(flange[:3, 3], Rotation.from_matrix(flange[:3, :3]).as_rotvec()),
            "robot_mode": 7,
            "safety_mode": 3 if self._is_protected else 1,
            "safety_status_bits": 0b100 if self._is_protected else 0b1,
            "robot_status_bits": 0b11 if is_playing else 0b1,
            "runtime_state": self._runtime,
            "speed_scaling": 1.0,
            "target_speed_fraction": 1.0,
            "output_int_register_0": self._handshake,
        }
        for stream in self._streams:
            if arm.ticks % stream.state["every"] == 0:
                _send(stream, b"U", b"\x01" + stream.state["outputs"].pack(values))

    def protective_stop(self, reason: str) -> None:
        self._end_program(f"a protective stop: {reason}")
        self._is_protected = True

    def clear(self) -> None:
        self._is_protected = False

    def babble(self) -> None:
        for stream in self._streams:  # TCP cuts nothing short, so these are whole, but of kinds not asked for
            _send(stream, b"M", b"\x05hello\x06pliant\x03")
            _send(stream, b"?", bytes(9))

    def _end_program(self, reason: str) -> None:
        self._arm.release(reason)
        self._runtime = _STOPPED
        self._handshake = 0
        self._watchdog = math.inf

    def _on_rtde(self, link: Connection) -> None:
        while len(link.buffer) >= 3 and len(link.buffer) >= (size := struct.unpack_from(">H", link.buffer)[0]):
            message = link.take(size)
            inputs = link.state.setdefault("inputs", [])
            kind = bytes([message[2]])
            body = message[3:]
            if kind == b"U":
                values = inputs[body[0] - 1].unpack(body[1:])
                self._registers |= values
                self._fed_at = self._arm.time if "input_int_register_0" in values else self._fed_at
            elif kind == b"O":
                link.state["outputs"] = Recipe(body[8:])
                link.state["every"] = max(1, round(self.rate / max(1.0, struct.unpack_from(">d", body)[0])))
                _send(link, kind, b"\x01" + ",".join(link.state["outputs"].types).encode())
            elif kind == b"I":
                inputs.append(Recipe(body))
                _send(link, kind, bytes([len(inputs)]) + ",".join(inputs[-1].types).encode())
            elif kind in (b"S", b"P"):
                self._streams = [stream for stream in self._streams if stream is not link]
                self._streams += [link] * (kind == b"S" and "outputs" in link.state)
                _send(link, kind, b"\x01")
            else:
                _send(link, kind, {b"V": bytes([body == b"\x00\x02"]), b"v": struct.pack(">4I", *VERSION)}[kind])

    def _on_dashboard(self, link: Connection) -> None:
        while b"\n" in link.buffer:
            request = link.take(link.buffer.index(b"\n") + 1).decode().strip().lower()
            if request == "stop":
                self._end_program("the dashboard stopped the program")
            elif request == "unlock protective stop":
                self.clear()
            answers = {"stop": "Stopped", "unlock protective stop": "Protective stop releasing"}
            answers["polyscopeversion"] = "URSoftware " + ".".join(map(str, VERSION))
            link.send(answers.get(request, "could not understand").encode() + b"\n")

    def _on_script(self, link: Connection) -> None:
        if (end := link.buffer.find(b"\nend")) < 0:
            return
        if link.take(end + 4).lstrip().startswith(b"def rtde_control():") and not self._is_protected:
            self._end_program("a new program was sent")
            self._runtime = _PLAYING
            self._handshake = _READY
            self._arm.say("a program was started")


def _send(link: Connection, kind: bytes, body: bytes) -> None:
    link.send(struct.pack(">H", 3 + len(body)) + kind + body)
