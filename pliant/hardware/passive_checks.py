"""The checks of a real arm that only listen: the link, the rate and the reported pose."""

import math
import time

import numpy as np

from pliant.core.types import Array
from pliant.hardware.drivers.base import Report
from pliant.hardware.finding import Finding
from pliant.hardware.preflight import check_at_rest
from pliant.hardware.real_arm import RealArm
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import tool_poses
from pliant.robots.rigid_body import pose_array

LISTEN_DURATION = 1.0  # s of the robot's time
MAX_REPORT_GAP = 0.1  # s between two reports; an estimator takes a longer gap for a dropout
RATE_TOLERANCE = 0.05  # of the expected rate
MAX_CLOCK_RATIO = 1.2  # of the robot's clock to this computer's; any slower clock passes, as an emulator's may be
# A factory calibration differs from the nominal model by less than these.
POSITION_TOLERANCE = 0.005  # m
ORIENTATION_TOLERANCE = 0.02  # rad


def check_link_rate_and_pose(real: RealArm, dt: float) -> list[Finding]:
    """Listen to a connected arm, which should report every `dt` seconds. Raises `InputError` if it is moving."""
    reports = [real.read()]
    started_at = time.monotonic()
    while reports[-1].time - reports[0].time < LISTEN_DURATION:
        reports.append(real.read())
    wall_time = time.monotonic() - started_at

    check_at_rest([report.q for report in reports])
    gaps = np.diff([report.time for report in reports])
    return [_judge_link(gaps), _judge_rate(gaps, wall_time, dt), _judge_pose(real.arm, reports[-1])]


def _judge_link(gaps: Array) -> Finding:
    measured = f"{len(gaps)} reports, with a longest gap of {1e3 * gaps.max():.0f} ms"
    return Finding("link", gaps.max() < MAX_REPORT_GAP, measured)


def _judge_rate(gaps: Array, wall_time: float, dt: float) -> Finding:
    rate_hz = 1 / np.median(gaps)
    clock_ratio = gaps.sum() / wall_time
    holds = math.isclose(rate_hz * dt, 1, rel_tol=RATE_TOLERANCE) and clock_ratio < MAX_CLOCK_RATIO
    measured = f"{rate_hz:.0f} Hz by the robot's clock, which ran at {clock_ratio:.2f} of this computer's"
    return Finding("rate", holds, measured)


def _judge_pose(arm: Arm, report: Report) -> Finding:
    """Compare the pose that the controller reports with the model's, at the reported joint positions."""
    reported = pose_array(np.vstack([report.flange, [0, 0, 0, 1]]))

    # A UR or an LWR reports the tool that is set on its pendant, which may be none or the declared one.
    error_without_tool = _pose_error(Arm(arm.robot), report.q, reported)
    error_with_tool = _pose_error(arm, report.q, reported)
    distance, angle = min(error_without_tool, error_with_tool)

    holds = distance < POSITION_TOLERANCE and angle < ORIENTATION_TOLERANCE
    measured = f"{1e3 * distance:.1f} mm and {angle:.3f} rad from the model's"
    if not holds:
        measured += "; is it this robot, with the tool on its pendant set to none?"
    return Finding("pose", holds, measured)


def _pose_error(arm: Arm, q: Array, pose: Array) -> tuple[float, float]:
    """The distance (m) and the angle (rad) between `pose` (7,) and the model's tool pose at `q`."""
    (modelled,), _ = tool_poses(arm.chain, q)
    distance = float(np.linalg.norm(pose[:3] - modelled[:3]))
    cos_half_angle = abs(float(pose[3:] @ modelled[3:]))
    return distance, 2 * math.acos(min(1.0, cos_half_angle))
