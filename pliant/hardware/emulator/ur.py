"""A UR CB3 controller: RTDE, the dashboard, and the registers of the script that ur-rtde uploads.

It runs no URScript. Of that script's commands it imitates servoJ, the stops and the watchdog.
"""

import math
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.hardware.drivers.base import DRIVERS
from pliant.hardware.emulator import rtde_packets as rtde
from pliant.hardware.emulator.arm import EmulatedArm
from pliant.hardware.emulator.controller import EmulatedController
from pliant.hardware.emulator.network import Connection, Network

RTDE_PORT = 30004
DASHBOARD_PORT = 29999
SCRIPT_PORT = 30003
SOFTWARE_VERSION = (3, 15, 8, 106339)

# Beyond these two, the controller makes a protective stop.
MAX_FORCE = 150.0  # N on the tool, which is the factory's setting
MAX_LEAD = 0.5  # rad between a target and the set-point
# These two keep a period finite, whatever a client asks for.
MIN_WATCHDOG_RATE = 1e-3  # Hz
MIN_OUTPUT_RATE = 1.0  # Hz

# The registers through which the client and the script talk.
COMMAND_REGISTER = "input_int_register_0"  # a ScriptCommand; writing it also feeds the watchdog
ARGUMENT_REGISTERS = [f"input_double_register_{number}" for number in range(DRIVERS["ur"].joint_count)]
HANDSHAKE_REGISTER = "output_int_register_0"  # a Handshake

_OUTPUT_RECIPE_ID = 1  # a connection has only one
_SCRIPT_START = b"def rtde_control():"
_SCRIPT_END = b"\nend"  # the first `end` that is not indented


class ScriptCommand(IntEnum):
    """What the client asks of the script."""

    NONE = 0
    SERVO_J = 11  # the arguments are the joint positions, rad
    SPEED_STOP = 15
    SERVO_STOP = 16
    SET_WATCHDOG = 35  # the argument is the lowest rate of commands, Hz
    STOP_SCRIPT = 255


class Handshake(IntEnum):
    """The script's answer. A client that sees `DONE` writes `ScriptCommand.NONE`, which brings back `READY`."""

    NO_SCRIPT = 0
    READY = 1  # `SERVO_J` is a stream, and leaves it so
    DONE = 2


@dataclass
class _Session:
    """What one RTDE connection has set up."""

    inputs: list[rtde.Recipe] = field(default_factory=list)  # their ids count from 1, as ur-rtde assumes
    outputs: rtde.Recipe | None = None
    ticks_per_output: int = 1


