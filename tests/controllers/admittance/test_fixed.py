import numpy as np
import pytest
from helpers import PerfectArm, assert_within_limits, rotation
from numpy.testing import assert_allclose
from scipy import signal
from scipy.spatial.transform import Rotation

from pliant.controllers import Admittance


@pytest.mark.parametrize("axis", range(6))
def test_each_axis_is_a_mass_on_a_spring_and_a_damper(robot, axis):
    mass_damping_stiffness = (10, 60, 200) if axis < 3 else (0.4, 2, 8)
    load = 10 if axis < 3 else 1
    arm = PerfectArm(Admittance(mass=(10, 0.4), damping=(60, 2), stiffness=(200, 8), threshold=0), robot)
    offset = arm.push(load * np.eye(6)[axis], 2)
    _, unit_response = signal.step(([1], mass_damping_stiffness), T=arm.dt * np.arange(len(offset) + 1))
    expected = load * unit_response[1:]
    assert_allclose(offset, np.outer(expected, np.eye(6)[axis]), atol=0.01 * expected.max())


def test_full_matrices_couple_the_axes():
    stiffness = np.diag([300.0, 300, 300, 10, 10, 10])
    stiffness[0, 1] = stiffness[1, 0] = 150
    offset = PerfectArm(Admittance(stiffness=stiffness, threshold=0)).push([9, 0, 0], 6)[-1]
    assert_allclose(offset, np.linalg.solve(stiffness, [9, 0, 0, 0, 0, 0]), atol=1e-4)


def test_masked_axes_do_not_yield():
    offset = PerfectArm(Admittance(axes="y rz")).push([9, 9, 9, 1, 1, 1], 1)[-1]
    assert (offset[[1, 5]] > 0.02).all()
    assert_allclose(offset[[0, 2, 3, 4]], 0, atol=1e-6)


def test_a_turned_frame_gives_the_same_response_in_that_frame():
    gains = {"mass": (5, 20, 40, 1, 2, 3), "threshold": 0}
    frame = Rotation.from_euler("z", 90, degrees=True)
    wrench = np.array([[8.0, 6, 4], [0.3, 0.2, 0.1]])
    plain = PerfectArm(Admittance(**gains)).push(wrench.ravel(), 1)
    law = Admittance(**gains, frame=frame.as_quat(scalar_first=True))
    turned = PerfectArm(law).push(frame.apply(wrench).ravel(), 1)
    assert_allclose(frame.inv().apply(turned.reshape(-1, 3)), plain.reshape(-1, 3), atol=1e-5)


def test_the_tool_frame_follows_the_tool():
    arm = PerfectArm(Admittance(frame="tool", axes="x", stiffness=0))
    along = rotation(arm.pose).as_matrix()[:, 0]
    translation = arm.push([15, 0, 10], 1)[-1, :3]
    assert abs(translation @ along) > 0.05
    assert_allclose(np.cross(translation, along), 0, atol=1e-6)


@pytest.mark.parametrize(("dead_band", "force", "expected"), [("hard", 4.9, 0), ("hard", 8, 8), ("soft", 8, 3)])
def test_the_dead_band(dead_band, force, expected):
    arm = PerfectArm(Admittance(threshold=(5, 1), dead_band=dead_band, stiffness=(400, 10)))
    assert_allclose(arm.push([force], 3)[-1, 0], expected / 400, atol=1e-5)


def test_without_a_spring_the_tool_turns_through_270_degrees():
    arm = PerfectArm(Admittance(stiffness=0, threshold=0, damping=(100, 1)), "ur5", 0.008)
    arm.push([0, 0, 0, 0, 0, 1], 5)
    steps = -np.diff(arm.path, axis=0)[:, 5]
    assert steps.sum() > 1.5 * np.pi
    assert 0 < steps.min() <= steps.max() < 1.01 * arm.dt


def test_across_180_degrees_the_spring_is_bounded_and_continuous():
    arm = PerfectArm(Admittance(stiffness=(100, 1), threshold=0, damping=(100, 3)), "ur5", 0.008)
    arm.push([0, 0, 0, 0, 0, 3], 12)
    turned = -(np.array(arm.path)[:, 5] - arm.path[0][5])
    speed = np.diff(turned)[(turned[1:] > 1) & (turned[1:] < 4)] / arm.dt
    assert turned[-1] > 4
    assert 0.1 < speed.min() <= speed.max() < (3 + np.radians(150)) / 3
    assert np.abs(np.diff(speed)).max() < 0.1


@pytest.mark.parametrize(("wrench", "name"), [([60, 0, 30], "full stretch"), ([0, 0, 0, 0, 0, 6], "a joint's end")])
def test_pushing_into_a_limit_winds_nothing_up(robot, wrench, name):
    arm = PerfectArm(Admittance(stiffness=0), robot)
    wrench = np.array(wrench, dtype=float)
    wrench[0] *= np.sign(arm.pose[0])  # away from the base
    arm.push(wrench, 8)
    assert np.abs(arm.path[-1] - arm.path[-100]).max() < 0.02, f"it has not reached {name}"
    offset = arm.push(-wrench, 0.3)
    back = (offset[-1] - offset[0])[: len(wrench)] @ -wrench / np.linalg.norm(wrench)
    assert back > 0.005
    assert_within_limits(arm.arm.robot, np.array(arm.path), arm.dt)


def test_heavy_damping_on_a_light_mass_integrates_stably():
    arm = PerfectArm(Admittance(mass=(0.01, 1e-4), damping=(200, 5), stiffness=0, threshold=0), "ur5", 0.008)
    assert_allclose(np.diff(arm.push([10], 1)[20:, 0]) / arm.dt, 10 / 200, rtol=1e-3)
