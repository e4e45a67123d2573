"""Recognising a planar arm with two revolute joints (a 2R) by its geometry, whatever its name and link lengths."""

import numpy as np

from pliant.robots.arm import Arm
from pliant.robots.dynamics.surface_points import joint_frames
from pliant.robots.robot import Robot

PENDULUM_AXIS = (0.0, -1.0, 0.0)  # a positive rotation about it swings a hanging link toward +x
_TOLERANCE = 0.01  # rad, which allows for angles that a file has rounded


def is_double_pendulum(robot: Robot) -> bool:
    """Whether the robot is mounted like the 2R of De Luca and Mattone.

    Both joints turn about PENDULUM_AXIS, and both links hang straight down at q = 0.
    """
    if robot.joint_count != 2:
        return False
    arm = Arm(robot)
    shoulder, elbow = joint_frames(arm, np.zeros(2))
    flange = elbow @ arm.flange

    for joint, link_end in ((shoulder, elbow), (elbow, flange)):
        axis = joint[:3, 2]
        x, _, z = link_end[:3, 3] - joint[:3, 3]
        hangs_down = abs(x) < _TOLERANCE * -z
        if not hangs_down or np.linalg.norm(axis - PENDULUM_AXIS) >= _TOLERANCE:
            return False
    return True