class EmulatedUR(EmulatedController):
    """A UR5's controller. Its program's `RuntimeState` changes as follows.

    STOPPED → PLAYING   when ur-rtde's script arrives, unless a protective stop is in force
    PLAYING → STOPPED   on the client's or the dashboard's request, on a command that is not emulated, when the
                        watchdog is not fed, and on a protective stop

    A protective stop lasts until the dashboard unlocks it, or the injected faults are cleared.
    """

    rate_hz = 125.0

    def __init__(self, arm: EmulatedArm, network: Network) -> None:
        super().__init__(arm, network)
        self.url = f"ur://{network.host}"
        self._torque_constants = arm.robot.per_joint(arm.robot.drives.torque_constant or (1.0,))  # Nm/A

        self._sessions: WeakKeyDictionary[Connection, _Session] = WeakKeyDictionary()
        self._subscribers: list[Connection] = []  # those that have started their outputs
        self._registers: dict[str, Any] = {}  # the inputs, as last written by any client

        self._runtime_state = rtde.RuntimeState.STOPPED
        self._handshake = Handshake.NO_SCRIPT
        self._is_protective_stopped = False
        self._watchdog_timeout = math.inf  # s
        self._watchdog_fed_at = 0.0  # s

        network.listen(RTDE_PORT, self._on_rtde)
        network.listen(DASHBOARD_PORT, self._on_dashboard, b"Connected: Universal Robots Dashboard Server\n")
        network.listen(SCRIPT_PORT, self._on_script)

    def act(self) -> None:
        if self._runtime_state is not rtde.RuntimeState.PLAYING:
            return
        if self._arm.time - self._watchdog_fed_at > self._watchdog_timeout:
            self._stop_program("the watchdog was not fed")
        elif np.linalg.norm(self._arm.truth["wrench"][:3]) > MAX_FORCE:
            self.protective_stop("the force limit")
        else:
            self._execute(self._registers.get(COMMAND_REGISTER, ScriptCommand.NONE))

    def report(self) -> None:
        self._subscribers = [connection for connection in self._subscribers if connection.is_open]
        if not self._subscribers:
            return
        values = self._output_values()
        for connection in self._subscribers:
            session = self._sessions[connection]
            if session.outputs is not None and self._arm.ticks % session.ticks_per_output == 0:
                connection.send(rtde.pack_message(rtde.MessageType.DATA_PACKAGE, session.outputs.pack(values)))

    def protective_stop(self, reason: str) -> None:
        self._stop_program(f"a protective stop: {reason}")
        self._is_protective_stopped = True

    def clear_stop(self) -> None:
        self._is_protective_stopped = False

    def send_garbage(self) -> None:
        # TCP cuts nothing short, so these are whole, but of types that were not asked for.
        for connection in self._subscribers:
            connection.send(rtde.pack_message(rtde.MessageType.TEXT, b"\x05hello\x06pliant\x03"))
            connection.send(rtde.pack_message(ord("?"), bytes(9)))

    # The program

    def _start_program(self) -> None:
        self._stop_program("a new program was sent")
        self._runtime_state = rtde.RuntimeState.PLAYING
        self._handshake = Handshake.READY
        self._arm.say("a program was started")

    def _stop_program(self, reason: str) -> None:
        self._arm.release(reason)
        self._runtime_state = rtde.RuntimeState.STOPPED
        self._handshake = Handshake.NO_SCRIPT
        self._watchdog_timeout = math.inf  # the watchdog ends with its program

    def _execute(self, command: int) -> None:
        """One pass of the script's loop."""
        match command:
            case ScriptCommand.NONE:
                self._handshake = Handshake.READY
            case ScriptCommand.SERVO_J:
                self._servo()
            case ScriptCommand.SET_WATCHDOG:
                min_rate_hz = self._registers.get(ARGUMENT_REGISTERS[0], 0)
                self._watchdog_timeout = 1 / max(min_rate_hz, MIN_WATCHDOG_RATE)
                self._handshake = Handshake.DONE
            case ScriptCommand.SERVO_STOP | ScriptCommand.SPEED_STOP:
                self._arm.release("the client stopped the servo")
                self._handshake = Handshake.DONE if self._arm.is_at_rest() else Handshake.READY
            case ScriptCommand.STOP_SCRIPT:
                self._stop_program("the client ended its program")
            case _:
                self._stop_program(f"command {command} is not emulated")

    def _servo(self) -> None:
        target = np.array([self._registers.get(register, math.nan) for register in ARGUMENT_REGISTERS])
        if (np.abs(target - self._arm.set_point["position"]) < MAX_LEAD).all():
            self._arm.track(target)
        else:
            self.protective_stop("a target that cannot be followed")

    def _output_values(self) -> dict[str, Any]:
        arm = self._arm
        flange = arm.flange()

        robot_status = rtde.RobotStatus.POWER_ON
        if self._runtime_state is rtde.RuntimeState.PLAYING:
            robot_status |= rtde.RobotStatus.PROGRAM_RUNNING
        if self._is_protective_stopped:
            safety_mode = rtde.SafetyMode.PROTECTIVE_STOP
            safety_status = rtde.SafetyStatus.PROTECTIVE_STOP
        else:
            safety_mode = rtde.SafetyMode.NORMAL
            safety_status = rtde.SafetyStatus.NORMAL

        return {
            "timestamp": arm.time,
            "actual_q": arm.readings["q"],
            "actual_qd": arm.readings["dq"],
            "actual_current": arm.torques / self._torque_constants,
            "target_q": arm.readings["q_ref"],
            "target_qd": arm.readings["dq_ref"],
            "actual_TCP_pose": np.append(flange[:3, 3], Rotation.from_matrix(flange[:3, :3]).as_rotvec()),
            "robot_mode": rtde.RobotMode.RUNNING.value,
            "safety_mode": safety_mode.value,
            "safety_status_bits": safety_status.value,
            "robot_status_bits": robot_status.value,
            "runtime_state": self._runtime_state.value,
            "speed_scaling": 1.0,
            "target_speed_fraction": 1.0,
            HANDSHAKE_REGISTER: self._handshake.value,
        }

    # The three ports. A message that cannot be parsed raises, which closes its connection.

    def _on_rtde(self, connection: Connection) -> None:
        session = self._sessions.setdefault(connection, _Session())
        while len(connection.buffer) >= rtde.HEADER.size:
            size, message_type = rtde.HEADER.unpack_from(connection.buffer)
            if len(connection.buffer) < size:
                return
            if size < rtde.HEADER.size:
                raise ValueError("a message is shorter than its header")
            body = connection.take(size)[rtde.HEADER.size :]

            if message_type == rtde.MessageType.DATA_PACKAGE:
                self._write_registers(session, body)
            else:
                connection.send(rtde.pack_message(message_type, self._reply(connection, message_type, body)))

    def _write_registers(self, session: _Session, package: bytes) -> None:
        recipe_id = package[0]
        values = session.inputs[recipe_id - 1].unpack(package[1:])
        self._registers.update(values)
        if COMMAND_REGISTER in values:
            self._watchdog_fed_at = self._arm.time

    def _reply(self, connection: Connection, message_type: int, body: bytes) -> bytes:
        """Carry out an RTDE request, and return the body of its reply."""
        session = self._sessions[connection]
        match message_type:
            case rtde.MessageType.PROTOCOL_VERSION:
                return rtde.ACCEPTED if body == rtde.PROTOCOL_VERSION else rtde.REFUSED
            case rtde.MessageType.CONTROLLER_VERSION:
                return rtde.CONTROLLER_VERSION.pack(*SOFTWARE_VERSION)
            case rtde.MessageType.SETUP_OUTPUTS:
                (rate_hz,) = rtde.OUTPUT_RATE.unpack_from(body)
                session.outputs = rtde.Recipe(_OUTPUT_RECIPE_ID, names=body[rtde.OUTPUT_RATE.size :])
                session.ticks_per_output = max(1, round(self.rate_hz / max(MIN_OUTPUT_RATE, rate_hz)))
                return session.outputs.setup_reply()
            case rtde.MessageType.SETUP_INPUTS:
                recipe = rtde.Recipe(len(session.inputs) + 1, names=body)
                session.inputs.append(recipe)
                return recipe.setup_reply()
            case rtde.MessageType.START:
                self._unsubscribe(connection)
                if session.outputs is not None:
                    self._subscribers.append(connection)
                return rtde.ACCEPTED
            case rtde.MessageType.PAUSE:
                self._unsubscribe(connection)
                return rtde.ACCEPTED
            case _:
                raise ValueError("a request that is not emulated")

    def _unsubscribe(self, connection: Connection) -> None:
        if connection in self._subscribers:
            self._subscribers.remove(connection)

    def _on_dashboard(self, connection: Connection) -> None:
        while b"\n" in connection.buffer:
            line = connection.take(connection.buffer.index(b"\n") + 1)
            match line.decode().strip().lower():
                case "stop":
                    self._stop_program("the dashboard stopped the program")
                    reply = "Stopped"
                case "unlock protective stop":
                    self.clear_stop()
                    reply = "Protective stop releasing"
                case "polyscopeversion":
                    reply = "URSoftware " + ".".join(map(str, SOFTWARE_VERSION))
                case _:
                    reply = "could not understand"
            connection.send(reply.encode() + b"\n")

    def _on_script(self, connection: Connection) -> None:
        end = connection.buffer.find(_SCRIPT_END)
        if end < 0:
            return
        script = connection.take(end + len(_SCRIPT_END))
        if script.lstrip().startswith(_SCRIPT_START) and not self._is_protective_stopped:
            self._start_program()
