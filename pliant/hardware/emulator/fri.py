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

PORT, WINDOW, MOST_LOST = 49938, 100, 10
QUALITY_LEVELS = (50, 85, 98)  # answers to the last WINDOW packets that each quality needs
_SLACK = 1.05  # of a limit, for 32-bit positions


class EmulatedFRI(EmulatedController):
    rate = 500.0

    def __init__(self, arm: EmulatedArm, network: Network, client: str) -> None:
        super().__init__(arm, network)
        self.url, self._receiver, self._packet = f"fri://{network.host}", (client, PORT), fri.blank(fri.MEASUREMENT)
        packet, self._answers = self._packet, deque([False] * WINDOW, WINDOW)
        packet["state"], packet["power"], packet["control"] = fri.MONITOR, fri.ALL_DRIVES, fri.POSITION_CONTROL
        packet["measurement_step"] = packet["command_step"] = arm.dt
        self._answer: Any = None
        self._lost, self._was_asked = MOST_LOST, False
        self._send = network.datagrams(0, self._on_answer)

    def is_answered(self) -> bool:
        return self._answer is not None or self._lost >= MOST_LOST

    def act(self) -> None:
        arm, packet, answer, self._answer = self._arm, self._packet, self._answer, None
        self._answers.append(answer is not None)
        self._lost, answered = (self._lost + 1) * (answer is None), sum(self._answers)
        packet["answer_rate"], packet["miss_rate"] = answered / WINDOW, 1 - answered / WINDOW
        packet["quality"] = sum(answered >= level for level in QUALITY_LEVELS)
        is_asked, joints = self._was_asked if answer is None else bool(answer["integers"][0]), arm.set_point
        is_sound = packet["quality"] >= fri.GOOD_QUALITY and self._lost < MOST_LOST
        if packet["state"] == fri.MONITOR:
            is_ready = is_sound and packet["power"] and np.abs(joints["velocity"]).max() < 1e-3
            if is_asked and not self._was_asked and is_ready:  # after a stop, it must be asked anew
                packet["state"] = fri.COMMAND
            self._was_asked = is_asked and (self._was_asked or is_ready)
            return
        velocity = joints["velocity"] if answer is None else (answer["q"] - joints["position"]) / arm.dt
        target, change = joints["position"] + arm.dt * velocity, np.abs(velocity - joints["velocity"]) / arm.dt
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
        arm, packet = self._arm, self._packet
        packet["sequence"], packet["time"], packet["pose"] = arm.ticks % 0x10000, arm.time, arm.flange()[:3].ravel()
        packet["q"], packet["commanded_q"], packet["torque"] = arm.readings["q"], arm.set_point["position"], arm.torques
        packet["external_torque"] = arm.torque_sign * arm.truth["tau_ext"]
        self._send(packet.tobytes(), self._receiver)

    def protective_stop(self, reason: str) -> None:
        self._monitor(f"the drives were switched off: {reason}")
        self._packet["power"] = 0

    def clear(self) -> None:
        self._packet["power"] = fri.ALL_DRIVES

    def babble(self) -> None:
        foreign, stale = self._packet.copy(), self._packet.copy()
        foreign["id"], foreign["sequence"], stale["sequence"] = (
            0x2005,
            (self._arm.ticks + 1) % 0x10000,
            (self._arm.ticks - 50) % 0x10000,
        )
        foreign["q"] = stale["q"] = 1.0
        for datagram in (b"", self._packet.tobytes()[:500], foreign.tobytes(), stale.tobytes()):
            self._send(datagram, self._receiver)

    def _monitor(self, reason: str) -> None:
        self._arm.release(reason)
        self._packet["state"] = fri.MONITOR

    def _on_answer(self, datagram: bytes, sender: Any) -> None:
        answer = fri.unpack(fri.COMMAND_PACKET, datagram) if sender == self._receiver else None
        if answer is not None and answer["reflected"] == self._packet["sequence"]:
            self._answer, self._packet["reflected"] = answer, answer["sequence"]
