"""The signs and scales of an arm's readings, from small swings of its joints.

Over a swing, a joint's mean torque is the known weight of the links and the payload, and the difference between
the two ways is friction, which opposes the motion. Medians over the swings leave out those that were disturbed.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.core.types import Array
from pliant.estimators.contact.wrench_map import centre_errors
from pliant.robots.arm import Arm
from pliant.robots.commissioning_record import CommissioningRecord
from pliant.robots.dynamics.kinematics import tool_poses
from pliant.robots.dynamics.model_terms import ModelTerms

SWING_PERIOD = 0.8  # s
SCALES = (0.7, 1.4)
WEIGHED_SENSOR_SCALES = (0.9, 1.1)
MOST_YAW, LEAST_PUSH = 0.25, 3.0  # rad; N RMS, both along the sensor's axis and across it


@dataclass(frozen=True)
class Finding:
    name: str
    holds: bool
    measured: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "holds", bool(self.holds))  # NumPy's is no JSON


@dataclass(frozen=True)
class Swings:
    """A row per tick: the number of the swing, and the readings with the vendor's signs."""

    number: Array
    q: Array
    dq_ref: Array
    tau: Array
    ft: Array

    def both_ways(self) -> tuple[Array, Array]:
        """Each joint's torque without friction, and its friction (Nm)."""
        ways = np.sign(self.dq_ref) * (np.abs(self.dq_ref) > 0.4 * np.abs(self.dq_ref).max(axis=0))
        means = np.array(
            [
                [
                    (self.tau * chosen).sum(axis=0) / np.maximum(chosen.sum(axis=0), 1)
                    for chosen in ((self.number == k) & (ways == way) for way in (1, -1))
                ]
                for k in np.unique(self.number)
            ]
        )
        return np.median(means.mean(axis=1), axis=0), np.median(means[:, 0] - means[:, 1], axis=0) / 2


def joint_signs(arm: Arm, swings: Swings) -> tuple[list[int], float, list[Finding]]:
    """A joint that shows neither weight nor friction gets the sign of the others, if they all agree."""
    robot = arm.robot
    errors = arm.robot.realism
    (mean, friction) = swings.both_ways()
    q = np.median(swings.q, axis=0)[None]
    weight = ModelTerms(arm, q, 0 * q).gravity[0]
    doubt = np.hypot(robot.per_joint(errors.torque_offset), robot.per_joint(errors.torque_wander)) + centre_errors(arm)
    is_loaded = np.abs(weight) > 3 * doubt
    expected = arm.in_measured_torque(robot.friction.motor_coulomb)
    if not is_loaded.any():
        return (
            [1] * len(weight),
            1.0,
            [Finding("torque signs", False, "no joint carries enough weight; reach further out")],
        )
    by_weight = np.sign(mean * weight) * is_loaded
    by_friction = np.sign(friction) * ((expected > 0) & (np.abs(friction) > 0.3 * expected))
    found = np.where(is_loaded, by_weight, by_friction)
    common = found[found != 0]
    is_sure = not (by_weight * by_friction < 0).any() and (found.all() or (common == common[0]).all())
    result = np.where(found != 0, found, common[0]).astype(int)
    shown = " ".join(("+" if sign > 0 else "-") + "?" * int(own == 0) for sign, own in zip(result, found, strict=True))
    shown += " (? as the others)" * (not found.all()) if is_sure else ", but weight and friction disagree"
    scale, finding = _scale(
        "torque scale", (result * mean)[is_loaded], weight[is_loaded], SCALES, "the arm's own weight"
    )
    return result.tolist(), scale, [Finding("torque signs", bool(is_sure), shown), finding]


