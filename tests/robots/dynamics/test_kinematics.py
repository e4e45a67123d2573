import numpy as np
from helpers import rotation
from numpy.testing import assert_allclose

from pliant import Robot
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import tool_poses
from pliant.robots.geometry import Geometry


def test_the_jacobian_matches_finite_differences(robot, lopsided_payload):
    arm = Arm.assemble(robot, payload=lopsided_payload)
    q = np.random.default_rng(1).uniform(-2, 2, arm.joint_count)
    step = 1e-6
    nudges = step * np.eye(arm.joint_count)
    after, _ = tool_poses(arm.chain, q + nudges)
    before, _ = tool_poses(arm.chain, q - nudges)
    translations = after[:, :3] - before[:, :3]
    rotvecs = (rotation(after) * rotation(before).inv()).as_rotvec()

    _, jacobians = tool_poses(arm.chain, q)
    assert_allclose(jacobians[0], np.hstack([translations, rotvecs]).T / (2 * step), atol=1e-8)


def test_joints_given_by_origin_and_axis_follow_the_urdf_rule():
    geometry = Geometry(
        convention="origins", xyz=[(0, 0, 0.2)] + [(0.1, 0, 0)] * 5, rpy=[(0, 0, 0)] * 6, axis=[(0, 2, 0)] * 6
    )
    arm = Arm(Robot.load("ur5").replace(geometry=geometry))
    poses, _ = tool_poses(arm.chain, [-np.pi / 2, 0, 0, 0, 0, 0])
    assert_allclose(poses[0, :3], [0, 0, 0.7], atol=1e-12)
