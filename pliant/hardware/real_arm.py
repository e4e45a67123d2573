"""A real arm with its wrist sensor, reporting in Pliant's conventions."""

import gc
import importlib.util
import sys
from collections.abc import Mapping

import numpy as np

from pliant.core.optional_deps import require
from pliant.core.types import Array
from pliant.core.validation import InputError, UnsuitableError
from pliant.hardware.address import ARM_FAMILIES, Address
from pliant.hardware.driver_client import DriverClient
from pliant.hardware.drivers.base import DRIVERS, DriverFault, Report, Settings, is_whole_number_of_cycles
from pliant.hardware.drivers.netft import NetFT
from pliant.interface.setup import observation_shapes
from pliant.logs.recorder import LOGGED_SIGNALS
from pliant.numerics.signal_buffer import SignalBuffer
from pliant.robots.arm import Arm
from pliant.robots.commissioning_record import CommissioningRecord
from pliant.robots.dynamics.kinematics import forward_kinematics_batch
from pliant.robots.robot import Robot
from pliant.robots.safety import Safety

# The first command is for the set-point that was last read. These two limit the jump that it can cause.
MAX_SET_POINT_DRIFT = 0.005  # rad by which the set-point may have moved since
MAX_TRACKING_ERROR = 0.05  # rad between a joint and its set-point
IDLE_TIMEOUT = 1.0  # s of silence that end a connection without command; with command, the `Safety`'s timeout does
MIN_STEPS_PER_TIMEOUT = 2.5  # so that one missed step does not stop the arm


