import mujoco
import numpy as np
import pinocchio as pin
import pytest
from helpers import rotation
from numpy import pi
from numpy.testing import assert_allclose

from pliant import Payload, Robot
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import tool_poses
from pliant.robots.dynamics.model_terms import ModelTerms
from pliant.robots.dynamics.mujoco_model import build_spec
from pliant.robots.dynamics.pinocchio_model import build_pinocchio

LOAD = Payload(
    mass=1.5, com=(0.03, -0.02, 0.06), inertia=(4e-3, 5e-3, 3e-3, 5e-4, -2e-4, 1e-4), tool_point=(0.01, 0, 0.1)
)

# The flange's position, x axis and z axis, and the gravity torque. They come from the vendors' URDFs, and for the
# LWR from the lumped model of kukaKDL, which the shipped links match to 0.02 Nm.
# fmt: off
CHECK_VALUES = [
    ("ur5", [0] * 6, [-0.81725, -0.19145, -0.00549], [1, 0, 0], [0, -1, 0], [0, -53.80022, -15.64157, 0, 0, 0]),
    ("ur5", [0, -pi / 2, 0, -pi / 2, 0, 0], [0, -0.19145, 1.00106], [-1, 0, 0], [0, -1, 0], [0] * 6),
    ("ur5", [0, -1.2, 1.4, -1.77, -1.57, 0], [-0.63302, -0.10922, 0.32497], [0, 1, -0.0008], [0.0008, -0.0008, -1],
     [0, -30.63679, -16.80971, -1.47993, 0.00027, 0]),
    ("ur5", [0.3, -0.7, 0.5, 1.1, -0.4, 0.9], [-0.53328, -0.35856, 0.40715], [-0.31773, 0.1551, 0.93541],
     [0.50345, -0.80839, 0.30504], [0, -43.27213, -14.08679, 1.24299, -0.24889, 0]),
    ("panda", [0, -pi / 4, 0, -3 * pi / 4, 0, pi / 2, pi / 4], [0.30689, 0, 0.59028], [0.70711, -0.70711, 0],
     [0, 0, -1], [0, -1.77138, -0.644, 18.57359, 0.63385, 1.69368, 0]),
    ("panda", [0.3, 0.7, 0.5, -1.1, -0.4, 0.9, 0.2], [0.53398, 0.34012, 0.40846], [0.65658, 0.27055, -0.70406],
     [-0.49655, -0.54759, -0.67349], [0, -40.69081, 6.71325, 17.1937, 0.55362, 0.64797, -0.00451]),
    ("lwr", [0, pi / 2, 0, 0, 0, 0, 0], [-0.868, 0, 0.3105], [0, 0, 1], [-1, 0, 0],
     [0, -45.9961, -0.2048, 12.8785, -0.2352, -0.1585, 0]),
    ("lwr", [0, -0.5, 0, 1.4, 0, -1.2, 0], [0.5641, 0, 0.4575], [-0.9991, 0, -0.0416], [0.0416, 0, -0.9991],
     [0, 27.921, 0.0982, -12.0435, 0.2226, 0.0066, 0]),
    ("lwr", [0.3, -0.7, 0.5, 1.1, -0.4, 0.9, 0.2], [0.5674, 0.3807, 0.6078], [0.3837, 0.5575, -0.7362],
     [0.4965, 0.5476, 0.6735], [0, 32.6687, 3.6578, -12.0283, 0.2416, 0.1165, 0]),
]
INERTIA_DIAGONALS = [
    ("ur5", CHECK_VALUES[3][1], [2.38784, 2.94807, 0.47851, 0.0169, 0.00384, 0.00013], 1e-5),
    ("panda", CHECK_VALUES[4][1], [0.46118, 1.44496, 0.87893, 0.78874, 0.02785, 0.03256, 0.00491], 1e-5),
    ("panda", CHECK_VALUES[5][1], [2.29202, 2.52297, 0.81099, 0.70794, 0.03742, 0.03177, 0.00491], 1e-5),
    ("lwr", CHECK_VALUES[8][1], [1.55, 2.0738, 0.3489, 0.4293, 0.0071, 0.0038, 0.0001], 5e-3),
]
# fmt: on


def terms_at(arm, q, dq=None):
    q = np.array([q], dtype=float)
    return ModelTerms(arm, q, np.zeros_like(q) if dq is None else np.array([dq]))


@pytest.mark.parametrize(("name", "q", "position", "x_axis", "z_axis", "gravity"), CHECK_VALUES)
def test_pose_and_gravity_meet_the_check_values(name, q, position, x_axis, z_axis, gravity):
    terms = terms_at(Arm.assemble(name), q)
    pose = terms.pose[0]
    assert_allclose([pose[:3], *rotation(pose).as_matrix().T[::2]], [position, x_axis, z_axis], atol=6e-5)
    assert_allclose(terms.gravity[0], gravity, atol=0.02 if name == "lwr" else 1e-5)


