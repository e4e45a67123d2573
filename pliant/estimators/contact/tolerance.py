"""How much external torque an observer may report on an untouched arm, judged from the robot file alone."""

import math
from typing import NamedTuple

import numpy as np

from pliant.core.types import Array
from pliant.robots.arm import Arm
from pliant.robots.dynamics.friction import joint_friction

_SENSOR_SIGMAS = 3  # standard deviations of the torque reading's errors that are tolerated
_UNSAMPLED_TORQUE = 0.005  # fraction of the torque limit, for what the servo does between two ticks


class Tolerance(NamedTuple):
    """With nothing touching, a joint's residual stays within about √(fixed² + (per_gravity·g)²).

    g is the joint's gravity torque.
    """

    fixed: Array  # (joints,) Nm
    per_gravity: Array  # (joints,) Nm per Nm


def torque_tolerance(arm: Arm) -> Tolerance:
    """The tolerance of an observer that reads the joint torques.

    It covers the dry friction in those torques, whose sign is unknown at rest, and the errors that the file states.
    """
    robot = arm.robot
    errors = robot.realism
    breakaway = _breakaway_ratio(arm)

    coulomb = breakaway * arm.in_measured_torque(robot.friction.motor_coulomb, robot.friction.link_coulomb)
    sensor_stds = [robot.per_joint(std) for std in (errors.torque_offset, errors.torque_wander, errors.torque_noise)]
    sensor_error = _SENSOR_SIGMAS * np.linalg.norm(sensor_stds, axis=0)
    fixed = np.linalg.norm([coulomb, sensor_error, com_error_torques(arm)], axis=0)

    load_friction = breakaway * arm.in_measured_torque(robot.friction.motor_load, robot.friction.link_load)
    per_gravity = math.hypot(errors.torque_gain_error, errors.mass_error) + load_friction
    return Tolerance(fixed, per_gravity)


def servo_tolerance(arm: Arm) -> Tolerance:
    """The tolerance of an observer that reads only the servo's error.

    All the friction counts, on both sides of the gear. It counts once more for the friction at the start, which the
    observer takes for a part of the servo's integral term.
    """
    robot = arm.robot
    friction = joint_friction(arm, measured_only=False)
    friction_ratio = _breakaway_ratio(arm) + 1

    unsampled = _UNSAMPLED_TORQUE * robot.per_joint(robot.limits.torque)
    fixed = np.linalg.norm([friction_ratio * friction["coulomb"], com_error_torques(arm), unsampled], axis=0)
    per_gravity = robot.realism.mass_error + friction_ratio * friction["load"]
    return Tolerance(fixed, per_gravity)


def com_error_torques(arm: Arm) -> Array:
    """The gravity torque that the errors of the links' centres of mass can put on each joint, (joints,) in Nm."""
    masses = np.array([link.mass for link in arm.links])
    # A joint carries every link beyond it. Their errors are independent, so the masses add in quadrature.
    carried_mass = np.sqrt(np.cumsum(masses[::-1] ** 2)[::-1])
    return np.asarray(arm.robot.realism.com_error * carried_mass * np.linalg.norm(arm.robot.gravity))


def _breakaway_ratio(arm: Arm) -> Array:
    """The largest dry friction of each joint, over its nominal sliding friction."""
    robot = arm.robot
    return robot.per_joint(robot.friction.stiction) * (1 + robot.realism.friction_error)
