"""A UR5 through ur-rtde.

That library keeps its last values after the link is lost, and its control interface then reconnects by itself and
uploads its program again. So nothing is sent on a link that is in doubt: the relay's process just ends.
"""

import time

import numpy as np
import rtde_control
import rtde_receive
from scipy.spatial.transform import Rotation

from pliant.core.types import Array
from pliant.hardware.drivers.base import Driver, DriverFault, LinkLost, Report

LOOKAHEAD, GAIN = 0.03, 1000.0  # of servoJ: the least look-ahead (s) that it allows
BRAKING = 5.0  # m/s² at the tool
WATCHDOG_MARGIN = 0.02  # s beyond the relay's own deadline, which stops the arm more gently
_FIELDS = ["timestamp", "actual_q", "actual_qd", "actual_current", "target_q", "target_qd", "actual_TCP_pose"]
_FIELDS += ["safety_mode", "robot_mode", "runtime_state"]
_RUNNING = 7
_PLAYING = 2
_NORMAL_MODES = (1, 2)
_STOPS = {3: "a protective stop", 5: "a safeguard stop", 6: "an emergency stop", 7: "an emergency stop"}


class UR(Driver):
    patience = 0.0005
    _time = -1.0
    _control = None

    def connect(self) -> None:
        self._receive = rtde_receive.RTDEReceiveInterface(self._settings.address.host, 125.0, _FIELDS)

    def read(self) -> Report | None:
        receive = self._receive
        if not receive.isConnected() or (self._control and not self._control.isConnected()):
            raise LinkLost("the controller closed the connection")
        while (now := receive.getTimestamp()) != self._time:
            joints = [receive.getActualQ(), receive.getActualQd(), receive.getActualCurrent()]
            joints = [*joints, receive.getTargetQ(), receive.getTargetQd()]
            pose = receive.getActualTCPPose()
            if receive.getTimestamp() != now and np.isfinite(now):  # the getters straddled two packets
                continue
            self._time = now
            if self._control:
                self._check_state(is_commanding=True)
            flange = np.column_stack([Rotation.from_rotvec(np.nan_to_num(pose[3:])).as_matrix(), pose[:3]])
            return Report(now, *np.array(joints), flange.ravel())  # type: ignore[call-arg]
        return None

    def begin(self, recover: bool) -> None:
        self._check_state(is_commanding=False)
        control = rtde_control.RTDEControlInterface(self._settings.address.host, 125.0)
        if not control.setWatchdog(1 / (self._settings.safety["timeout"] + WATCHDOG_MARGIN)):
            raise DriverFault("the controller did not arm its watchdog")
        self._control = control
        deadline = time.monotonic() + 0.05
        self.command(np.array(self._receive.getTargetQ()))
        while self._receive.getRuntimeState() != _PLAYING and time.monotonic() < deadline:
            time.sleep(0.001)

    def command(self, q: Array) -> None:
        assert self._control is not None
        if not self._control.isConnected():
            raise LinkLost("the controller closed the connection")
        if not self._control.servoJ(q.tolist(), 0.0, 0.0, self._settings.dt, LOOKAHEAD, GAIN):
            self._check_state(is_commanding=True)
            raise DriverFault("the controller refused a command")

    def stop(self) -> None:
        if self._control and self._control.isConnected() and self._receive.getRuntimeState() == _PLAYING:
            self._control.servoStop(BRAKING)
            self._control.stopScript()

    def _check_state(self, is_commanding: bool) -> None:
        mode = self._receive.getSafetyMode()
        if mode not in _NORMAL_MODES:
            raise DriverFault(
                f"the controller is in {_STOPS.get(mode, f'safety mode {mode}')}; clear it on the pendant"
            )
        if self._receive.getRobotMode() != _RUNNING:
            raise DriverFault("the arm is not powered on with its brakes released")
        if is_commanding and self._receive.getRuntimeState() != _PLAYING:
            raise DriverFault("the controller's program was stopped, by its watchdog or on the pendant")


DRIVER = UR
