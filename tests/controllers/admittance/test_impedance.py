import numpy as np
import pytest
from helpers import PerfectArm, assert_within_limits, rotation
from numpy.testing import assert_allclose

from pliant.controllers import Impedance


def test_the_papers_gains_are_critically_damped():
    arm = PerfectArm(Impedance.preset("roveda"), dt=0.001)
    offset = arm.push([4, 0, 0, 0, 5, 0], 2)
    time = 0.001 * np.arange(1, 2001)
    for axis, final, pole in ((0, 0.002, 20), (4, 0.05, 10**0.5)):
        assert_allclose(offset[:, axis], final * (1 - (1 + pole * time) * np.exp(-pole * time)), atol=0.015 * final)


def test_for_small_angles_the_spring_is_that_of_euler_angles():
    arm = PerfectArm(Impedance.preset("roveda"))
    arm.push([0, 0, 0, 1, -2, 1.5], 4)
    start = rotation(arm.reference)
    assert_allclose(
        (start.inv() * rotation(arm.pose)).as_euler("XYZ"), start.inv().apply([1, -2, 1.5]) / 100, atol=3e-4
    )


def test_without_a_spring_it_does_not_coast():
    arm = PerfectArm(Impedance(stiffness=0, threshold=0))
    arm.push([10], 0.1)
    assert_allclose(arm.push([0], 2)[-1, 0], 10 * 0.1 / 150, rtol=0.01)


def test_it_stays_regular_through_a_quarter_turn():
    arm = PerfectArm(Impedance(stiffness=(400, 2), threshold=0), "ur5", 0.008)
    assert_allclose(arm.push([0, 0, 0, 0, 0, 3.6], 5)[-1], [0, 0, 0, 0, 0, 1.8], atol=0.01)
    assert_within_limits(arm.arm.robot, np.array(arm.path), arm.dt)


@pytest.mark.parametrize("gains", [{"damping": (100, 3)}, {"stiffness": 0}])
def test_a_ratio_that_can_have_no_effect_gives_a_warning(gains):
    with pytest.warns(UserWarning, match="ratio has no effect"):
        Impedance(ratio=0.7, **gains)
