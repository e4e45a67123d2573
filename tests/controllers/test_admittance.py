import numpy as np
import pytest
from helpers import PerfectArm, assert_within_limits, rotation
from numpy.testing import assert_allclose
from scipy import signal
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from pliant import InputError
from pliant.controllers import Admittance, FastReturn
from pliant.robots.dynamics.kinematics import tool_poses


@pytest.mark.parametrize("axis", range(6))
def test_each_axis_is_a_mass_on_a_spring_and_a_damper(robot, axis):
    mass, damping, stiffness, load = (10, 60, 200, 10) if axis < 3 else (0.4, 2, 8, 1)
    arm = PerfectArm(Admittance(mass=(10, 0.4), damping=(60, 2), stiffness=(200, 8), threshold=0), robot)
    offset = arm.push(load * np.eye(6)[axis], 2)
    expected = load * signal.step(([1], [mass, damping, stiffness]), T=arm.dt * np.arange(len(offset) + 1))[1][1:]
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
    turn = Rotation.from_euler("z", 90, degrees=True)
    wrench = np.array([[8.0, 6, 4], [0.3, 0.2, 0.1]])
    plain = PerfectArm(Admittance(**gains)).push(wrench.ravel(), 1)
    turned = PerfectArm(Admittance(**gains, frame=turn.as_quat(scalar_first=True))).push(turn.apply(wrench).ravel(), 1)
    assert_allclose(turn.inv().apply(turned.reshape(-1, 3)), plain.reshape(-1, 3), atol=1e-5)


def test_the_tool_frame_follows_the_tool():
    arm = PerfectArm(Admittance(frame="tool", axes="x", stiffness=0))
    along = rotation(arm.pose).as_matrix()[:, 0]
    shift = arm.push([15, 0, 10], 1)[-1, :3]
    assert abs(shift @ along) > 0.05
    assert_allclose(np.cross(shift, along), 0, atol=1e-6)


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
    wrench = np.array(wrench) * [np.sign(arm.pose[0]), 1, 1, 1, 1, 1][: len(wrench)]
    arm.push(wrench, 8)
    assert np.abs(arm.path[-1] - arm.path[-100]).max() < 0.02, f"it has not reached {name}"
    offset = arm.push(-wrench, 0.3)
    back = (offset[-1] - offset[0])[: len(wrench)] @ -wrench / np.linalg.norm(wrench)
    assert back > 0.005
    assert_within_limits(arm.arm.robot, np.array(arm.path), arm.dt)


def test_an_unreachable_reference_stops_the_arm_where_it_is(robot):
    arm = PerfectArm("track", robot)
    arm.push([0], 0.1)
    arm.reference = arm.reference + 2 * np.eye(7)[2]
    offset = arm.push([0], 8)
    assert np.abs(offset[-1] - offset[-200]).max() < 2e-3
    assert np.abs(offset[:, [0, 1, 3, 4, 5]]).max() < 0.01
    assert_within_limits(arm.arm.robot, np.array(arm.path), arm.dt)


def test_seven_joints_return_to_their_posture():
    arm = PerfectArm("admittance", "lwr")
    for wrench in ([25, 0, 0], [0, 25, 0, 1], [0, 0, -25, 0, 1], [0]):
        arm.push(wrench, 1.5)
    arm.push([0], 6)
    assert_allclose(arm.q, arm.path[0], atol=5e-3)


def test_new_gains_move_nothing_by_themselves():
    arm = PerfectArm("admittance")
    arm.push([0], 0.1)
    arm.policy.controller.set_gains(mass=(1, 0.1), damping=(5, 1), stiffness=(1000, 20))
    assert_allclose(arm.push([0], 0.5), 0, atol=1e-12)


def test_a_spring_switched_on_while_displaced_causes_no_jump():
    arm = PerfectArm(Admittance(mass=(40, 1), damping=(80, 3), stiffness=0))
    arm.push([10], 0.8)
    held = arm.push([0], 4)[-1, 0]
    arm.policy.controller.set_gains(damping=(5, 3), stiffness=(1000, 4))
    swing = arm.push([0], 4)[:, 0]
    assert abs(swing[0] - held) < 1e-4 < held
    assert np.abs(swing).max() <= held + 1e-6
    assert_within_limits(arm.arm.robot, np.array(arm.path), arm.dt)


def test_heavy_damping_on_a_light_mass_integrates_stably():
    arm = PerfectArm(Admittance(mass=(0.01, 1e-4), damping=(200, 5), stiffness=0, threshold=0), "ur5", 0.008)
    assert_allclose(np.diff(arm.push([10], 1)[20:, 0]) / arm.dt, 10 / 200, rtol=1e-3)


@pytest.mark.parametrize("alpha", [1.0, 1.6, 3.0])
def test_fast_return_solves_the_papers_equation(alpha):
    def rates(time, state):
        force, factor = (6.0, 1.0) if time < 0.4 else (0.0, alpha * np.exp(abs(state[1])))
        return state[1], (force - 5 * state[1] - 8 * factor * state[0]) * factor / 3

    arm = PerfectArm(FastReturn.preset("huang-ur5", alpha=alpha, threshold=(5, 6)), "ur5")
    offset = np.vstack([arm.push([0, 0, 6], 0.4), arm.push([0], 3)])[:, 2]
    times = arm.dt * np.arange(1, len(offset) + 1)
    expected = solve_ivp(rates, (0, times[-1]), (0, 0), t_eval=times, max_step=2e-3).y[0]
    assert_allclose(offset, expected, atol=0.02 * expected.max())


def test_track_follows_a_moving_reference_exactly(robot):
    arm = PerfectArm("track", robot)
    centre = arm.reference.copy()
    for angle in 2 * np.pi * (np.arange(1000) / 1000) ** 2:
        arm.reference = centre + 0.05 * np.array([np.cos(angle) - 1, np.sin(angle), 0, 0, 0, 0, 0])
        arm.push([0], arm.dt)
        assert_allclose(tool_poses(arm.arm.chain, arm.q)[0][0, :3], arm.reference[:3], atol=1e-6)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"mass": (0, 1)}, "mass must be positive"),
        ({"damping": (-1, 1)}, "damping must be non-negative"),
        ({"stiffness": (np.nan, 1)}, "finite"),
        ({"mass": 5}, "different units"),
        ({"mass": np.triu(np.ones((6, 6)))}, "symmetric"),
        ({"axes": "x w"}, "Unknown axis 'w'"),
        ({"frame": (1, 1, 0, 0)}, "unit quaternion"),
        ({"alpha": -1}, "alpha must be positive"),
    ],
)
def test_bad_gains_are_named(parameters, cause):
    with pytest.raises(InputError, match=cause):
        FastReturn(**parameters)
