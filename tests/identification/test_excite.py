import numpy as np
from helpers import assert_within_limits
from numpy.testing import assert_allclose

from pliant.robots.arm import Arm
from pliant.robots.dynamics.surface_points import Surface


def test_the_excitation_is_within_the_limits_and_clear_of_the_floor_and_the_arm(ur5_excitation):
    arm = Arm.assemble("ur5")
    path = ur5_excitation.q
    assert_within_limits(arm.robot, path, 0.01)
    assert_allclose(path[[0, -1]], [arm.robot.home] * 2, atol=1e-9)
    assert np.ptp(path, axis=0).min() > 0.5
    assert ur5_excitation.condition < 100

    surface = Surface.of(arm)
    for q in path[::40]:
        points = surface.at(q)[0]
        assert points[surface.links >= 2, 2].min() > 0.09
        upper_arm = points[surface.links <= 1][::9]
        wrist = points[surface.links >= 4][::3]
        assert np.linalg.norm(upper_arm[:, None] - wrist, axis=2).min() > 0.02
