"""The signs and scales of an arm's readings, from small swings of its joints.

Over a swing, a joint's mean torque is that of gravity, which the model knows. Half the difference between the two
directions is friction, which opposes the motion. Either shows the sign of the reading. Medians over the swings leave
out those that were disturbed. A scale is a reading over its known value.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.core.types import Array, Flags
from pliant.estimators.contact.tolerance import com_error_torques
from pliant.hardware.finding import Finding
from pliant.hardware.preflight import sensor_force_in_base
from pliant.hardware.swings import Swings
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import tool_poses
from pliant.robots.dynamics.model_terms import ModelTerms


class Interval(NamedTuple):
    """An open interval."""

    low: float
    high: float

    def contains(self, value: float) -> bool:
        return self.low < value < self.high


JOINT_SCALES = Interval(0.7, 1.4)  # allowed for any scale that rests on joint torques, which friction blurs
WEIGHED_SENSOR_SCALES = Interval(0.9, 1.1)  # allowed for the wrist sensor against a known weight
MIN_SPEED_FRACTION = 0.4  # of a joint's peak speed; nearer to a reversal, friction has no clear direction
MIN_GRAVITY_STDS = 3  # standard deviations of a joint's torque error, above which gravity shows its sign
MIN_FRICTION_FRACTION = 0.3  # of a joint's modelled friction, above which friction shows its sign
MIN_PUSH = 3.0  # N RMS, both along the sensor's axis and across it; the fit needs both
MAX_YAW_ERROR = 0.25  # rad between the sensor's mounting and what its file says

_MIN_GAIN = 1e-9  # keeps a scale finite


class JointCalibration(NamedTuple):
    """What free swings show of the joint torques."""

    signs: list[int]  # per joint: the reading times this follows Pliant's convention
    scale: float
    findings: list[Finding]


class SensorCalibration(NamedTuple):
    """What a push shows of the wrist sensor."""

    sign: int  # the reading times this follows Pliant's convention
    scale: float
    finding: Finding


def calibrate_joints(arm: Arm, free: Swings) -> JointCalibration:
    """Find each joint's sign from gravity, or else from friction.

    A joint that shows neither gets the sign of the others, if those all agree.
    """
    static_torque, friction = _static_torque_and_friction(free)
    gravity = _gravity_torques(arm, np.median(free.q, axis=0)[None])[0]
    shows_gravity = np.abs(gravity) > MIN_GRAVITY_STDS * _torque_error_std(arm)
    if not shows_gravity.any():
        finding = Finding("torque signs", False, "no joint carries enough weight; reach further out")
        return JointCalibration(signs=[1] * arm.joint_count, scale=1.0, findings=[finding])

    modelled_friction = arm.in_measured_torque(arm.robot.friction.motor_coulomb)
    shows_friction = (modelled_friction > 0) & (np.abs(friction) > MIN_FRICTION_FRACTION * modelled_friction)

    # In these three, 0 stands for a sign that is not shown.
    signs_by_gravity = np.where(shows_gravity, np.sign(static_torque * gravity), 0)
    signs_by_friction = np.where(shows_friction, np.sign(friction), 0)
    shown_signs = np.where(shows_gravity, signs_by_gravity, signs_by_friction)

    is_shown = shown_signs != 0
    first_shown_sign = shown_signs[is_shown][0]
    signs = np.where(is_shown, shown_signs, first_shown_sign).astype(int)

    is_contradicted = (signs_by_gravity * signs_by_friction < 0).any()
    can_fill_in = is_shown.all() or (signs == first_shown_sign).all()
    sign_finding = _judge_signs(signs, is_shown, holds=can_fill_in and not is_contradicted)

    scale = _fit_scale((signs * static_torque)[shows_gravity], gravity[shows_gravity])
    scale_finding = _judge_scale("torque scale", scale, JOINT_SCALES, "the arm's own weight")
    return JointCalibration(signs.tolist(), scale, [sign_finding, scale_finding])


def calibrate_sensor(arm: Arm, pushed: Swings, torque_signs: Array) -> SensorCalibration:
    """Find the sensor's sign, scale and rotation about its axis, by comparing a push with the joint torques.

    The reading is split into w_xy across the sensor's axis and w_z along it, and least squares fits

        τ_ext = Jᵀ·(a·w_xy + b·Rz(90°)·w_xy + c·w_z)

    The sign is that of c. The yaw error is the angle of (a, b), and the scale is the inverse of its length.
    """
    wrench = pushed.ft - pushed.ft.mean(axis=0)
    axial_push = wrench[:, 2].std()
    lateral_push = np.linalg.norm(wrench[:, :2].std(axis=0))
    if min(axial_push, lateral_push) < MIN_PUSH:
        finding = Finding("wrist sensor", False, "it felt no firm push, both along its axis and across it")
        return SensorCalibration(sign=1, scale=1.0, finding=finding)

    a, b, c = _fit_sensor_gains(arm, pushed, wrench, torque_signs)
    sign = 1 if c > 0 else -1
    yaw_error = math.atan2(sign * b, sign * a)
    lateral_scale = 1 / max(math.hypot(a, b), _MIN_GAIN)
    axial_scale = 1 / max(abs(c), _MIN_GAIN)

    is_aligned = abs(yaw_error) < MAX_YAW_ERROR
    holds = is_aligned and JOINT_SCALES.contains(lateral_scale) and JOINT_SCALES.contains(axial_scale)
    measured = f"sign {sign:+d}, {lateral_scale:.2f} times what the joints felt, turned by {yaw_error:.2f} rad"
    if not is_aligned and arm.sensor is not None:
        measured += f"; set yaw = {arm.sensor.yaw + yaw_error:.2f} in its file"
    return SensorCalibration(sign, round(lateral_scale, 3), Finding("wrist sensor", holds, measured))


def weigh_by_joints(arm: Arm, free: Swings, loaded: Swings, mass: float, signs: Array) -> tuple[float, Finding]:
    """The scale of the joint torques, from their change under a known mass (kg) on the tool point."""
    free_torque, _ = _static_torque_and_friction(free)
    loaded_torque, _ = _static_torque_and_friction(loaded)
    _, (jacobian,) = tool_poses(arm.chain, np.median(loaded.q, axis=0))
    weight = mass * np.array(arm.robot.gravity)

    scale = _fit_scale((loaded_torque - free_torque) * signs, -jacobian[:3].T @ weight)
    return scale, _judge_scale("weighed by the joints", scale, JOINT_SCALES, f"{mass:g} kg")


def weigh_by_sensor(arm: Arm, free: Swings, loaded: Swings, mass: float, sign: int) -> tuple[float, Finding]:
    """The scale of the wrist sensor, from the change of its force under a known mass (kg) on the tool point."""
    change = np.median(loaded.ft, axis=0) - np.median(free.ft, axis=0)
    (pose,), _ = tool_poses(arm.chain, np.median(loaded.q, axis=0))
    weight = mass * np.array(arm.robot.gravity)

    scale = _fit_scale(sensor_force_in_base(arm, pose, sign * change[:3]), weight)
    return scale, _judge_scale("weighed by the sensor", scale, WEIGHED_SENSOR_SCALES, f"{mass:g} kg")


def _static_torque_and_friction(swings: Swings) -> tuple[Array, Array]:
    """Each joint's torque without friction, and its friction. Both are (joints,), in Nm, with the vendor's signs."""
    min_speed = MIN_SPEED_FRACTION * np.abs(swings.dq_ref).max(axis=0)
    moves_forward = swings.dq_ref > min_speed
    moves_backward = swings.dq_ref < -min_speed

    static_torques = []
    frictions = []
    for number in np.unique(swings.number):
        in_swing = (swings.number == number)[:, None]
        forward = _mean_where(swings.tau, in_swing & moves_forward)
        backward = _mean_where(swings.tau, in_swing & moves_backward)
        static_torques.append((forward + backward) / 2)
        frictions.append((forward - backward) / 2)
    return np.median(static_torques, axis=0), np.median(frictions, axis=0)


def _mean_where(values: Array, chosen: Flags) -> Array:
    """The mean of each column's chosen entries, or 0 for a column that has none."""
    return np.asarray((values * chosen).sum(axis=0) / np.maximum(chosen.sum(axis=0), 1))


