"""An LWR's controller, running the program that Pliant's FRI driver expects.

KUKA does not publish its rules for a link's quality, so those here are guesses.
"""

from collections import deque

import numpy as np

from pliant.core.types import Array, Record
from pliant.hardware.address import DEFAULT_PORTS
from pliant.hardware.drivers import fri_packets as fri
from pliant.hardware.emulator.arm import EmulatedArm
from pliant.hardware.emulator.controller import EmulatedController
from pliant.hardware.emulator.network import ANY_PORT, Endpoint, Network

STATISTICS_WINDOW = 100  # packets over which the link is judged
MIN_ANSWERS = {fri.Quality.PERFECT: 98, fri.Quality.OK: 85, fri.Quality.BAD: 50}  # in that window; the best first
MAX_LOST_ANSWERS = 10  # in a row, which end command mode
LIMIT_TOLERANCE = 1.05  # times a limit, since the positions have only 32 bits


class EmulatedFRI(EmulatedController):
    """An LWR's controller. Its `State` changes as follows.

    MONITOR → COMMAND   when the client asks, the link is good, the drives are on and the arm is at rest
    COMMAND → MONITOR   when the client stops asking, the link is poor, a command is refused, or the drives go off

    A request is granted once. So after a stop, the client must withdraw its request and ask anew.
    """

    rate_hz = 500.0

    def __init__(self, arm: EmulatedArm, network: Network, client_ip: str) -> None:
        super().__init__(arm, network)
        self.url = f"fri://{network.host}"
        self._client = (client_ip, DEFAULT_PORTS["fri"])

        self._packet = fri.blank(fri.MEASUREMENT)
        self._packet["state"] = fri.State.MONITOR
        self._packet["power"] = fri.ALL_DRIVES
        self._packet["control"] = fri.Control.POSITION
        self._packet["measurement_step"] = arm.dt
        self._packet["command_step"] = arm.dt

        self._answer: Record = None  # to the last packet, once it has come
        self._was_answered = deque([False] * STATISTICS_WINDOW, maxlen=STATISTICS_WINDOW)
        self._num_lost = MAX_LOST_ANSWERS  # in a row; there is no client at first
        self._is_request_granted = False
        self._send = network.open_udp(ANY_PORT, self._on_answer)

    def is_answered(self) -> bool:
        has_no_client = self._num_lost >= MAX_LOST_ANSWERS
        return self._answer is not None or has_no_client

    def act(self) -> None:
        answer = self._answer
        self._answer = None
        self._update_link_statistics(is_lost=answer is None)

        # A lost answer neither makes a request nor withdraws one.
        is_requested = self._is_request_granted
        if answer is not None:
            is_requested = bool(answer["integers"][fri.COMMAND_MODE_REQUEST])

        if int(self._packet["state"]) == fri.State.MONITOR:
            self._act_in_monitor_mode(is_requested)
        else:
            self._act_in_command_mode(is_requested, answer)

    def report(self) -> None:
        arm = self._arm
        packet = self._packet
        packet["sequence"] = arm.ticks % fri.SEQUENCE_MODULUS
        packet["time"] = arm.time
        packet["pose"] = arm.flange()[:3].ravel()
        packet["q"] = arm.readings["q"]
        packet["commanded_q"] = arm.set_point["position"]
        packet["torque"] = arm.torques
        packet["external_torque"] = arm.torque_sign * arm.truth["tau_ext"]
        self._send(packet.tobytes(), self._client)

    def protective_stop(self, reason: str) -> None:
        self._enter_monitor_mode(f"the drives were switched off: {reason}")
        self._packet["power"] = 0

    def clear_stop(self) -> None:
        self._packet["power"] = fri.ALL_DRIVES

    def send_garbage(self) -> None:
        truncated = self._packet.tobytes()[:500]

        # These two carry a wrong position, which shows if the client takes one in.
        foreign = self._packet.copy()
        foreign["id"] = fri.MEASUREMENT_ID - 1
        foreign["sequence"] = (self._arm.ticks + 1) % fri.SEQUENCE_MODULUS
        foreign["q"] = 1.0
        stale = self._packet.copy()
        stale["sequence"] = (self._arm.ticks - 50) % fri.SEQUENCE_MODULUS
        stale["q"] = 1.0

        for datagram in (b"", truncated, foreign.tobytes(), stale.tobytes()):
            self._send(datagram, self._client)

    def _act_in_monitor_mode(self, is_requested: bool) -> None:
        is_ready = self._has_good_link() and self._packet["power"] and self._arm.is_at_rest()
        if not is_requested:
            self._is_request_granted = False
        elif is_ready and not self._is_request_granted:
            self._is_request_granted = True
            self._packet["state"] = fri.State.COMMAND

    def _act_in_command_mode(self, is_requested: bool, answer: Record) -> None:
        joints = self._arm.set_point
        dt = self._arm.dt
        velocity = joints["velocity"]  # a lost answer is extrapolated
        if answer is not None:
            velocity = (answer["q"] - joints["position"]) / dt
        target = joints["position"] + dt * velocity

        if not is_requested:
            self._enter_monitor_mode("the client gave up command")
        elif not self._has_good_link():
            self._enter_monitor_mode("the link is too poor")
        elif not self._is_within_limits(target, velocity):
            self._enter_monitor_mode("a command beyond the limits")
        elif answer is not None and answer["flags"] != fri.JOINT_POSITION_FLAG:
            self._enter_monitor_mode("only joint positions are emulated")
        else:
            self._arm.move_exactly(target)

    def _enter_monitor_mode(self, reason: str) -> None:
        self._arm.release(reason)
        self._packet["state"] = fri.State.MONITOR

    def _is_within_limits(self, target: Array, velocity: Array) -> bool:
        joints = self._arm.set_point
        acceleration = (velocity - joints["velocity"]) / self._arm.dt
        acceleration_tolerance = LIMIT_TOLERANCE
        if not all(self._was_answered):  # after a loss, one command makes up for several ticks
            acceleration_tolerance += MAX_LOST_ANSWERS
        return bool(
            self._arm.is_within_range(target)
            and (np.abs(velocity) <= LIMIT_TOLERANCE * joints["max_speed"]).all()
            and (np.abs(acceleration) <= acceleration_tolerance * joints["max_acceleration"]).all()
        )

    def _update_link_statistics(self, is_lost: bool) -> None:
        self._was_answered.append(not is_lost)
        self._num_lost = self._num_lost + 1 if is_lost else 0
        num_answered = sum(self._was_answered)
        self._packet["answer_rate"] = num_answered / STATISTICS_WINDOW
        self._packet["miss_rate"] = 1 - num_answered / STATISTICS_WINDOW
        self._packet["quality"] = _quality(num_answered)

    def _has_good_link(self) -> bool:
        return int(self._packet["quality"]) >= fri.Quality.OK and self._num_lost < MAX_LOST_ANSWERS

    def _on_answer(self, datagram: bytes, sender: Endpoint) -> None:
        if sender != self._client:
            return
        answer = fri.unpack(fri.COMMAND, datagram)
        if answer is not None and answer["reflected"] == self._packet["sequence"]:  # a late one counts as lost
            self._answer = answer
            self._packet["reflected"] = answer["sequence"]


def _quality(num_answered: int) -> fri.Quality:
    for quality, min_answers in MIN_ANSWERS.items():
        if num_answered >= min_answers:
            return quality
    return fri.Quality.UNACCEPTABLE
