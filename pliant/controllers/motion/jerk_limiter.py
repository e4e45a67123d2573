"""Joint commands that keep within the limits of position, speed, acceleration and jerk.

Each joint's command is a chain of integrators, whose acceleration a is chosen anew at each tick:

    |a⁺ - a| ≤ max_jerk·dt,    v⁺ = v + dt·a⁺,    q⁺ = q + dt·v⁺

One braking curve, `max_stopping_speed`, serves at two levels. It bounds v, so that q stops before the end of its range.
It also bounds a, so that v levels off at its own bound without overshoot.
"""

import math

import numpy as np

from pliant.core.types import Array, Flags, Record, Records, record_type
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import clip
from pliant.robots.robot import Robot

BRAKING_FRACTION = 0.5  # of the acceleration limit, with which a stop is planned; the rest is held in reserve

_JOINT = record_type(
    lower=float,  # rad
    upper=float,  # rad
    max_speed=float,  # rad/s
    max_acceleration=float,  # rad/s²
    max_jerk=float,  # rad/s³
    position=float,  # rad, as commanded
    velocity=float,  # rad/s, as commanded
    acceleration=float,  # rad/s², as commanded
    last_target=float,  # rad, as given to `track_position` a tick ago
)


def limited_joints(robot: Robot, num_arms: int, fraction: float = 1.0, margin: float = 0.0) -> Records:
    """The limits and the command of every joint, as records (arms, joints).

    Args:
        robot: The robot whose limits apply.
        num_arms: The size of the batch.
        fraction: The fraction of the limits of speed, acceleration and jerk that may be used.
        margin: How far to stay from the ends of each joint's range, in rad.
    """
    limits = robot.limits
    joints = np.zeros((num_arms, robot.joint_count), _JOINT)
    joints["lower"] = robot.per_joint(limits.lower) + margin
    joints["upper"] = robot.per_joint(limits.upper) - margin
    joints["max_speed"] = fraction * robot.per_joint(limits.speed)
    joints["max_acceleration"] = fraction * robot.per_joint(limits.acceleration)
    joints["max_jerk"] = fraction * robot.per_joint(limits.jerk)
    return joints


def rest_arms_at(joints: Records, arms: Flags, q: Array) -> None:
    """Put the commands of the chosen arms at rest, at their rows of `q` (arms, joints)."""
    joints["position"][arms] = q[arms]
    joints["last_target"][arms] = q[arms]
    joints["velocity"][arms] = 0
    joints["acceleration"][arms] = 0


@kernel
def max_stopping_speed(distance: float, deceleration: float, reaction_time: float) -> float:
    """The highest speed v that stops within `distance`: v·reaction_time + v²/(2·deceleration) = distance."""
    if distance > 0:
        # This form of the quadratic's root does not cancel at small distances.
        b = deceleration * reaction_time
        return 2.0 * deceleration * distance / (b + math.sqrt(b**2 + 2.0 * deceleration * distance))
    return 0.0


@kernel
def _joint_stopping_speed(joint: Record, distance: float, dt: float) -> float:
    """The highest speed (rad/s) from which a joint stops within `distance` (rad), whatever its acceleration."""
    reaction_time = 2.0 * dt + 3.0 * joint.max_acceleration / joint.max_jerk  # covers turning the acceleration round
    return max_stopping_speed(distance, BRAKING_FRACTION * joint.max_acceleration, reaction_time)


@kernel
def velocity_range(joint: Record, dt: float) -> tuple[float, float]:
    """The lowest and the highest velocity from which the joint stops before its ends. Zero always lies between."""
    toward_lower = _joint_stopping_speed(joint, joint.position - joint.lower, dt)
    toward_upper = _joint_stopping_speed(joint, joint.upper - joint.position, dt)
    return -min(joint.max_speed, toward_lower), min(joint.max_speed, toward_upper)


@kernel
def step_velocity(joint: Record, v_desired: float, dt: float) -> None:
    """Move one tick at `v_desired` (rad/s) if the limits allow that, and otherwise as near to it as they do."""
    jerk = joint.max_jerk
    max_change = jerk * dt  # of the acceleration, in one tick
    v_min, v_max = velocity_range(joint, dt)
    v_error = clip(v_desired, v_min, v_max) - joint.velocity

    # Close the error in this tick if the jerk allows. Otherwise aim for an acceleration that can fade as it closes.
    a = v_error / dt
    if abs(a - joint.acceleration) > max_change:
        a = math.copysign(max_stopping_speed(abs(v_error), jerk, dt), v_error)

    # Ease off in time to meet v_min or v_max.
    a_min = -min(joint.max_acceleration, max_stopping_speed(joint.velocity - v_min, jerk, dt))
    a_max = min(joint.max_acceleration, max_stopping_speed(v_max - joint.velocity, jerk, dt))
    a = clip(a, a_min, a_max)

    joint.acceleration = clip(a, joint.acceleration - max_change, joint.acceleration + max_change)
    joint.velocity += dt * joint.acceleration
    joint.position += dt * joint.velocity


@kernel
def brake(joints: Records, dt: float) -> None:
    """Move all joints (arms, joints) one tick, slowing as hard as their limits allow."""
    for i in range(len(joints)):
        for j in range(joints.shape[1]):
            joint = joints[i, j]
            step_velocity(joint, 0.0, dt)
            joint.last_target = joint.position


@kernel
def track_position(joints: Records, targets: Array, dt: float, commands: Array) -> bool:
    """Move one tick toward `targets`, and write the new positions to `commands`. All are (arms, joints).

    Feasible targets are followed exactly, and a jump is followed without overshoot. Return False, and change nothing,
    if a target is not finite.
    """
    for value in targets.flat:
        if not math.isfinite(value):
            return False

    for i in range(len(joints)):
        for j in range(joints.shape[1]):
            joint = joints[i, j]
            target = clip(targets[i, j], joint.lower, joint.upper)
            target_velocity = (target - joint.last_target) / dt
            lag = joint.last_target - joint.position
            catch_up_velocity = math.copysign(_joint_stopping_speed(joint, abs(lag), dt), lag)

            step_velocity(joint, target_velocity + catch_up_velocity, dt)
            joint.last_target = target
            commands[i, j] = joint.position
    return True
