"""The check of a real arm before its first run: the link, the rate, the pose, and the signs and scales."""

import dataclasses
import datetime
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.hardware import sign_calibration
from pliant.hardware.drivers.base import DriverFault
from pliant.hardware.preflight import MOST_MOTION
from pliant.hardware.real_arm import RealArm
from pliant.hardware.sign_calibration import SWING_PERIOD, Finding, Swings
from pliant.hardware.supervisor import REASONS, Supervisor
from pliant.interface.setup import Setup
from pliant.robots.arm import Arm
from pliant.robots.commissioning_record import CommissioningRecord
from pliant.robots.dynamics.kinematics import tool_poses
from pliant.robots.rigid_body import pose_array
from pliant.robots.robot import Robot

LISTENING_TIME = 1.0  # s
POSE_TOLERANCE = (0.005, 0.02)  # m and rad; a factory calibration differs from the nominal model by less
SWING, SWINGS, PUSHED_SWINGS = 0.015, 8, 11  # rad each way; how many times


@dataclass
class Outcome:
    """`robot` is the checked robot, if every finding holds."""

    findings: list[Finding] = field(default_factory=list)
    robot: Robot | None = None

    @property
    def holds(self) -> bool:
        return all(finding.holds for finding in self.findings)


def check_arm(
    real: RealArm, setup: Setup, weight: float | None, ask: Callable[[str], None], tell: Callable[[str], None]
) -> Outcome:
    """`ask` returns once the person has done as asked, and `tell` at once. `weight` is in kg.

    `real` must come from a robot without checks, so that its readings have the vendor's own signs.
    """
    outcome = Outcome()
    arm = real.arm
    try:
        real.connect()
        outcome.findings += _link_rate_and_pose(real, setup.dt)
        if not outcome.holds:
            return outcome
        ask(f"Each joint will swing by {SWING} rad. Keep the emergency stop in your hand, and do not touch the arm.")
        free = _swing(real, setup, SWINGS)
        torque_signs, scale, findings = sign_calibration.joint_signs(arm, free)
        outcome.findings += findings
        record = CommissioningRecord(
            address=str(real.address), date=str(datetime.date.today()), torque_signs=torque_signs, torque_scale=scale
        )
        if arm.sensor and outcome.holds:
            tell("The arm swings again. Push the tool with about 40 N, sideways and then up or down, as it does.")
            sign, scale, finding = sign_calibration.sensor_sign(
                arm, _swing(real, setup, PUSHED_SWINGS), np.array(torque_signs)
            )
            outcome.findings.append(finding)
            record = record.replace(
                sensor=str(real.sensor_address), sensor_sign=sign, sensor_yaw=arm.sensor.yaw, sensor_scale=scale
            )
        if weight is not None and outcome.holds:
            ask(f"Hang {weight:g} kg on the tool point, and step back. The arm will swing again.")
            scales, findings = sign_calibration.weigh(arm, free, _swing(real, setup, SWINGS), weight, record)
            outcome.findings += findings
            record = record.replace(**scales)
    except DriverFault as fault:
        outcome.findings.append(Finding("motion", False, f"the arm was stopped: {fault}"))
    finally:
        real.close()
    if outcome.holds:
        outcome.robot = arm.robot.replace(checks=(record,))
    return outcome


def _link_rate_and_pose(real: RealArm, dt: float) -> list[Finding]:
    reports = [real.read()]
    began = time.monotonic()
    while reports[-1].time - reports[0].time < LISTENING_TIME:
        reports.append(real.read())
    steps = np.diff([report.time for report in reports])
    seconds = time.monotonic() - began
    rate = 1 / np.median(steps)
    pace = steps.sum() / seconds
    flange = pose_array(np.vstack([reports[-1].flange.reshape(3, 4), [0, 0, 0, 1]]))
    # A UR or an LWR reports the tool that is set on its pendant, which may be none or the declared one.
    shift, turn = min(
        _apart(flange, tool_poses(arm.chain, reports[-1].q)[0][0]) for arm in (Arm(real.arm.robot), real.arm)
    )
    is_placed = shift < POSE_TOLERANCE[0] and turn < POSE_TOLERANCE[1]
    remedy = "" if is_placed else "; is it this robot, with the tool on its pendant set to none?"
    if np.ptp([report.q for report in reports], axis=0).max() > MOST_MOTION:
        raise InputError("The arm is moving. Stop whatever moves it, and start again.")
    return [
        Finding(
            "link", bool(steps.max() < 0.1), f"{len(steps)} reports, with a longest gap of {1e3 * steps.max():.0f} ms"
        ),
        Finding(
            "rate",
            math.isclose(rate * dt, 1, rel_tol=0.05) and pace < 1.2,
            f"{rate:.0f} Hz by the robot's clock, which ran at {pace:.2f} of this computer's",
        ),
        Finding("pose", is_placed, f"{1e3 * shift:.1f} mm and {turn:.3f} rad from the model's{remedy}"),
    ]


def _apart(pose: Array, other: Array) -> tuple[float, float]:
    return float(np.linalg.norm(pose[:3] - other[:3])), 2 * math.acos(min(1.0, abs(float(pose[3:] @ other[3:]))))


def _swing(real: RealArm, setup: Setup, count: int) -> Swings:
    """The force limit is off, since it rests on the signs that are yet to be found. The other limits hold."""
    assert setup.safety is not None
    real.connect()
    observation = real.observation
    robot = real.arm.robot
    start = observation["q_ref"].copy()
    safety = setup.safety.replace(force=1e9, moment=1e9)
    if (
        (start - 2 * SWING < robot.per_joint(robot.limits.lower))
        | (start + 2 * SWING > robot.per_joint(robot.limits.upper))
    ).any():
        raise InputError("A joint is too near its limit to swing. Move it away with the pendant.")
    supervisor = Supervisor(dataclasses.replace(setup, batched=True, safety=safety))
    supervisor.restart(np.ones(1, dtype=bool), start)
    observation["time"][0] = 0.0
    rows = []
    origin = None
    clock = 0.0
    supervisor.supervise(observation, start)
    real.begin()
    while clock < (count + 1) * SWING_PERIOD:
        clock += setup.dt
        phase = clock / SWING_PERIOD
        size = SWING * min(1.0, 2 * phase, max(0.0, 2 * (count + 1 - phase))) ** 2
        commands = supervisor.supervise(observation, start + size * math.sin(2 * math.pi * phase))
        if commands is None or supervisor.faults[0]:
            raise DriverFault(REASONS[supervisor.faults[0]])
        real.command(commands[0])
        now = real.read().time
        origin = now - setup.dt if origin is None else origin
        observation["time"][0] = round(now - origin, 9)
        if 0.5 <= phase < count + 0.5:
            wrench = observation["ft"][0] if "ft" in observation else np.zeros(6)
            rows.append(
                ([int(phase - 0.5)], *(observation[key][0].copy() for key in ("q", "dq_ref", "tau")), wrench.copy())
            )
    real.close()
    return Swings(*map(np.array, zip(*rows, strict=True)))
