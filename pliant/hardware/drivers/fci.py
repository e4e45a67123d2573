"""A Panda through the Franka Control Interface (FCI), with the library franka-rs."""

from typing import Any

import franka
import numpy as np

from pliant.core.types import Array
from pliant.hardware.drivers.base import DRIVERS, Driver, DriverFault, Report, Settings

JOINT_COUNT = DRIVERS["franka"].joint_count
PANDA_FCI_VERSION = 5  # the library also speaks the FR3's version, but an FR3 has other limits
SMOOTHING_FRACTION = 0.8  # of the robot's limits, within which the library smooths the targets; less adds lag
MAX_DEVIATION = 2 * np.pi  # rad; so wide that the library's own check leaves the limits to the supervisor
REFLEX_TORQUE_FRACTION = 0.9  # of each joint's torque limit, at which the controller stops the arm by itself
CONTACT_FRACTION = 0.5  # of a reflex threshold, at which the controller only flags a contact
COMMANDING_POLL_INTERVAL = 0.0003  # s, well within the controller's cycle of 1 ms


class FCI(Driver):
    """The driver of a Panda. The library's own thread keeps the 1 kHz loop, and smooths the targets.

    Until `begin`, `read` waits for the controller's next state, and so needs no poll interval.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._last_time = -1.0  # s by the robot's clock, of the last report
        self._control_loop: Any = None  # the library's handle on its thread, from `begin` on

    def connect(self) -> None:
        address = self._settings.address
        try:
            self._robot = franka.Robot(address.host, realtime=address.settings.get("realtime", "enforce"))
        except franka.FrankaError as error:
            reason = str(error).rstrip(".")
            if any(word in reason.lower() for word in ("realtime", "real-time", "real time")):
                reason += ". It needs a real-time kernel; to rehearse without one, end the address in ?realtime=ignore"
            raise DriverFault(reason) from None

        version = self._robot.fci_version
        if version != PANDA_FCI_VERSION:
            raise DriverFault(f"it speaks version {version} of the interface, and a Panda speaks {PANDA_FCI_VERSION}")

    def read(self) -> Report | None:
        if self._control_loop is None:
            state = self._robot.read_once()
        elif self._control_loop.running:
            state = self._control_loop.state()
        else:
            self._control_loop.stop()  # raises what ended the loop
            raise DriverFault("the controller ended the motion")

        if state.time == self._last_time:
            return None
        self._last_time = state.time

        flange = state.O_T_EE @ np.linalg.inv(state.F_T_EE)  # without the end effector that is set in Desk
        return Report(
            time=state.time,
            q=state.q,
            dq=state.dq,
            effort=state.tau_J,
            q_ref=state.q_d,
            dq_ref=state.dq_d,
            flange=flange[:3],
        )

    def begin(self, recover: bool) -> None:
        self._ensure_idle(recover)
        self._set_reflex_thresholds()
        self._control_loop = self._robot.joint_targets(
            fraction=SMOOTHING_FRACTION, max_deviation=MAX_DEVIATION, backend="robot"
        )
        self.poll_interval = COMMANDING_POLL_INTERVAL

    def command(self, q: Array) -> None:
        if not self._control_loop.running:
            self._control_loop.stop()  # raises what ended the loop
        self._control_loop.move_to(q)

    def stop(self) -> None:
        if self._control_loop is not None:
            self._control_loop.stop()

    def _ensure_idle(self, recover: bool) -> None:
        """Refuse a controller that is not idle. A reflex is cleared only if the user has asked for that."""
        mode = self._robot.read_once().robot_mode
        if mode == "reflex" and recover:
            self._robot.automatic_error_recovery()
        elif mode == "reflex":
            raise DriverFault(
                f"the controller is in the mode {mode!r}; once the cause is gone, "
                "restart with --recover or reset(options={'recover': True})"
            )
        elif mode != "idle":
            raise DriverFault(f"the controller is in the mode {mode!r}")

    def _set_reflex_thresholds(self) -> None:
        """Give the controller the supervisor's force and moment limits, so that they hold without Pliant's observer."""
        safety = self._settings.safety
        torque_limits = np.broadcast_to(self._settings.robot["limits"]["torque"], JOINT_COUNT)
        reflex_torques = REFLEX_TORQUE_FRACTION * torque_limits
        reflex_wrench = np.repeat([safety["force"], safety["moment"]], 3)
        contact_torques = CONTACT_FRACTION * reflex_torques
        contact_wrench = CONTACT_FRACTION * reflex_wrench
        self._robot.set_collision_behavior_simple(
            contact_torques.tolist(), reflex_torques.tolist(), contact_wrench.tolist(), reflex_wrench.tolist()
        )


DRIVER = FCI
