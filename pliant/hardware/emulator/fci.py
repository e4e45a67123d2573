"""A Panda's controller, with the joint position interface of FCI 5 and its reflexes."""

from typing import NamedTuple

import numpy as np

from pliant.core.types import Array, Record
from pliant.hardware.emulator import fci_packets as fci
from pliant.hardware.emulator.arm import EmulatedArm
from pliant.hardware.emulator.controller import EmulatedController
from pliant.hardware.emulator.network import ANY_PORT, Connection, Endpoint, Network

MAX_LOST_COMMANDS = 20  # in a row, which cause a reflex, as on the real controller
FIRST_COMMAND_TIMEOUT = 1000  # ticks that a new motion waits for its first command
LIMIT_TOLERANCE = 1.001  # times a limit, for rounding
SUCCESS_RATE_GAIN = 0.01  # per tick, so that the rate is an average over about 100 commands
DEFAULT_FORCE_THRESHOLD = 100.0  # N on each axis that cause a reflex, until the client sets its own
DEFAULT_MOMENT_THRESHOLD = 30.0  # Nm, likewise


class _Client(NamedTuple):
    """The one client that a controller serves."""

    connection: Connection  # for its requests
    udp: Endpoint  # for the states and the commands


class EmulatedFCI(EmulatedController):
    """A Panda's controller. Its `RobotMode` changes as follows.

    IDLE   → MOVE     on a request for joint positions, if the arm is at rest
    MOVE   → IDLE     when the client finishes the motion, stops it, or disconnects
    MOVE   → REFLEX   on any `Error`
    any    → REFLEX   on an injected protective stop
    REFLEX → IDLE     on a request to recover, or when the injected faults are cleared
    """

    rate_hz = 1000.0
    command_lag = (0.002, 0.003)

    def __init__(self, arm: EmulatedArm, network: Network) -> None:
        super().__init__(arm, network)
        self.url = f"franka://{network.host}?realtime=ignore"

        self._state = np.zeros(1, fci.STATE)[0]
        for transform in ("F_T_EE", "EE_T_K", "F_T_NE", "NE_T_EE"):
            self._state[transform] = np.eye(4).ravel()
        self._state["O_ddP_O"] = arm.robot.gravity
        self._enter_idle()

        self._torque_thresholds = arm.robot.per_joint(arm.robot.limits.torque)
        self._wrench_thresholds = np.repeat([DEFAULT_FORCE_THRESHOLD, DEFAULT_MOMENT_THRESHOLD], 3)
        self._client: _Client | None = None
        self._move_id: int | None = None  # of the request whose motion runs; None outside the mode MOVE
        self._command: Record = None  # the answer to the last state, once it has come
        self._num_lost = 0  # commands in a row

        network.listen(fci.PORT, self._on_requests)
        self._send = network.open_udp(ANY_PORT, self._on_command)

    def is_answered(self) -> bool:
        return self._move_id is None or self._command is not None

    def act(self) -> None:
        command = self._command
        self._command = None
        if self._client is not None and not self._client.connection.is_open:
            self._client = None
            self._end_motion(fci.MoveStatus.PREEMPTED, "the client closed the connection")
        if self._move_id is None:
            return

        is_lost = command is None
        self._count_command(is_lost)
        awaits_first_command = is_lost and self._arm.commanded_since is None
        if awaits_first_command and self._num_lost < FIRST_COMMAND_TIMEOUT:
            return

        target = self._extrapolate() if is_lost else command["q_c"]
        error = self._find_error(target, is_extrapolated=is_lost)
        if error is not None:
            self._enter_reflex(error)
        elif not is_lost and command["motion_finished"]:
            self._end_motion(fci.MoveStatus.SUCCESS, "the client finished its motion")
        else:
            self._arm.move_exactly(target.copy())

    def report(self) -> None:
        if self._client is None:
            return
        arm = self._arm
        state = self._state
        flange = arm.flange()

        state["id"] = arm.ticks
        state["O_T_EE"] = state["O_T_EE_d"] = state["O_T_EE_c"] = flange.T.ravel()
        state["q"] = state["theta"] = arm.readings["q"]
        state["dq"] = state["dtheta"] = arm.readings["dq"]
        state["tau_J"] = arm.torques
        state["q_d"] = arm.set_point["position"]
        state["dq_d"] = arm.set_point["velocity"]
        state["ddq_d"] = arm.set_point["acceleration"]

        # Franka gives what the robot exerts, and Pliant what is exerted on the robot.
        state["tau_ext_hat_filtered"] = -arm.truth["tau_ext"]
        state["O_F_ext_hat_K"] = -arm.truth["wrench"]
        state["K_F_ext_hat_K"] = (state["O_F_ext_hat_K"].reshape(2, 3) @ flange[:3, :3]).ravel()
        self._send(state.tobytes(), self._client.udp)

    def protective_stop(self, reason: str) -> None:
        self._enter_reflex(fci.Error.CARTESIAN_REFLEX)

    def clear_stop(self) -> None:
        if self._state["robot_mode"] == fci.RobotMode.REFLEX:
            self._state["robot_mode"] = fci.RobotMode.IDLE
            self._state["errors"] = 0

    def send_garbage(self) -> None:
        if self._client is None:
            return
        truncated = self._state.tobytes()[:1000]
        foreign = bytes(range(256))
        for datagram in (b"", truncated, foreign):
            self._send(datagram, self._client.udp)

    # The checks of each tick

    def _count_command(self, is_lost: bool) -> None:
        self._num_lost = self._num_lost + 1 if is_lost else 0
        success = 0.0 if is_lost else 1.0
        self._state["success_rate"] += SUCCESS_RATE_GAIN * (success - self._state["success_rate"])

    def _extrapolate(self) -> Array:
        """What stands in for a lost command: the set-point after one more tick at constant acceleration."""
        joints = self._arm.set_point
        dt = self._arm.dt
        return joints["position"] + dt * (joints["velocity"] + dt * joints["acceleration"])

    def _find_error(self, target: Array, is_extrapolated: bool) -> fci.Error | None:
        """The first rule that this tick breaks. Each is written so that a NaN breaks it."""
        arm = self._arm
        joints = arm.set_point
        velocity = (target - joints["position"]) / arm.dt
        acceleration = (velocity - joints["velocity"]) / arm.dt
        acceleration_change = acceleration - joints["acceleration"]

        if self._num_lost >= MAX_LOST_COMMANDS:
            return fci.Error.COMMUNICATION
        if not (np.abs(arm.truth["tau_ext"]) < self._torque_thresholds).all():
            return fci.Error.JOINT_REFLEX
        if not (np.abs(arm.truth["wrench"]) < self._wrench_thresholds).all():
            return fci.Error.CARTESIAN_REFLEX
        if not arm.is_within_range(target):
            return fci.Error.POSITION
        if not _is_within(velocity, joints["max_speed"]):
            return fci.Error.SPEED
        if not _is_within(acceleration, joints["max_acceleration"]):
            return fci.Error.ACCELERATION
        if not is_extrapolated and not _is_within(acceleration_change, arm.dt * joints["max_jerk"]):
            return fci.Error.JERK
        return None

    # The changes of mode

    def _start_motion(self, request_id: int, move: Record) -> fci.MoveStatus:
        if self._state["robot_mode"] != fci.RobotMode.IDLE or not self._arm.is_at_rest():
            return fci.MoveStatus.NOT_POSSIBLE
        # Only joint positions, under the robot's own control, are emulated.
        internal_laws = (fci.ControllerMode.JOINT_IMPEDANCE, fci.ControllerMode.CARTESIAN_IMPEDANCE)
        if move["generator"] != fci.JOINT_POSITION_GENERATOR or move["controller_mode"] not in internal_laws:
            return fci.MoveStatus.INVALID_ARGUMENT

        self._move_id = request_id
        self._num_lost = 0
        self._command = None
        self._state["success_rate"] = 1.0
        self._state["robot_mode"] = fci.RobotMode.MOVE
        self._state["generator_mode"] = fci.GeneratorMode.JOINT_POSITION
        self._state["controller_mode"] = move["controller_mode"]
        return fci.MoveStatus.STARTED

    def _end_motion(self, status: fci.MoveStatus, reason: str) -> None:
        """If a motion runs, brake, and give its request the second response."""
        if self._move_id is None:
            return
        self._arm.release(reason)
        self._enter_idle()
        if self._client is not None:
            self._client.connection.send(fci.pack_response(fci.Request.MOVE, self._move_id, bytes([status])))
        self._move_id = None

    def _enter_idle(self) -> None:
        self._state["robot_mode"] = fci.RobotMode.IDLE
        self._state["generator_mode"] = fci.GeneratorMode.IDLE
        self._state["controller_mode"] = fci.ControllerMode.OTHER

    def _enter_reflex(self, error: fci.Error) -> None:
        flags = np.arange(fci.NUM_ERROR_FLAGS) == error
        self._state["errors"] = flags
        self._state["reflex_reasons"] = flags
        self._end_motion(fci.MoveStatus.REFLEX_ABORTED, f"a reflex: {error.name.lower()}")
        self._state["robot_mode"] = fci.RobotMode.REFLEX

    # The client's messages

    def _on_command(self, datagram: bytes, sender: Endpoint) -> None:
        if self._client is None or sender != self._client.udp or len(datagram) != fci.COMMAND.itemsize:
            return
        command = np.frombuffer(datagram, fci.COMMAND)[0]
        if command["id"] == self._state["id"]:  # one that answers an older state comes too late
            self._command = command

    def _on_requests(self, connection: Connection) -> None:
        """Respond to each complete request. A `ValueError` closes the connection."""
        header_size = fci.HEADER.itemsize
        while len(connection.buffer) >= header_size:
            (header,) = np.frombuffer(bytes(connection.buffer[:header_size]), fci.HEADER)
            request = int(header["request"])
            request_id = int(header["id"])
            size = int(header["size"])
            if len(connection.buffer) < size:
                return
            if size < header_size:
                raise ValueError("a request is shorter than its header")
            body = connection.take(size)[header_size:]

            if request == fci.Request.CONNECT:
                response = self._connect(connection, body)
            elif self._client is not None and connection is self._client.connection:
                response = bytes([self._execute(request, request_id, body)])
            else:
                raise ValueError("a client must connect first")
            connection.send(fci.pack_response(request, request_id, response))

    def _connect(self, connection: Connection, body: bytes) -> bytes:
        (request,) = np.frombuffer(body, fci.CONNECT_REQUEST)
        if self._client is not None and self._client.connection.is_open:
            raise ValueError("a controller serves one client")

        response = np.zeros(1, fci.CONNECT_RESPONSE)[0]
        response["version"] = fci.VERSION
        if request["version"] == fci.VERSION:
            self._end_motion(fci.MoveStatus.PREEMPTED, "the client closed the connection")
            self._client = _Client(connection, udp=(connection.peer_ip, int(request["udp_port"])))
            response["status"] = fci.Status.SUCCESS
        else:
            response["status"] = fci.Status.FAILURE
        return response.tobytes()

    def _execute(self, request: int, request_id: int, body: bytes) -> fci.Status | fci.MoveStatus:
        match request:
            case fci.Request.MOVE:
                (move,) = np.frombuffer(body, fci.MOVE_REQUEST, count=1)
                return self._start_motion(request_id, move)
            case fci.Request.STOP_MOVE:
                self._end_motion(fci.MoveStatus.PREEMPTED, "the client stopped its motion")
            case fci.Request.SET_COLLISION_BEHAVIOUR:
                (thresholds,) = np.frombuffer(body, fci.COLLISION_BEHAVIOUR_REQUEST)
                self._torque_thresholds = thresholds["upper_torque_nominal"]
                self._wrench_thresholds = thresholds["upper_wrench_nominal"]
                self._arm.say(f"collision thresholds set: {self._wrench_thresholds[0]:g} N")
            case fci.Request.RECOVER:
                self.clear_stop()
            case fci.Request.LOAD_MODEL_LIBRARY:  # which is compiled code
                return fci.Status.FAILURE
        return fci.Status.SUCCESS


def _is_within(values: Array, limits: Array) -> bool:
    return bool((np.abs(values) <= LIMIT_TOLERANCE * limits).all())
