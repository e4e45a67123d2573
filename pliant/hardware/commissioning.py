"""The check of a real arm before its first run: the link, the rate, the pose, and the signs and scales."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pliant.hardware.drivers.base import DriverFault
from pliant.hardware.finding import Finding
from pliant.hardware.passive_checks import check_link_rate_and_pose
from pliant.hardware.real_arm import RealArm
from pliant.hardware.sign_calibration import calibrate_joints, calibrate_sensor, weigh_by_joints, weigh_by_sensor
from pliant.hardware.swings import SWING_AMPLITUDE, Swings, record_swings
from pliant.interface.setup import Setup
from pliant.robots.commissioning_record import CommissioningRecord
from pliant.robots.robot import Robot

NUM_SWINGS = 8  # enough for a median to leave out a few that were disturbed
NUM_PUSHED_SWINGS = 11  # more, to give the person time to push in two directions


@dataclass
class Outcome:
    """The result of `check_arm`.

    Attributes:
        findings: What was checked, in order.
        robot: The robot with its new `CommissioningRecord`, if every finding holds.
    """

    findings: list[Finding] = field(default_factory=list)
    robot: Robot | None = None

    @property
    def holds(self) -> bool:
        return all(finding.holds for finding in self.findings)


def check_arm(
    real: RealArm, setup: Setup, weight: float | None, ask: Callable[[str], None], tell: Callable[[str], None]
) -> Outcome:
    """Check an arm in up to four stages. A stage runs only if all before it have passed.

    1. Listen, for the link, the rate and the pose.
    2. Swing the joints, for the signs and the scale of their torques.
    3. With a wrist sensor: swing while the person pushes, for the sensor's sign, scale and mounting.
    4. With a `weight`: swing with it on the tool, for both scales.

    Args:
        real: The arm. Its robot must have no checks, so that the readings have the vendor's own signs.
        setup: The arm's model, its time step and its `Safety`.
        weight: The mass (kg) that the person will hang on the tool, or None.
        ask: Shows a request, and returns once the person has done as asked.
        tell: Shows a note, and returns at once.
    """
    outcome = Outcome()
    try:
        real.connect()
        outcome.findings += check_link_rate_and_pose(real, setup.dt)
        if not outcome.holds:
            return outcome

        ask(
            f"Each joint will swing by {SWING_AMPLITUDE} rad. "
            "Keep the emergency stop in your hand, and do not touch the arm."
        )
        free = record_swings(real, setup, NUM_SWINGS)
        record, findings = _check_joints(real, free)
        outcome.findings += findings

        if real.arm.sensor is not None and outcome.holds:
            tell("The arm swings again. Push the tool with about 40 N, sideways and then up or down, as it does.")
            pushed = record_swings(real, setup, NUM_PUSHED_SWINGS)
            record, findings = _check_sensor(real, pushed, record)
            outcome.findings += findings

        if weight is not None and outcome.holds:
            ask(f"Hang {weight:g} kg on the tool point, and step back. The arm will swing again.")
            loaded = record_swings(real, setup, NUM_SWINGS)
            record, findings = _check_scales(real, free, loaded, weight, record)
            outcome.findings += findings
    except DriverFault as fault:
        outcome.findings.append(Finding("motion", False, f"the arm was stopped: {fault}"))
    finally:
        real.close()

    if outcome.holds:
        outcome.robot = real.arm.robot.replace(checks=(record,))
    return outcome


def _check_joints(real: RealArm, free: Swings) -> tuple[CommissioningRecord, list[Finding]]:
    """Begin the record, with the signs and the scale of the joint torques."""
    joints = calibrate_joints(real.arm, free)
    record = CommissioningRecord(
        address=str(real.address),
        date=str(datetime.date.today()),
        torque_signs=joints.signs,
        torque_scale=joints.scale,
    )
    return record, joints.findings


def _check_sensor(
    real: RealArm, pushed: Swings, record: CommissioningRecord
) -> tuple[CommissioningRecord, list[Finding]]:
    """Add the wrist sensor to the record."""
    assert real.arm.sensor is not None
    sensor = calibrate_sensor(real.arm, pushed, np.array(record.torque_signs))
    record = record.replace(
        sensor=str(real.sensor_address),
        sensor_sign=sensor.sign,
        sensor_yaw=real.arm.sensor.yaw,
        sensor_scale=sensor.scale,
    )
    return record, [sensor.finding]


def _check_scales(
    real: RealArm, free: Swings, loaded: Swings, mass: float, record: CommissioningRecord
) -> tuple[CommissioningRecord, list[Finding]]:
    """Replace the record's scales by those that a known mass (kg) shows."""
    torque_scale, joint_finding = weigh_by_joints(real.arm, free, loaded, mass, np.array(record.torque_signs))
    record = record.replace(torque_scale=torque_scale)
    if record.sensor_sign is None:
        return record, [joint_finding]

    sensor_scale, sensor_finding = weigh_by_sensor(real.arm, free, loaded, mass, record.sensor_sign)
    return record.replace(sensor_scale=sensor_scale), [joint_finding, sensor_finding]
