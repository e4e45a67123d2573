"""A Panda through franka-rs, whose own thread keeps the 1 kHz loop and smooths the targets."""

from typing import Any

import franka
import numpy as np

from pliant.core.types import Array
from pliant.hardware.drivers.base import Driver, DriverFault, Report

LIMIT_SHARE = 0.8  # of the robot's limits, for the library's smoothing; less adds lag
REFLEX_TORQUE = 0.9  # of each joint's limit
CONTACT_SHARE = 0.5  # of a reflex threshold, at which the controller only flags a contact


class FCI(Driver):
    _time = -1.0
    _targets: Any = None

    def connect(self) -> None:
        settings = self._settings
        realtime = settings.address.settings.get("realtime", "enforce")
        try:
            self._robot = franka.Robot(settings.address.host, realtime=realtime)
        except franka.FrankaError as error:
            needs_kernel = any(word in str(error).lower() for word in ("realtime", "real-time", "real time"))
            remedy = " It needs a real-time kernel; to rehearse without one, end the address in ?realtime=ignore."
            raise DriverFault(f"{str(error).rstrip('.')}.{remedy * needs_kernel}".rstrip(".")) from None
        if self._robot.fci_version != 5:
            raise DriverFault(f"it speaks version {self._robot.fci_version} of the interface, and a Panda speaks 5")

    def read(self) -> Report | None:
        if self._targets and not self._targets.running:
            self._targets.stop()  # raises what ended the loop
            raise DriverFault("the controller ended the motion")
        state = self._targets.state() if self._targets else self._robot.read_once()
        if state.time == self._time:
            return None
        self._time = state.time
        flange = state.O_T_EE @ np.linalg.inv(state.F_T_EE)
        return Report(state.time, state.q, state.dq, state.tau_J, state.q_d, state.dq_d, flange[:3].ravel())

    def begin(self, recover: bool) -> None:
        mode = self._robot.read_once().robot_mode
        if mode == "reflex" and recover:
            self._robot.automatic_error_recovery()
        elif mode != "idle":
            remedy = "; once the cause is gone, restart with --recover or reset(options={'recover': True})"
            raise DriverFault(f"the controller is in the mode {mode!r}{remedy * (mode == 'reflex')}")
        safety = self._settings.safety
        torques = REFLEX_TORQUE * np.broadcast_to(self._settings.robot["limits"]["torque"], 7)
        wrench = np.repeat([safety["force"], safety["moment"]], 3)
        thresholds = [CONTACT_SHARE * torques, torques, CONTACT_SHARE * wrench, wrench]
        self._robot.set_collision_behavior_simple(*(values.tolist() for values in thresholds))
        self._targets = self._robot.joint_targets(fraction=LIMIT_SHARE, max_deviation=2 * np.pi, backend="robot")
        self.patience = 0.0003

    def command(self, q: Array) -> None:
        if not self._targets.running:
            self._targets.stop()
        self._targets.move_to(q)

    def stop(self) -> None:
        if self._targets:
            self._targets.stop()


DRIVER = FCI
