"""A real arm with its wrist sensor, reporting in Pliant's conventions."""

import gc
import importlib.util
import math
import sys
from collections.abc import Mapping

import numpy as np

from pliant.core.optional_deps import require
from pliant.core.types import Array
from pliant.core.validation import InputError, UnsuitableError
from pliant.hardware.address import ARMS, Address
from pliant.hardware.driver_client import DriverClient
from pliant.hardware.drivers import KINDS
from pliant.hardware.drivers.base import DriverFault, Report, Settings
from pliant.hardware.drivers.netft import NetFT
from pliant.interface.setup import observation_shapes
from pliant.logs.recorder import LOGGED
from pliant.numerics.signal_buffer import SignalBuffer
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import forward_kinematics_batch
from pliant.robots.safety import Safety

MOST_SHIFT, MOST_LAG = 0.005, 0.05  # rad: of the set-point before a handover; of the arm from its set-point
IDLE_TIMEOUT = 1.0  # s of silence that end a link which commands nothing


class RealArm:
    """Making one touches no network. `unverified` names the readings whose sign no check has shown at this address.

    `read` waits for the next tick of the robot's clock, and fills `observation` but for its `time` and `reference`.
    """

    def __init__(
        self, arm: Arm, address: Address, sensor: Address | None, dt: float, safety: Safety, may_move: bool
    ) -> None:
        self.arm = arm
        self.address = address
        self.sensor_address = sensor
        self.kind = KINDS[address.scheme]
        _check_suits(arm, address, dt)
        if may_move and 2.5 * dt > safety.timeout:
            raise UnsuitableError(
                f"A step of {dt:g} s is too long for a timeout of {safety.timeout:g} s. Raise the rate."
            )
        for library in filter(None, (self.kind.library, "pynetft" if sensor else None)):
            if importlib.util.find_spec(library) is None:
                require("hardware", library)
        robot = arm.robot.replace(shapes=(), checks=()).model_dump()
        self._settings = Settings(address, dt, robot, safety.model_dump(), may_move)
        self._timeout = safety.timeout
        checks = [check for check in arm.robot.checks if check.address == str(address)]
        sensor_checks = [
            check
            for check in checks
            if arm.sensor and check.sensor == str(sensor) and check.sensor_yaw == arm.sensor.yaw and check.sensor_sign
        ]
        self.unverified = frozenset(["tau"] * (not checks and not self.kind.knows_torque_sign))
        self.unverified |= frozenset(["ft"] * (sensor is not None and not sensor_checks))
        constants = arm.robot.drives.torque_constant if self.kind.reports_currents else (1.0,)
        self._constants = arm.robot.per_joint(constants or (1.0,))
        self._torque_scale = self._constants * (checks[-1].torque_signs if checks else 1)
        self._sensor_sign = (sensor_checks[-1].sensor_sign if sensor_checks else None) or 1
        self.observation = SignalBuffer(1, observation_shapes(arm))
        self._jacobian = np.zeros((1, 6, arm.joint_count))
        self._link: DriverClient | None = None
        self._sensor: NetFT | None = None
        self.is_moving = False

    def connect(self) -> None:
        """Open a new connection, which moves nothing."""
        self.close()
        try:
            self._link = DriverClient(self._settings)
            self._sensor = NetFT(self.sensor_address, self._timeout) if self.sensor_address else None
            self.read()
        except DriverFault as fault:
            self.close()
            raise InputError(f"Cannot connect to {self.address}: {fault}.") from None

    def read(self) -> Report:
        assert self._link is not None
        report, self.heard_at = self._link.read(None if self.is_moving else IDLE_TIMEOUT)
        observation = self.observation
        observation["q"][0] = report.q
        observation["dq"][0] = report.dq
        observation["tau"][0] = self._torque_scale * report.effort
        observation["q_ref"][0] = report.q_ref
        observation["dq_ref"][0] = report.dq_ref
        forward_kinematics_batch(self.arm.chain, observation["q"], observation["pose"], self._jacobian)
        if self._sensor:
            observation["ft"][0] = self._sensor_sign * self._sensor.read()
        return report

    def as_logged(self, observation: Mapping[str, Array]) -> dict[str, Array]:
        """A row of a log. Currents stay currents, so that `identify` can fit the torque constants."""
        row = {key: observation[key] for key in LOGGED if key in observation}
        if self.kind.reports_currents:
            return {
                "current" if key == "tau" else key: value
                for key, value in (row | {"tau": row["tau"] / self._constants}).items()
            }
        return row

    def begin(self, recover: bool = False) -> None:
        """Take command, if the arm still is where it was last read: the first command will be for there."""
        assert self._link is not None
        start = self.observation["q_ref"][0].copy()
        self._check_still_at(start)
        gc.collect()
        gc.freeze()  # a full collection over all that is loaded would outlast the deadline
        self.is_moving = True
        self._link.begin(recover)
        self._check_still_at(start)

    def command(self, q: Array) -> None:
        assert self._link is not None
        self._link.command(q)

    def close(self) -> None:
        """Stop the arm, and wait until its driver has gone."""
        link = self._link
        sensor = self._sensor
        self._link = None
        self._sensor = None
        for device in (link, sensor):
            if device:
                device.close()
        if self.is_moving:
            self.is_moving = False
            gc.unfreeze()

    def _check_still_at(self, start: Array) -> None:
        report = self.read()
        if np.abs(report.q_ref - start).max() > MOST_SHIFT or np.abs(report.q - start).max() > MOST_LAG:
            raise DriverFault("it has been moved since it was looked over, or is far from its set-point")


def _check_suits(arm: Arm, address: Address, dt: float) -> None:
    kind = KINDS[address.scheme]
    robot = arm.robot
    if sys.platform != "linux":
        raise UnsuitableError("The drivers run on Linux only.")
    is_other_arm = robot.family in ARMS.values() and robot.family != ARMS[address.scheme]
    has_other_drives = (robot.drives.torque_source == "current") != kind.reports_currents
    if is_other_arm or robot.joint_count != kind.joints:
        raise UnsuitableError(f"{address.scheme}:// drives a {ARMS[address.scheme]}, but the robot is a {robot.name}.")
    if has_other_drives:
        source, like = ("current", "ur5") if kind.reports_currents else ("link", "panda")
        raise UnsuitableError(
            f"{address.scheme}:// needs a robot with torque_source = {source!r}, as import --like {like} gives."
        )
    if kind.rate and not math.isclose(dt * kind.rate, max(1, round(dt * kind.rate))):
        raise UnsuitableError(f"The controller runs at {kind.rate:g} Hz, which is no multiple of {1 / dt:g} Hz.")
