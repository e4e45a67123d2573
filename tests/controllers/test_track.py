import numpy as np
from helpers import PerfectArm
from numpy.testing import assert_allclose

from pliant.robots.dynamics.kinematics import tool_poses


def test_track_follows_a_moving_reference_exactly(robot):
    arm = PerfectArm("track", robot)
    centre = arm.reference.copy()
    for angle in 2 * np.pi * (np.arange(1000) / 1000) ** 2:
        arm.reference = centre + 0.05 * np.array([np.cos(angle) - 1, np.sin(angle), 0, 0, 0, 0, 0])
        arm.push([0], arm.dt)
        assert_allclose(tool_poses(arm.arm.chain, arm.q)[0][0, :3], arm.reference[:3], atol=1e-6)
