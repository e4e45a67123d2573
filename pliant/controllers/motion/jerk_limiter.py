"""Joint commands that keep within the limits of position, speed, acceleration and jerk."""

import math

import numpy as np

from pliant.core.types import Array, Flags, Record, Records, record_type
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import clip
from pliant.robots.robot import Robot

_JOINT = record_type(
    lower=float,
    upper=float,
    max_speed=float,
    max_acceleration=float,
    max_jerk=float,
    position=float,
    velocity=float,
    acceleration=float,
    last_target=float,
)


def limited_joints(robot: Robot, count: int, share: float = 1.0, margin: float = 0.0) -> Records:
    """Command states (arms, joints) that use `share` of each rate and stay `margin` rad from the ends."""
    joints = np.zeros((count, robot.joint_count), _JOINT)
    limits = robot.limits
    joints["lower"] = robot.per_joint(limits.lower) + margin
    joints["upper"] = robot.per_joint(limits.upper) - margin
    for name in ("speed", "acceleration", "jerk"):
        joints[f"max_{name}"] = share * robot.per_joint(getattr(limits, name))
    return joints


def rest_arms_at(joints: Records, arms: Flags, q: Array) -> None:
    """Put the commands of the chosen arms at rest, at their rows of `q` (arms, joints)."""
    joints["position"][arms] = joints["last_target"][arms] = q[arms]
    joints["velocity"][arms] = joints["acceleration"][arms] = 0


@kernel
def rest_at(joint: Record, position: float) -> None:
    joint.position = joint.last_target = position
    joint.velocity = joint.acceleration = 0.0


@kernel
def max_stopping_speed(distance: float, braking: float, reaction: float) -> float:
    """The highest v that stops within `distance`: v·reaction + v²/(2·braking) = distance."""
    lead = braking * reaction
    return 2.0 * braking * distance / (lead + math.sqrt(lead**2 + 2.0 * braking * distance)) if distance > 0 else 0.0


@kernel
def _stopping_speed(joint: Record, distance: float, dt: float) -> float:
    # Half the braking is held in reserve, and the reaction covers turning the acceleration round.
    reaction = 2.0 * dt + 3.0 * joint.max_acceleration / joint.max_jerk
    return max_stopping_speed(distance, 0.5 * joint.max_acceleration, reaction)


@kernel
def velocity_range(joint: Record, dt: float) -> tuple[float, float]:
    """The velocities from which the joint still stops before its ends. Zero is always among them."""
    down = _stopping_speed(joint, joint.position - joint.lower, dt)
    up = _stopping_speed(joint, joint.upper - joint.position, dt)
    return -min(joint.max_speed, down), min(joint.max_speed, up)


@kernel
def step_velocity(joint: Record, wanted: float, dt: float) -> None:
    """Move one tick at the wanted velocity if the limits allow it, otherwise as near to it as they do."""
    low, high = velocity_range(joint, dt)
    change = clip(wanted, low, high) - joint.velocity
    jerk = joint.max_jerk
    most = joint.max_acceleration
    acceleration = change / dt
    if abs(acceleration - joint.acceleration) > jerk * dt:
        acceleration = math.copysign(max_stopping_speed(abs(change), jerk, dt), change)
    # Ease off in time to meet the speed limit, or the speed at which an end is still safe.
    floor = -min(most, max_stopping_speed(joint.velocity - low, jerk, dt))
    ceiling = min(most, max_stopping_speed(high - joint.velocity, jerk, dt))
    acceleration = clip(acceleration, floor, ceiling)
    joint.acceleration = clip(acceleration, joint.acceleration - jerk * dt, joint.acceleration + jerk * dt)
    joint.velocity += dt * joint.acceleration
    joint.position += dt * joint.velocity


@kernel
def brake(joints: Records, dt: float) -> None:
    """Move all joints (arms, joints) one tick, slowing as hard as their limits allow."""
    for i in range(len(joints)):
        for j in range(joints.shape[1]):
            step_velocity(joints[i, j], 0.0, dt)
            joints[i, j].last_target = joints[i, j].position


@kernel
def track_position(joints: Records, targets: Array, dt: float, commands: Array) -> bool:
    """Follow targets (arms, joints): exactly where they are feasible, and without overshoot after a jump.

    Return False, and change nothing, if a target is not finite.
    """
    for value in targets.flat:
        if not math.isfinite(value):
            return False
    for i in range(len(joints)):
        for j in range(joints.shape[1]):
            joint = joints[i, j]
            target = clip(targets[i, j], joint.lower, joint.upper)
            behind = joint.last_target - joint.position
            catching_up = math.copysign(_stopping_speed(joint, abs(behind), dt), behind)
            step_velocity(joint, (target - joint.last_target) / dt + catching_up, dt)
            joint.last_target = target
            commands[i, j] = joint.position
    return True