def _gravity_torques(arm: Arm, q: Array) -> Array:
    """g (rows, joints), in Nm, at the postures `q` (rows, joints)."""
    return ModelTerms(arm, q, np.zeros_like(q)).gravity


def _torque_error_std(arm: Arm) -> Array:
    """By how much (Nm) each joint's static torque may differ from the model's, going by the robot file."""
    robot = arm.robot
    offset = robot.per_joint(robot.realism.torque_offset)
    drift = robot.per_joint(robot.realism.torque_wander)
    return np.asarray(np.hypot(offset, drift) + com_error_torques(arm))


def _fit_sensor_gains(arm: Arm, pushed: Swings, wrench: Array, torque_signs: Array) -> Array:
    """a, b and c of `calibrate_sensor`, for the sensor's `wrench` (ticks, 6)."""
    fx, fy, fz, mx, my, mz = wrench.T
    zero = np.zeros(len(wrench))
    lateral = np.column_stack([fx, fy, zero, mx, my, zero])
    lateral_rotated = np.column_stack([-fy, fx, zero, -my, mx, zero])
    axial = np.column_stack([zero, zero, fz, zero, zero, mz])

    # (ticks, joints, 4): the three regressors, and then the torque that they must explain.
    regressors = [_joint_torques(arm, pushed.q, component) for component in (lateral, lateral_rotated, axial)]
    tau_ext = _gravity_torques(arm, pushed.q) - torque_signs * pushed.tau
    system = np.stack([*regressors, tau_ext], axis=2)

    for j in range(arm.joint_count):
        system[:, j] = _without_swing_torques(system[:, j], pushed.q[:, j], pushed.dq_ref[:, j])

    # A stronger joint has larger errors, and so counts for less.
    torque_limits = arm.robot.per_joint(arm.robot.limits.torque)
    rows = (system / torque_limits[:, None] ** 0.5).reshape(-1, 4)
    gains, *_ = np.linalg.lstsq(rows[:, :-1], rows[:, -1])
    return gains