class RealArm:
    """An arm behind its driver process. Making one touches no network.

    `connect` starts to listen, `begin` takes command, and `close` stops the arm and disconnects.

    Args:
        arm: The model of the robot, its wrist sensor and its payload.
        address: Where the arm's controller is.
        sensor: Where the wrist sensor is, or None.
        dt: The time between two commands, in s.
        safety: The limits. Of these, the drivers use the timeout, and a Panda's also the force and the moment.
        may_move: Whether `begin` is allowed.

    Attributes:
        observation: The last reading, as a batch of one arm. The caller fills in `time` and `reference`.
        heard_at: When that reading came from the controller, by `time.monotonic`.
        unverified: Those of `tau` and `ft` whose sign no `pliant check` has shown at this address.
    """

    def __init__(
        self, arm: Arm, address: Address, sensor: Address | None, dt: float, safety: Safety, may_move: bool
    ) -> None:
        self.arm = arm
        self.address = address
        self.sensor_address = sensor
        self._driver_info = DRIVERS[address.scheme]

        if sys.platform != "linux":
            raise UnsuitableError("The drivers run on Linux only.")
        _check_robot_suits(arm.robot, address.scheme)
        _check_rate_suits(dt, address.scheme)
        if may_move and MIN_STEPS_PER_TIMEOUT * dt > safety.timeout:
            raise UnsuitableError(
                f"A step of {dt:g} s is too long for a timeout of {safety.timeout:g} s. Raise the rate."
            )
        if self._driver_info.library is not None:
            _check_installed(self._driver_info.library)
        if sensor is not None:
            _check_installed("pynetft")

        robot_fields = arm.robot.replace(shapes=(), checks=()).model_dump()  # a driver needs neither
        self._settings = Settings(address, dt, robot_fields, safety.model_dump(), may_move)

        self._torque_constants = np.ones(arm.joint_count)  # Nm per unit of `Report.effort`
        if self._driver_info.reports_currents and arm.robot.drives.torque_constant:
            self._torque_constants = arm.robot.per_joint(arm.robot.drives.torque_constant)
        self._apply_commissioning_records()

        self.observation = SignalBuffer(1, observation_shapes(arm))
        self._jacobian = np.zeros((1, 6, arm.joint_count))  # scratch
        self._client: DriverClient | None = None
        self._sensor: NetFT | None = None
        self._has_command = False

    def connect(self) -> None:
        """Open a new connection, which moves nothing, and take a first reading."""
        self.close()
        try:
            self._client = DriverClient(self._settings)
            if self.sensor_address is not None:
                self._sensor = NetFT(self.sensor_address, self._settings.timeout)
            self.read()
        except DriverFault as fault:
            self.close()
            raise InputError(f"Cannot connect to {self.address}: {fault}.") from None

    def read(self) -> Report:
        """Wait for the next step of the robot's clock, update `observation`, and return the driver's raw report."""
        assert self._client is not None
        timeout = None if self._has_command else IDLE_TIMEOUT
        report, self.heard_at = self._client.read(timeout)

        observation = self.observation
        observation["q"][0] = report.q
        observation["dq"][0] = report.dq
        observation["tau"][0] = self._torque_per_effort * report.effort
        observation["q_ref"][0] = report.q_ref
        observation["dq_ref"][0] = report.dq_ref
        forward_kinematics_batch(self.arm.chain, observation["q"], observation["pose"], self._jacobian)
        if self._sensor is not None:
            observation["ft"][0] = self._sensor_sign * self._sensor.read()
        return report

    def as_logged(self, observation: Mapping[str, Array]) -> dict[str, Array]:
        """A row of a log. Currents stay currents, so that `identify` can fit the torque constants."""
        row = {}
        for key in LOGGED_SIGNALS:
            if key == "tau" and self._driver_info.reports_currents:
                row["current"] = observation["tau"] / self._torque_constants
            elif key in observation:
                row[key] = observation[key]
        return row

    def begin(self, recover: bool = False) -> None:
        """Take command, if the arm still is where it was last read, both before the handover and after it.

        Args:
            recover: Whether to clear a Panda's reflex first.
        """
        assert self._client is not None
        start = self.observation["q_ref"][0].copy()
        self._check_still_at(start)

        gc.collect()
        gc.freeze()  # a full collection over all that is loaded would outlast the deadline
        self._has_command = True
        self._client.begin(recover)
        self._check_still_at(start)

    def command(self, q: Array) -> None:
        """Send the joint positions `q` (joints,), in rad. They must have passed a `Supervisor`."""
        assert self._client is not None
        self._client.command(q)

    def close(self) -> None:
        """Stop the arm, wait until its driver process has ended, and disconnect the sensor."""
        client = self._client
        sensor = self._sensor
        self._client = None
        self._sensor = None
        if client is not None:
            client.close()
        if sensor is not None:
            sensor.close()
        if self._has_command:
            self._has_command = False
            gc.unfreeze()

    def _apply_commissioning_records(self) -> None:
        """Take the signs from the latest records for these addresses. A reading without one keeps the vendor's sign."""
        records = [record for record in self.arm.robot.checks if record.address == str(self.address)]
        unverified = set()

        self._torque_per_effort = self._torque_constants
        if records:
            self._torque_per_effort = self._torque_constants * records[-1].torque_signs
        elif not self._driver_info.knows_torque_sign:
            unverified.add("tau")

        self._sensor_sign = 1
        sensor_records = [record for record in records if self._covers_sensor(record)]
        if sensor_records:
            self._sensor_sign = sensor_records[-1].sensor_sign or 1
        elif self.sensor_address is not None:
            unverified.add("ft")

        self.unverified = frozenset(unverified)

    def _covers_sensor(self, record: CommissioningRecord) -> bool:
        """Whether `record` gives the sign of this wrist sensor, as it is mounted now."""
        if self.arm.sensor is None or record.sensor_sign is None:
            return False
        return record.sensor == str(self.sensor_address) and record.sensor_yaw == self.arm.sensor.yaw

    def _check_still_at(self, start: Array) -> None:
        report = self.read()
        set_point_drift = np.abs(report.q_ref - start).max()
        tracking_error = np.abs(report.q - start).max()
        if set_point_drift > MAX_SET_POINT_DRIFT or tracking_error > MAX_TRACKING_ERROR:
            raise DriverFault("it has been moved since it was looked over, or is far from its set-point")


def _check_robot_suits(robot: Robot, scheme: str) -> None:
    """Refuse a robot that another driver serves. One of an unknown family passes if its joints and drives fit."""
    driver = DRIVERS[scheme]
    family = ARM_FAMILIES[scheme]
    is_for_another_driver = robot.family in ARM_FAMILIES.values() and robot.family != family
    if is_for_another_driver or robot.joint_count != driver.joint_count:
        raise UnsuitableError(f"{scheme}:// drives a {family}, but the robot is a {robot.name}.")

    measures_currents = robot.drives.torque_source == "current"
    if measures_currents != driver.reports_currents:
        source = "current" if driver.reports_currents else "link"
        example = "ur5" if driver.reports_currents else "panda"
        raise UnsuitableError(
            f"{scheme}:// needs a robot with torque_source = {source!r}, as import --like {example} gives."
        )


def _check_rate_suits(dt: float, scheme: str) -> None:
    rate_hz = DRIVERS[scheme].rate_hz
    if rate_hz is not None and not is_whole_number_of_cycles(dt * rate_hz):
        raise UnsuitableError(f"The controller runs at {rate_hz:g} Hz, which is no multiple of {1 / dt:g} Hz.")


def _check_installed(library: str) -> None:
    """Say how to install a library that is missing, without loading one that is there."""
    if importlib.util.find_spec(library) is None:
        require("hardware", library)
