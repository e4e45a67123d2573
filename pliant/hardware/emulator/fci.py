"""A Panda's controller, with the joint position interface of FCI 5 and its reflexes."""

import struct
from typing import Any

import numpy as np

from pliant.core.types import Array
from pliant.hardware.emulator import fci_packets as fci
from pliant.hardware.emulator.arm import EmulatedArm
from pliant.hardware.emulator.controller import EmulatedController
from pliant.hardware.emulator.network import Connection, Network

PORT = 1337
VERSION = 5
MOST_LOST = 20
_CONNECT = 0
_MOVE = 1
_STOP = 2
_THRESHOLDS = 4
_RECOVER = 12
_MODEL = 13
_SUCCESS, _STARTED, _PREEMPTED, _IMPOSSIBLE, _INVALID, _ABORTED = 0, 1, 2, 3, 5, 6  # answers to a move
_SLACK = 1.001  # of a limit, for rounding


class EmulatedFCI(EmulatedController):
    rate = 1000.0
    command_lag = (0.002, 0.003)

    def __init__(self, arm: EmulatedArm, network: Network) -> None:
        super().__init__(arm, network)
        self.url = f"franka://{network.host}?realtime=ignore"
        self._state = np.zeros(1, fci.STATE)[0]
        for name in ("F_T_EE", "EE_T_K", "F_T_NE", "NE_T_EE"):
            self._state[name] = np.eye(4).ravel()
        self._state["mode"] = fci.IDLE
        self._state["controller"] = 3
        self._state["O_ddP_O"] = arm.robot.gravity
        self._thresholds = arm.robot.per_joint(arm.robot.limits.torque), np.repeat([100.0, 30.0], 3)
        self._client: Connection | None = None
        self._move: int | None = None
        self._command: Any = None
        self._lost = 0
        network.listen(PORT, self._on_request)
        self._send = network.datagrams(0, self._on_command)

    def is_answered(self) -> bool:
        return self._move is None or self._command is not None

    def act(self) -> None:
        arm = self._arm
        command = self._command
        self._command = None
        if self._client and not self._client.is_open:
            self._client = None
            self._finish(_PREEMPTED, "the client closed the connection")
        if self._move is None:
            return
        joints = arm.set_point
        dt = arm.dt
        self._lost = 0 if command is not None else self._lost + 1
        self._state["success_rate"] += 0.01 * ((command is not None) - self._state["success_rate"])
        if command is None and arm.commanded_since is None and self._lost < 1000:
            return
        target = (
            joints["position"] + dt * (joints["velocity"] + dt * joints["acceleration"])
            if command is None
            else command["q"]
        )
        if breach := self._breach(target, is_extrapolated=command is None):
            self._reflex(breach)
        elif command is not None and command["finished"]:
            self._finish(_SUCCESS, "the client finished its motion")
        else:
            arm.command(target.copy(), is_exact=True)

    def report(self) -> None:
        if self._client is None:
            return
        arm = self._arm
        state = self._state
        flange = self._arm.flange()
        state["id"] = arm.ticks
        state["O_T_EE"] = flange.T.ravel()
        state["tau_J"] = arm.torques
        state["O_T_EE_d"] = state["O_T_EE_c"] = state["O_T_EE"]
        state["q"], state["dq"] = state["theta"], state["dtheta"] = arm.readings["q"], arm.readings["dq"]
        state["q_d"], state["dq_d"], state["ddq_d"] = (
            arm.set_point[k] for k in ("position", "velocity", "acceleration")
        )
        # Franka gives what the robot exerts.
        state["tau_ext_hat_filtered"] = -arm.truth["tau_ext"]
        state["O_F_ext_hat_K"] = -arm.truth["wrench"]
        state["K_F_ext_hat_K"] = (state["O_F_ext_hat_K"].reshape(2, 3) @ flange[:3, :3]).ravel()
        self._send(state.tobytes(), self._client.state["receiver"])

    def protective_stop(self, reason: str) -> None:
        self._reflex("cartesian_reflex")

    def clear(self) -> None:
        if self._state["mode"] == fci.REFLEX:
            self._state["mode"] = fci.IDLE
            self._state["errors"] = 0

    def babble(self) -> None:
        for datagram in (b"", self._state.tobytes()[:1000], bytes(range(256))) if self._client else ():
            self._send(datagram, self._client and self._client.state["receiver"])

    def _breach(self, target: Array, is_extrapolated: bool) -> str | None:
        arm = self._arm
        joints = self._arm.set_point
        velocity = (target - joints["position"]) / arm.dt
        acceleration = (velocity - joints["velocity"]) / arm.dt
        holds = {
            "communication": self._lost < MOST_LOST,
            "joint_reflex": (np.abs(arm.truth["tau_ext"]) < self._thresholds[0]).all(),
            "cartesian_reflex": (np.abs(arm.truth["wrench"]) < self._thresholds[1]).all(),
            "position": ((joints["lower"] <= target) & (target <= joints["upper"])).all(),
            "speed": (np.abs(velocity) <= _SLACK * joints["max_speed"]).all(),
            "acceleration": (np.abs(acceleration) <= _SLACK * joints["max_acceleration"]).all(),
            "jerk": is_extrapolated
            or (np.abs(acceleration - joints["acceleration"]) <= _SLACK * arm.dt * joints["max_jerk"]).all(),
        }
        return next((name for name, is_kept in holds.items() if not is_kept), None)

    def _reflex(self, error: str) -> None:
        self._state["reflexes"] = self._state["errors"] = np.arange(41) == fci.ERRORS[error]
        self._finish(_ABORTED, f"a reflex: {error}")
        self._state["mode"] = fci.REFLEX

    def _finish(self, status: int, reason: str) -> None:
        if self._move is not None:
            self._arm.release(reason)
            self._state["mode"] = fci.IDLE
            self._state["generator"] = 0
            self._state["controller"] = 3
            if self._client:
                _answer(self._client, _MOVE, self._move, bytes([status]))
            self._move = None

    def _on_command(self, datagram: bytes, sender: Any) -> None:
        if self._client and sender == self._client.state["receiver"] and len(datagram) == fci.COMMAND.itemsize:
            command = np.frombuffer(datagram, fci.COMMAND)[0]
            if command["id"] == self._state["id"]:  # one that answers an older state comes too late
                self._command = command

    def _on_request(self, link: Connection) -> None:
        while len(link.buffer) >= 12 and len(link.buffer) >= (header := struct.unpack_from("<3I", link.buffer))[2]:
            (kind, number, size) = header
            status = 0
            if size < 12 or (kind != _CONNECT and link is not self._client):
                raise ValueError
            body = link.take(size)[12:]
            if kind == _CONNECT:
                version, port = struct.unpack("<2H", body)
                if self._client and self._client.is_open:
                    raise ValueError  # a controller serves one client
                if version == VERSION:
                    self._finish(_PREEMPTED, "the client closed the connection")
                    self._client = link
                    link.state["receiver"] = (link.peer, port)
                _answer(link, kind, number, struct.pack("<BH", version != VERSION, VERSION))
                continue
            if kind == _MOVE:
                status = self._start(number, *struct.unpack_from("<2I", body))
            elif kind == _STOP:
                self._finish(_PREEMPTED, "the client stopped its motion")
            elif kind == _THRESHOLDS:
                values = np.array(struct.unpack("<52d", body))
                self._thresholds = values[21:28], values[46:]  # the upper ones, at constant speed
                self._arm.say(f"collision thresholds set: {values[46]:g} N")
            elif kind == _RECOVER:
                self.clear()
            _answer(link, kind, number, bytes([status or kind == _MODEL]))

    def _start(self, number: int, controller: int, generator: int) -> int:
        if self._state["mode"] != fci.IDLE or np.abs(self._arm.set_point["velocity"]).max() > 1e-3:
            return _IMPOSSIBLE
        if generator != 0 or controller > 1:  # only joint positions, under the robot's own control, are emulated
            return _INVALID
        self._move = number
        self._lost = 0
        self._command = None
        self._state["success_rate"] = 1.0
        self._state["mode"] = fci.MOVE
        self._state["generator"] = 1
        self._state["controller"] = controller
        return _STARTED


def _answer(link: Connection, kind: int, number: int, body: bytes) -> None:
    link.send(struct.pack("<3I", kind, number, 12 + len(body)) + body)