def _without_swing_torques(torques: Array, q: Array, dq: Array) -> Array:
    """One joint's `torques` (ticks, columns), less all that its swing could explain. What remains is the push."""
    offset = np.ones(len(dq))
    coulomb_friction = np.sign(dq)
    viscous_friction = dq
    inertia = q - q.mean()  # in a sinusoid, the acceleration is proportional to this
    basis = np.column_stack([offset, coulomb_friction, viscous_friction, inertia])
    coefficients, *_ = np.linalg.lstsq(basis, torques)
    return np.asarray(torques - basis @ coefficients)


def _joint_torques(arm: Arm, q: Array, wrenches: Array) -> Array:
    """Jᵀ·w (ticks, joints), for `wrenches` (ticks, 6) in the sensor's axes and about its face."""
    without_payload = Arm(arm.robot, arm.sensor)
    poses, jacobians = tool_poses(without_payload.chain, q)
    to_base = Rotation.from_quat(poses[:, 3:], scalar_first=True) * Rotation.from_matrix(arm.sensor_in_mount[:3, :3])
    in_base = np.hstack([to_base.apply(wrenches[:, :3]), to_base.apply(wrenches[:, 3:])])
    return np.asarray(np.einsum("taj,ta->tj", jacobians, in_base))


def _fit_scale(reading: Array, known: Array) -> float:
    """The least-squares s in reading = s·known, to three decimals."""
    return round(float(reading @ known / (known @ known)), 3)


def _judge_scale(name: str, scale: float, allowed: Interval, reference: str) -> Finding:
    holds = allowed.contains(scale)
    measured = f"{scale:.2f} times {reference}"
    if not holds:
        measured += f", outside {allowed.low:g} to {allowed.high:g}; check the payload"
    return Finding(name, holds, measured)


def _judge_signs(signs: Array, is_shown: Flags, holds: bool) -> Finding:
    symbols = []
    for sign, shown in zip(signs, is_shown, strict=True):
        symbol = "+" if sign > 0 else "-"
        symbols.append(symbol if shown else f"{symbol}?")

    measured = " ".join(symbols)
    if not holds:
        measured += ", but weight and friction disagree"
    elif not is_shown.all():
        measured += " (? as the others)"
    return Finding("torque signs", holds, measured)
