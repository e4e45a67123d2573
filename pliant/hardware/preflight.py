"""What must hold before a real arm is commanded."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.estimators.runner import EstimatorRunner
from pliant.hardware.drivers.base import Report
from pliant.hardware.real_arm import MAX_TRACKING_ERROR, RealArm
from pliant.interface.setup import Setup
from pliant.robots.arm import Arm
from pliant.robots.robot import Robot

WATCH_DURATION = 0.5  # s for which the arm is watched
OBSERVER_SETTLING_TIME = WATCH_DURATION / 2  # s at the start, whose estimates are left out
MIN_ESTIMATES = 3  # for a median; the watch goes on until it has as many
MAX_MOTION_AT_REST = 0.003  # rad over which a joint's readings may range, as noise
WRIST_BIAS_FACTOR = 3  # times the bias that the sensor file states, is allowed as an unexplained force
WRIST_FORCE_MARGIN = 2.0  # N allowed on top of that


class _Watch(NamedTuple):
    """What was seen of an arm that should be at rest and untouched."""

    first_report: Report
    positions: list[Array]  # (joints,) at each tick, rad
    tau_ext: Array  # (joints,) the median estimate of the external torque, Nm
    tau_threshold: Array  # (joints,) what the observer could report with nothing touching, Nm
    force: Array  # (3,) the median estimate of the external force, N


def check_ready(real: RealArm, setup: Setup) -> None:
    """Refuse an arm that moves, is outside its limits, or shows a force while nothing should touch it."""
    watch = _watch(real, setup)
    check_at_rest(watch.positions)
    _check_near_set_point(watch.first_report)
    _check_within_limits(real.arm.robot, watch.first_report.q)
    _check_no_external_torque(watch)
    if real.arm.sensor is not None:
        _check_no_wrist_force(real.arm, real.observation["pose"][0], real.observation["ft"][0, :3])


def check_at_rest(positions: Sequence[Array]) -> None:
    """Refuse an arm whose joint positions (rad), given for each tick, have changed."""
    if np.ptp(positions, axis=0).max() > MAX_MOTION_AT_REST:
        raise InputError("The arm is moving. Stop whatever moves it, and start again.")


def sensor_force_in_base(arm: Arm, pose: Array, force: Array) -> Array:
    """A force (3,) in the wrist sensor's axes, rotated into base axes. The tool is at `pose` (7,)."""
    tool_to_base = Rotation.from_quat(pose[3:], scalar_first=True)
    return np.asarray(tool_to_base.apply(arm.sensor_in_mount[:3, :3] @ force))


def _watch(real: RealArm, setup: Setup) -> _Watch:
    """Read the arm for `WATCH_DURATION`, with a momentum observer running."""
    observation = real.observation
    observer = EstimatorRunner(dataclasses.replace(setup, batched=True), "gmo")
    positions: list[Array] = []
    torques: list[Array] = []
    forces: list[Array] = []

    first_report = real.read()
    while True:
        elapsed = real.read().time - first_report.time
        if elapsed >= WATCH_DURATION and len(torques) >= MIN_ESTIMATES:
            break
        observation["time"][0] = round(elapsed, 9)
        observer.update(observation)
        positions.append(observation["q"][0].copy())
        if elapsed > OBSERVER_SETTLING_TIME and not observer.measurement.reinit_filter[0]:
            torques.append(observer.estimate.tau_ext[0].copy())
            forces.append(observer.estimate.wrench[0, :3].copy())

    return _Watch(
        first_report=first_report,
        positions=positions,
        tau_ext=np.median(torques, axis=0),
        tau_threshold=observer.estimate.tau_threshold[0],
        force=np.median(forces, axis=0),
    )


def _check_near_set_point(report: Report) -> None:
    if np.abs(report.q - report.q_ref).max() > MAX_TRACKING_ERROR:
        raise InputError("The arm is far from its controller's set-point. Switch its drives on, and start again.")


def _check_within_limits(robot: Robot, q: Array) -> None:
    is_outside = (q < robot.per_joint(robot.limits.lower)) | (q > robot.per_joint(robot.limits.upper))
    if is_outside.any():
        raise InputError(f"Joint {is_outside.argmax()} is outside its limits. Move it back with the pendant.")


def _check_no_external_torque(watch: _Watch) -> None:
    ratios = np.abs(watch.tau_ext) / watch.tau_threshold
    if ratios.max() > 1:
        joint = ratios.argmax()
        raise InputError(
            f"The untouched arm already shows a force of {np.linalg.norm(watch.force):.0f} N "
            f"({watch.tau_ext[joint]:.1f} Nm at joint {joint}). Let go of it, and check the declared payload; "
            "then run `pliant check`, which finds a wrong sign."
        )


def _check_no_wrist_force(arm: Arm, pose: Array, force: Array) -> None:
    """Compare the sensor's raw force with the payload's weight. A tare would hide a wrong one until the tool turns."""
    assert arm.sensor is not None
    payload_weight = arm.payload.mass * np.array(arm.robot.gravity)
    unexplained = np.linalg.norm(sensor_force_in_base(arm, pose, force) - payload_weight)
    allowed = WRIST_FORCE_MARGIN + WRIST_BIAS_FACTOR * np.linalg.norm(arm.sensor.bias[:3])
    if unexplained > allowed:
        raise InputError(
            f"The untouched arm already shows a force of {unexplained:.0f} N at the wrist sensor. Check the declared "
            "payload; then zero the sensor with no payload on it, or state its `bias` in the sensor file."
        )
