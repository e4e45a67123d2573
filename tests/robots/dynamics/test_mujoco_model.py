import mujoco
import numpy as np
import pinocchio as pin
from helpers import rotation
from numpy.testing import assert_allclose

from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import tool_poses
from pliant.robots.dynamics.mujoco_model import build_spec
from pliant.robots.dynamics.pinocchio_model import build_pinocchio


def assert_agree(first, second):
    assert_allclose(first, second, rtol=0, atol=1e-9)


def test_mujoco_pinocchio_and_the_kernels_agree(robot, lopsided_payload):
    arm = Arm.assemble(robot, "mini45", lopsided_payload)
    n = arm.joint_count
    mj_model = build_spec(arm).compile()
    mj_data = mujoco.MjData(mj_model)
    pin_model = build_pinocchio(arm)
    pin_data = pin_model.createData()
    pin_tool = pin_model.getFrameId("tool")

    inertia = np.zeros((n, n))
    jacobian = np.zeros((6, n))
    for q, dq in np.random.default_rng(0).uniform(-2, 2, (50, 2, n)):
        mj_data.qpos[:] = q
        mj_data.qvel[:] = dq
        mujoco.mj_forward(mj_model, mj_data)
        mujoco.mj_fullM(mj_model, mj_data, inertia)
        mujoco.mj_jacSite(mj_model, mj_data, jacobian[:3], jacobian[3:], mj_model.site("tool").id)

        assert_agree(inertia, pin.crba(pin_model, pin_data, q))
        assert_agree(mj_data.qfrc_bias, pin.nonLinearEffects(pin_model, pin_data, q, dq))
        assert_agree(jacobian, pin.computeFrameJacobian(pin_model, pin_data, q, pin_tool, pin.LOCAL_WORLD_ALIGNED))

        poses, jacobians = tool_poses(arm.chain, q)
        assert_agree(jacobian, jacobians[0])
        assert_agree(mj_data.site("tool").xpos, poses[0, :3])
        assert_agree(mj_data.site("tool").xmat, rotation(poses[0]).as_matrix().ravel())
