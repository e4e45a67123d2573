"""A UR5 through the Real-Time Data Exchange (RTDE), with the library ur-rtde.

That library keeps its last values after the link is lost. Its control interface then reconnects by itself, and
uploads its program again. So nothing is sent on a link that is in doubt: the driver process just ends.
"""

import time
from typing import Any

import numpy as np
import rtde_control
import rtde_receive
from scipy.spatial.transform import Rotation

from pliant.core.types import Array
from pliant.hardware.drivers.base import DRIVERS, Driver, DriverFault, LinkLost, Report, Settings

RATE_HZ = DRIVERS["ur"].rate_hz
SERVO_LOOKAHEAD = 0.03  # s; the shortest that servoJ allows, for the least lag
SERVO_GAIN = 1000.0  # servoJ's proportional gain, which may be from 100 to 2000
STOP_DECELERATION = 5.0  # m/s² at the tool
WATCHDOG_MARGIN = 0.02  # s beyond the driver process's own deadline, which stops the arm more gently
PROGRAM_START_TIMEOUT = 0.05  # s for the reports to show the program playing; after that, `read` finds a fault
PROGRAM_START_POLL_INTERVAL = 0.001  # s

_REPORTED_FIELDS = [
    "timestamp",
    "actual_q",
    "actual_qd",
    "actual_current",
    "target_q",
    "target_qd",
    "actual_TCP_pose",
    "safety_mode",
    "robot_mode",
    "runtime_state",
]

# Values of the last three fields.
_SAFETY_MODES_THAT_MAY_MOVE = (1, 2)  # normal and reduced
_SAFETY_STOPS = {3: "a protective stop", 5: "a safeguard stop", 6: "an emergency stop", 7: "an emergency stop"}
_ROBOT_MODE_RUNNING = 7  # powered on, with the brakes released
_RUNTIME_STATE_PLAYING = 2


class UR(Driver):
    """The driver of a UR5 with a CB3 controller.

    `connect` opens the library's receive interface alone, which cannot move the arm. `begin` opens the control
    interface, which uploads the program that follows the commands.
    """

    poll_interval = 0.0005  # the library offers no socket to wait on, so this adds to the latency

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._last_time = -1.0  # s by the robot's clock, of the last report
        self._control: Any = None  # the control interface, once its watchdog is armed

    def connect(self) -> None:
        self._receive = rtde_receive.RTDEReceiveInterface(self._settings.address.host, RATE_HZ, _REPORTED_FIELDS)

    def read(self) -> Report | None:
        receive = self._receive
        _check_connected(receive)
        if self._control is not None:
            _check_connected(self._control)

        while True:
            now = receive.getTimestamp()
            if now == self._last_time:
                return None
            q = receive.getActualQ()
            dq = receive.getActualQd()
            current = receive.getActualCurrent()
            q_ref = receive.getTargetQ()
            dq_ref = receive.getTargetQd()
            pose = receive.getActualTCPPose()
            # Read again if the getters straddled two packets. A time that is not finite is passed on, as a fault.
            if receive.getTimestamp() == now or not np.isfinite(now):
                break
        self._last_time = now

        if self._control is not None:
            self._check_may_move()
            self._check_program_plays()
        return Report(
            time=now,
            q=np.array(q),
            dq=np.array(dq),
            effort=np.array(current),
            q_ref=np.array(q_ref),
            dq_ref=np.array(dq_ref),
            flange=_pose_matrix(pose),
        )

    def begin(self, recover: bool) -> None:
        self._check_may_move()
        control = rtde_control.RTDEControlInterface(self._settings.address.host, RATE_HZ)
        min_command_rate_hz = 1 / (self._settings.timeout + WATCHDOG_MARGIN)
        if not control.setWatchdog(min_command_rate_hz):
            raise DriverFault("the controller did not arm its watchdog")
        self._control = control

        deadline = time.monotonic() + PROGRAM_START_TIMEOUT
        self.command(np.array(self._receive.getTargetQ()))  # holds the arm, and feeds the watchdog
        while not self._is_playing() and time.monotonic() < deadline:
            time.sleep(PROGRAM_START_POLL_INTERVAL)

    def command(self, q: Array) -> None:
        assert self._control is not None
        _check_connected(self._control)
        unused = 0.0  # servoJ ignores its speed and its acceleration
        if not self._control.servoJ(q.tolist(), unused, unused, self._settings.dt, SERVO_LOOKAHEAD, SERVO_GAIN):
            # The library gives no cause, so look for one.
            self._check_may_move()
            self._check_program_plays()
            raise DriverFault("the controller refused a command")

    def stop(self) -> None:
        if self._control is not None and self._control.isConnected() and self._is_playing():
            self._control.servoStop(STOP_DECELERATION)
            self._control.stopScript()

    def _is_playing(self) -> bool:
        return bool(self._receive.getRuntimeState() == _RUNTIME_STATE_PLAYING)

    def _check_may_move(self) -> None:
        safety_mode = self._receive.getSafetyMode()
        if safety_mode not in _SAFETY_MODES_THAT_MAY_MOVE:
            stop = _SAFETY_STOPS.get(safety_mode, f"safety mode {safety_mode}")
            raise DriverFault(f"the controller is in {stop}; clear it on the pendant")
        if self._receive.getRobotMode() != _ROBOT_MODE_RUNNING:
            raise DriverFault("the arm is not powered on with its brakes released")

    def _check_program_plays(self) -> None:
        if not self._is_playing():
            raise DriverFault("the controller's program was stopped, by its watchdog or on the pendant")


def _check_connected(interface: Any) -> None:
    if not interface.isConnected():
        raise LinkLost("the controller closed the connection")


def _pose_matrix(pose: list[float]) -> Array:
    """[R | p] (3, 4) from UR's pose, which is a position (m) and then a rotation vector (rad)."""
    rotation = Rotation.from_rotvec(np.nan_to_num(pose[3:]))
    return np.column_stack([rotation.as_matrix(), pose[:3]])


DRIVER = UR