def sensor_sign(arm: Arm, swings: Swings, torque_signs: Array) -> tuple[int, float, Finding]:
    """Fit the joint torques of a push to the sensor's wrench, turned about its axis by any angle and scaled."""
    wrench = swings.ft - swings.ft.mean(axis=0)
    n = arm.joint_count
    if min(wrench[:, 2].std(), np.linalg.norm(wrench[:, :2].std(axis=0))) < LEAST_PUSH:
        return 1, 1.0, Finding("wrist sensor", False, "it felt no firm push, both along its axis and across it")
    turned = np.column_stack(
        [-wrench[:, 1], wrench[:, 0], 0 * wrench[:, 2], -wrench[:, 4], wrench[:, 3], 0 * wrench[:, 5]]
    )
    parts = [
        _torques_of(arm, swings.q, part) for part in (wrench * [1, 1, 0, 1, 1, 0], turned, wrench * [0, 0, 1, 0, 0, 1])
    ]
    gravity = ModelTerms(arm, swings.q, 0 * swings.q).gravity
    columns = np.stack([*parts, gravity - torque_signs * swings.tau], axis=2)
    for j in range(n):  # offset, friction and inertia are no part of the push
        speed = swings.dq_ref[:, j]
        own = np.column_stack([np.ones(len(speed)), np.sign(speed), speed, swings.q[:, j] - swings.q[:, j].mean()])
        columns[:, j] -= own @ np.linalg.lstsq(own, columns[:, j])[0]
    rows = (columns / arm.robot.per_joint(arm.robot.limits.torque)[:, None] ** 0.5).reshape(-1, 4)
    straight, across, axial = np.linalg.lstsq(rows[:, :3], rows[:, 3])[0]
    sign = 1 if axial > 0 else -1
    yaw = math.atan2(sign * across, sign * straight)
    scale = 1 / max(math.hypot(straight, across), 1e-9)
    holds = abs(yaw) < MOST_YAW and all(SCALES[0] < value < SCALES[1] for value in (scale, 1 / max(abs(axial), 1e-9)))
    measured = f"sign {sign:+d}, {scale:.2f} times what the joints felt, turned by {yaw:.2f} rad"
    if abs(yaw) >= MOST_YAW and arm.sensor:
        measured += f"; set yaw = {arm.sensor.yaw + yaw:.2f} in its file"
    return sign, round(scale, 3), Finding("wrist sensor", holds, measured)


def weigh(
    arm: Arm, free: Swings, loaded: Swings, mass: float, record: CommissioningRecord
) -> tuple[dict[str, float], list[Finding]]:
    """The scales that a known weight (kg) on the tool point gives."""
    (pose,), (jacobian,) = tool_poses(arm.chain, np.median(loaded.q, axis=0))
    force = mass * np.array(arm.robot.gravity)
    change = (loaded.both_ways()[0] - free.both_ways()[0]) * record.torque_signs
    scale, finding = _scale("weighed by the joints", change, -jacobian[:3].T @ force, SCALES, f"{mass:g} kg")
    if not arm.sensor:
        return {"torque_scale": scale}, [finding]
    felt = (record.sensor_sign or 1) * (np.median(loaded.ft, axis=0) - np.median(free.ft, axis=0))[:3]
    felt = Rotation.from_quat(pose[3:], scalar_first=True).apply(arm.sensor_in_mount[:3, :3] @ felt)
    sensor_scale, sensor_finding = _scale("weighed by the sensor", felt, force, WEIGHED_SENSOR_SCALES, f"{mass:g} kg")
    return {"torque_scale": scale, "sensor_scale": sensor_scale}, [finding, sensor_finding]


def _scale(name: str, read: Array, known: Array, allowed: tuple[float, float], of: str) -> tuple[float, Finding]:
    scale = round(float(read @ known / (known @ known)), 3)
    holds = allowed[0] < scale < allowed[1]
    return scale, Finding(
        name,
        holds,
        f"{scale:.2f} times {of}" + f", outside {allowed[0]:g} to {allowed[1]:g}; check the payload" * (not holds),
    )


def _torques_of(arm: Arm, q: Array, wrenches: Array) -> Array:
    """The joint torques (rows, joints) of wrenches in the sensor's axes, about its face."""
    poses, jacobians = tool_poses(Arm(arm.robot, arm.sensor).chain, q)
    to_base = Rotation.from_quat(poses[:, 3:], scalar_first=True) * Rotation.from_matrix(arm.sensor_in_mount[:3, :3])
    in_base = np.hstack([to_base.apply(wrenches[:, :3]), to_base.apply(wrenches[:, 3:])])
    return np.asarray(np.einsum("taj,ta->tj", jacobians, in_base))
