import mujoco
import numpy as np
import pytest
from helpers import make, play, steady, swinging
from numpy.testing import assert_allclose

from pliant import Realism, Robot
from pliant.sim.drives import BRISTLE_TIME, DRIVE, draw_drives, step_friction

# The friction of the UR5's first joint
COULOMB = 9.5  # Nm
VISCOUS = 10.8  # Nm s/rad
STICTION = 1.2
STRIBECK_SPEED = 0.01  # rad/s
PRESLIDING = 2e-4  # rad


def relaxed_joint():
    """The UR5's first joint, with its nominal friction and no tension in its bristles."""
    robot = Robot.load("ur5").replace(realism={"friction_error": 0})
    joints = np.zeros(6, DRIVE)
    draw_drives(joints, robot, np.random.default_rng(0))
    joints["bristle"] = 0
    return joints[0]


def friction_along(speeds, step=1e-3):
    joint = relaxed_joint()
    torques = []
    for speed in speeds:
        joint.dq = speed
        torques.append(step_friction(joint, step))
    return np.array(torques)


def test_friction_matches_mujocos_lugre_model():
    sigma_0 = COULOMB / PRESLIDING
    lugre = f"{sigma_0} {BRISTLE_TIME * sigma_0} {COULOMB} {STICTION * COULOMB} {STRIBECK_SPEED}"
    model = mujoco.MjModel.from_xml_string(
        f"""<mujoco><option timestep="1e-4"/><worldbody><body><joint name="j"/><geom size="1"/></body></worldbody>
        <actuator><dcmotor joint="j" input="none" resistance="1e9" motorconst="1e-6" lugre="{lugre}"/></actuator>
        </mujoco>"""
    )
    data = mujoco.MjData(model)
    speeds = 0.03 * np.sin(np.linspace(0, 4 * np.pi, 10_000))
    expected = []
    for speed in speeds:
        data.qvel[0] = speed
        mujoco.mj_step(model, data)
        expected.append(-data.qfrc_actuator[0])
    assert_allclose(friction_along(speeds, 1e-4) - VISCOUS * speeds, expected, atol=0.05)


@pytest.mark.parametrize("speed", [0.002, 0.01, -1.0])
def test_steady_friction_follows_the_stribeck_curve(speed):
    g = 1 + (STICTION - 1) * np.exp(-((speed / STRIBECK_SPEED) ** 2))
    assert_allclose(friction_along([speed] * 3000)[-1], np.sign(speed) * COULOMB * g + VISCOUS * speed, rtol=1e-6)


def test_half_the_breakaway_torque_causes_no_creep():
    joint = relaxed_joint()
    torque = 0.5 * STICTION * COULOMB
    inertia = 4.0  # kg m²
    step = 1e-3  # s
    angles = [0.0]
    for _ in range(10_000):
        joint.dq += step * (torque - step_friction(joint, step)) / inertia
        angles.append(angles[-1] + step * joint.dq)
    assert abs(angles[-1]) < 1e-3
    assert abs(angles[-1] - angles[2000]) < 1e-6


def test_stiction_hides_a_small_push_from_the_currents():
    def estimated_push(dry_friction):
        realism = Realism(level="ideal", dry_friction=dry_friction)
        run = play(make("ur5", realism=realism, person=steady([0, 5, 0], start=1, ramp=1)), "gmo")
        return run["estimate.wrench"][-1, 1] - run["estimate.wrench"][100, 1]

    assert_allclose(estimated_push(dry_friction=False), 5, atol=0.01)
    assert abs(estimated_push(dry_friction=True) - 5) > 0.2


def test_the_drives_keep_their_torque_and_its_rate():
    def torques(robot):
        return play(make(robot, realism="ideal", person=None, seconds=1.5), act=swinging(0.3, 0.5))["tau"]

    assert np.abs(torques("ur5")[:, 0]).max() > 10

    weak = Robot.load("ur5").replace(limits={"torque": [8, 150, 150, 28, 28, 28], "torque_rate": 200})
    limited = torques(weak)
    assert_allclose(np.abs(limited[:, 0]).max(), 8)
    assert np.abs(np.diff(limited, axis=0)).max() <= 200 * 0.008 + 1e-9