@pytest.mark.parametrize(("name", "q", "diagonal", "tolerance"), INERTIA_DIAGONALS)
def test_inertia_meets_the_check_values(name, q, diagonal, tolerance):
    model = build_pinocchio(Arm.assemble(name), rotor_inertia=np.zeros(len(q)))
    assert_allclose(np.diag(pin.crba(model, model.createData(), np.array(q))), diagonal, atol=tolerance)


def test_the_franka_hand_meets_its_check_value_but_for_the_fingers():
    gravity = terms_at(Arm.assemble("panda", payload="franka-hand"), CHECK_VALUES[5][1]).gravity[0]
    assert_allclose(gravity, [0, -45.07569, 7.42744, 19.64591, 0.41951, 0.29299, 0.01974], atol=0.03 * 9.81 * 0.6)


def test_mujoco_pinocchio_and_the_kernels_agree(robot):
    arm = Arm.assemble(robot, "mini45", LOAD)
    rng = np.random.default_rng(0)
    model = build_spec(arm).compile()
    rival = build_pinocchio(arm)
    n = arm.joint_count
    data = mujoco.MjData(model)
    work = rival.createData()
    tool = rival.getFrameId("tool")
    inertia = np.zeros((n, n))
    jacobian = np.zeros((6, n))
    for q, dq in rng.uniform(-2, 2, (50, 2, n)):
        data.qpos[:] = q
        data.qvel[:] = dq
        mujoco.mj_forward(model, data)
        mujoco.mj_fullM(model, data, inertia)
        mujoco.mj_jacSite(model, data, jacobian[:3], jacobian[3:], model.site("tool").id)
        (pose,), (ours,) = tool_poses(arm.chain, q)
        pairs = [
            (inertia, pin.crba(rival, work, q)),
            (data.qfrc_bias, pin.nonLinearEffects(rival, work, q, dq)),
            (jacobian, pin.computeFrameJacobian(rival, work, q, tool, pin.LOCAL_WORLD_ALIGNED)),
            (jacobian, ours),
            (data.site("tool").xpos, pose[:3]),
            (data.site("tool").xmat, rotation(pose).as_matrix().ravel()),
        ]
        for first, second in pairs:
            assert_allclose(first, second, rtol=0, atol=1e-9)


def test_the_jacobian_matches_finite_differences(robot):
    arm = Arm.assemble(robot, payload=LOAD)
    step = 1e-6
    q = np.random.default_rng(1).uniform(-2, 2, arm.joint_count)
    nudges = step * np.eye(arm.joint_count)
    after = tool_poses(arm.chain, q + nudges)[0]
    before = tool_poses(arm.chain, q - nudges)[0]
    change = np.hstack([(after - before)[:, :3], (rotation(after) * rotation(before).inv()).as_rotvec()])
    assert_allclose(tool_poses(arm.chain, q)[1][0], change.T / (2 * step), atol=1e-8)


def test_the_coriolis_term_matches_finite_differences(robot):
    """Cᵀ·q' is the gradient of the kinetic energy."""
    arm = Arm.assemble(robot, payload=LOAD)
    step = 1e-6
    q, dq = np.random.default_rng(2).uniform(-2, 2, (2, arm.joint_count))

    def energy(at):
        return 0.5 * dq @ terms_at(arm, at).inertia[0] @ dq

    gradient = [(energy(q + nudge) - energy(q - nudge)) / (2 * step) for nudge in step * np.eye(len(q))]
    assert_allclose(terms_at(arm, q, dq).coriolis[0].T @ dq, gradient, atol=1e-7)


def test_the_inertia_is_computed_when_asked_for_after_the_other_terms():
    arm = Arm.assemble("panda")
    q, dq = np.random.default_rng(0).uniform(-1, 1, (2, 1, 7))
    late = ModelTerms(arm, q, dq)
    late.motor_torque(None, dq, out=np.zeros_like(q))  # needs no inertia
    assert_allclose(late.inertia, ModelTerms(arm, q, dq).inertia, atol=0, rtol=0)
    assert late.inertia.any()


def test_joints_given_by_origin_and_axis_follow_the_urdf_rule():
    geometry = {"convention": "origins", "a": (), "d": (), "alpha": (), "xyz": [(0, 0, 0.2)] + [(0.1, 0, 0)] * 5}
    arm = Arm(Robot.load("ur5").replace(geometry=geometry | {"rpy": [(0, 0, 0)] * 6, "axis": [(0, 2, 0)] * 6}))
    assert_allclose(tool_poses(arm.chain, [-pi / 2, 0, 0, 0, 0, 0])[0][0, :3], [0, 0, 0.7], atol=1e-12)
