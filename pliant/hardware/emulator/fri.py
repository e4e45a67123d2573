"""An LWR's controller, running the program that Pliant's FRI driver expects.

KUKA does not publish its rules for a link's quality, so those here are guesses.
"""

from collections import deque
from typing import Any

import numpy as np

from pliant.hardware.drivers import fri_packets as fri
from pliant.hardware.emulator.arm import EmulatedArm
from pliant.hardware.emulator.controller import EmulatedController
from pliant.hardware.emulator.network import Network

PORT = 49938
WINDOW = 100
MOST_LOST = 10
QUALITY_LEVELS = (50, 85, 98)  # answers to the last WINDOW packets that each quality needs
_SLACK = 1.05  # of a limit, for 32-bit positions


class EmulatedFRI(EmulatedController):
    rate = 500.0

    def __init__(self, arm: EmulatedArm, network: Network, client: str) -> None:
        super().__init__(arm, network)
        self.url = f"fri://{network.host}"
        self._receiver = (client, PORT)
        self._packet = fri.blank(fri.MEASUREMENT)
        packet = self._packet
        self._answers = deque([False] * WINDOW, WINDOW)
        packet["state"] = fri.MONITOR
        packet["power"] = fri.ALL_DRIVES
        packet["control"] = fri.POSITION_CONTROL
        packet["measurement_step"] = packet["command_step"] = arm.dt
        self._answer: Any = None
        self._lost = MOST_LOST
        self._was_asked = False
        self._send = network.datagrams(0, self._on_answer)

    def is_answered(self) -> bool:
        return self._answer is not None or self._lost >= MOST_LOST

    def act(self) -> None:
        arm = self._arm
        packet = self._packet
        answer = self._answer
        self._answer = None
        self._answers.append(answer is not None)
        self._lost = (self._lost + 1) * (answer is None)
        answered = sum(self._answers)
        packet["answer_rate"] = answered / WINDOW
        packet["miss_rate"] = 1 - answered / WINDOW
        packet["quality"] = sum(answered >= level for level in QUALITY_LEVELS)
        is_asked = self._was_asked if answer is None else bool(answer["integers"][0])
        joints = arm.set_point
        is_sound = packet["quality"] >= fri.GOOD_QUALITY and self._lost < MOST_LOST
        if packet["state"] == fri.MONITOR:
            is_ready = is_sound and packet["power"] and np.abs(joints["velocity"]).max() < 1e-3
            if is_asked and not self._was_asked and is_ready:  # after a stop, it must be asked anew
                packet["state"] = fri.COMMAND
            self._was_asked = is_asked and (self._was_asked or is_ready)
            return
        velocity = joints["velocity"] if answer is None else (answer["q"] - joints["position"]) / arm.dt
        target = joints["position"] + arm.dt * velocity
        change = np.abs(velocity - joints["velocity"]) / arm.dt
        is_within = (
            (joints["lower"] <= target)
            & (target <= joints["upper"])
            & (np.abs(velocity) <= _SLACK * joints["max_speed"])
        )
        if not is_asked or not is_sound:
            self._monitor("the link is too poor" if is_asked else "the client gave up command")
        elif (
            not is_within.all()
            or (change > (_SLACK + MOST_LOST * (not all(self._answers))) * joints["max_acceleration"]).any()
        ):
            self._monitor("a command beyond the limits")
        elif answer is None or answer["flags"] == fri.JOINT_POSITION_FLAG:
            arm.command(target, is_exact=True)
        else:
            self._monitor("only joint positions are emulated")

    def report(self) -> None:
        arm = self._arm
        packet = self._packet
        packet["sequence"] = arm.ticks % 0x10000
        packet["time"] = arm.time
        packet["pose"] = arm.flange()[:3].ravel()
        packet["q"] = arm.readings["q"]
        packet["commanded_q"] = arm.set_point["position"]
        packet["torque"] = arm.torques
        packet["external_torque"] = arm.torque_sign * arm.truth["tau_ext"]
        self._send(packet.tobytes(), self._receiver)

    def protective_stop(self, reason: str) -> None:
        self._monitor(f"the drives were switched off: {reason}")
        self._packet["power"] = 0

    def clear(self) -> None:
        self._packet["power"] = fri.ALL_DRIVES

    def babble(self) -> None:
        foreign = self._packet.copy()
        stale = self._packet.copy()
        foreign["id"] = 0x2005
        foreign["sequence"] = (self._arm.ticks + 1) % 0x10000
        stale["sequence"] = (self._arm.ticks - 50) % 0x10000
        foreign["q"] = stale["q"] = 1.0
        for datagram in (b"", self._packet.tobytes()[:500], foreign.tobytes(), stale.tobytes()):
            self._send(datagram, self._receiver)

    def _monitor(self, reason: str) -> None:
        self._arm.release(reason)
        self._packet["state"] = fri.MONITOR

    def _on_answer(self, datagram: bytes, sender: Any) -> None:
        answer = fri.unpack(fri.COMMAND_PACKET, datagram) if sender == self._receiver else None
        if answer is not None and answer["reflected"] == self._packet["sequence"]:
            self._answer = answer
            self._packet["reflected"] = answer["sequence"]
