import mujoco
import numpy as np
import pinocchio as pin
import pytest
from helpers import make, play, rms, rotation, steady, swinging
from numpy.testing import assert_allclose

from pliant import Payload, Realism, Robot
from pliant.robots.dynamics.pinocchio_model import build_pinocchio
from pliant.sim import drives

LOAD = Payload(mass=2.0, com=(0.08, 0, 0.05), inertia=(4e-3, 5e-3, 3e-3), tool_point=(0, 0, 0.2))


def test_the_measured_torque_balances_the_motion(robot):
    """Against Pinocchio, with the acceleration taken from the change of velocity."""
    env = make(robot, realism="ideal", rate=1000, payload=LOAD, seconds=2, person=steady([5, 9, -7, 1, 0, 0.5], ramp=1))
    run = play(env, act=swinging(0.3, 0.5))
    arm = env.setup.arm
    model = build_pinocchio(arm, arm.in_measured_torque(arm.robot.drives.rotor_inertia))
    friction = arm.robot.friction
    data = model.createData()
    ddq = np.diff(run["dq"], axis=0) / env.dt
    needed = np.array([pin.rnea(model, data, *state) for state in zip(run["q"], run["dq"], ddq, strict=False)])
    needed += arm.in_measured_torque(friction.motor_viscous, friction.link_viscous) * run["dq"][:-1]
    assert_allclose((run["tau"] + run["tau_ext"])[:-1], needed, atol=1e-6)


def test_the_wrist_sensor_balances_the_payloads_motion(robot):
    env = make(robot, realism="ideal", rate=1000, payload=LOAD, seconds=2, person=None)
    run = play(env, act=swinging(0.3, 0.5))
    turn = rotation(run["true_pose"])
    centre = run["true_pose"][:, :3] + turn.apply(np.subtract(LOAD.com, LOAD.tool_point))
    inertial = LOAD.mass * np.diff(centre, 2, axis=0) / env.dt**2
    felt = turn.apply(run["ft"][:, :3])[1:-1] - [0, 0, -9.81 * LOAD.mass]
    assert rms(inertial) > 1
    assert rms(felt + inertial) < 0.005 * rms(inertial)


def test_a_sideways_force_shows_as_a_moment_at_the_sensor_but_not_at_the_tool():
    rod = Payload(mass=0, tool_point=(0, 0, 0.2))
    run = play(make("ur5", realism="ideal", payload=rod, person=steady([10, 0, 0]), seconds=2))
    in_base = rotation(run["pose"][-1]).apply(run["ft"][-1].reshape(2, 3))
    assert_allclose(in_base[0], [10, 0, 0], atol=1e-4)
    assert_allclose(in_base[1], np.cross(rotation(run["pose"][-1]).apply([0, 0, 0.2]), [10, 0, 0]), atol=1e-4)
    assert_allclose(run["wrench"][-1], [10, 0, 0, 0, 0, 0])


def relaxed_joint():
    """The UR5's first joint, with its nominal friction and no tension in it."""
    joints = np.zeros(6, drives.DRIVE)
    drives.draw_drives(joints, Robot.load("ur5").replace(realism={"friction_error": 0}), np.random.default_rng(0))
    joints["bristle"] = 0
    return joints[0]


def slide(speeds, step=1e-3):
    joint = relaxed_joint()
    torques = []
    for speed in speeds:
        joint.dq = speed
        torques.append(drives.friction(joint, step))
    return np.array(torques)


def test_friction_matches_mujocos_lugre_model():
    lugre = f"{9.5 / 2e-4} {drives.BRISTLE_TIME * 9.5 / 2e-4} 9.5 {1.2 * 9.5} 0.01"
    model = mujoco.MjModel.from_xml_string(
        f"""<mujoco><option timestep="1e-4"/><worldbody><body><joint name="j"/><geom size="1"/></body></worldbody>
        <actuator><dcmotor joint="j" input="none" resistance="1e9" motorconst="1e-6" lugre="{lugre}"/></actuator>
        </mujoco>"""
    )
    data = mujoco.MjData(model)
    speeds = 0.03 * np.sin(np.linspace(0, 4 * np.pi, 10_000))
    theirs = []
    for speed in speeds:
        data.qvel[0] = speed
        mujoco.mj_step(model, data)
        theirs.append(-data.qfrc_actuator[0])
    assert_allclose(slide(speeds, 1e-4) - 10.8 * speeds, theirs, atol=0.05)


@pytest.mark.parametrize("speed", [0.002, 0.01, -1.0])
def test_steady_friction_follows_the_stribeck_curve(speed):
    expected = np.sign(speed) * 9.5 * (1 + 0.2 * np.exp(-((speed / 0.01) ** 2))) + 10.8 * speed
    assert_allclose(slide([speed] * 3000)[-1], expected, rtol=1e-6)


def test_half_the_breakaway_torque_causes_no_creep():
    joint = relaxed_joint()
    angles = [0.0]
    for _ in range(10_000):
        joint.dq += 1e-3 * (0.6 * joint.motor_coulomb - drives.friction(joint, 1e-3)) / 4.0
        angles.append(angles[-1] + 1e-3 * joint.dq)
    assert abs(angles[-1]) < 1e-3
    assert abs(angles[-1] - angles[2000]) < 1e-6


def test_stiction_hides_a_small_push_from_the_currents():
    def felt(dry_friction):
        env = make(
            "ur5", realism=Realism(level="ideal", dry_friction=dry_friction), person=steady([0, 5, 0], 1, ramp=1)
        )
        run = play(env, "gmo")
        return run["estimate.wrench"][-1, 1] - run["estimate.wrench"][100, 1]

    assert_allclose(felt(False), 5, atol=0.01)
    assert abs(felt(True) - 5) > 0.2


def test_the_drives_keep_their_torque_and_its_rate():
    weak = Robot.load("ur5").replace(limits={"torque": [8, 150, 150, 28, 28, 28], "torque_rate": 200})
    run = play(make("ur5", realism="ideal", person=None, seconds=1.5), act=swinging(0.3, 0.5))
    assert np.abs(run["tau"][:, 0]).max() > 10
    run = play(make(weak, realism="ideal", person=None, seconds=1.5), act=swinging(0.3, 0.5))
    assert_allclose(np.abs(run["tau"][:, 0]).max(), 8)
    assert np.abs(np.diff(run["tau"], axis=0)).max() <= 200 * 0.008 + 1e-9


def test_halving_the_physics_step_changes_little(robot):
    runs = [
        play(make(robot, realism=Realism(physics_step=step), seconds=4), "kfo", "admittance", seed=3)
        for step in (1e-3, 5e-4)
    ]
    assert_allclose(runs[0]["reward"].sum(), runs[1]["reward"].sum(), rtol=0.02)
    assert_allclose(runs[0]["true_pose"], runs[1]["true_pose"], atol=2e-3)


def test_a_rate_that_is_no_multiple_of_a_millisecond():
    env = make("panda", rate=400)
    assert env.dt == 0.0025
    assert_allclose(env.model.opt.timestep, 0.0025 / 3)
