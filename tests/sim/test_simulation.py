import numpy as np
import pinocchio as pin
from helpers import make, play, rms, rotation, steady, swinging
from numpy.testing import assert_allclose, assert_array_equal

from pliant import Payload
from pliant.robots.arm import Arm
from pliant.robots.dynamics.pinocchio_model import build_pinocchio
from pliant.sim.simulation import Simulation

LOAD = Payload(mass=2.0, com=(0.08, 0, 0.05), inertia=(4e-3, 5e-3, 3e-3), tool_point=(0, 0, 0.2))


def test_the_measured_torque_balances_the_motion(robot):
    """Against Pinocchio, with the acceleration taken from the change of velocity."""
    env = make(robot, realism="ideal", rate=1000, payload=LOAD, seconds=2, person=steady([5, 9, -7, 1, 0, 0.5], ramp=1))
    run = play(env, act=swinging(0.3, 0.5))
    q = run["q"][:-1]
    dq = run["dq"][:-1]
    ddq = np.diff(run["dq"], axis=0) / env.dt

    arm = env.setup.arm
    model = build_pinocchio(arm, arm.in_measured_torque(arm.robot.drives.rotor_inertia))
    data = model.createData()
    rigid_body = np.array([pin.rnea(model, data, q[k], dq[k], ddq[k]) for k in range(len(q))])
    viscous = arm.in_measured_torque(arm.robot.friction.motor_viscous, arm.robot.friction.link_viscous) * dq
    assert_allclose((run["tau"] + run["tau_ext"])[:-1], rigid_body + viscous, atol=1e-6)


def test_the_wrist_sensor_balances_the_payloads_motion(robot):
    env = make(robot, realism="ideal", rate=1000, payload=LOAD, seconds=2, person=None)
    run = play(env, act=swinging(0.3, 0.5))
    orientation = rotation(run["true_pose"])
    com = run["true_pose"][:, :3] + orientation.apply(np.subtract(LOAD.com, LOAD.tool_point))

    mass_times_acceleration = LOAD.mass * np.diff(com, 2, axis=0) / env.dt**2
    measured_less_weight = orientation.apply(run["ft"][:, :3])[1:-1] - [0, 0, -9.81 * LOAD.mass]
    assert rms(mass_times_acceleration) > 1
    assert rms(measured_less_weight + mass_times_acceleration) < 0.005 * rms(mass_times_acceleration)


def test_a_sideways_force_shows_as_a_moment_at_the_sensor_but_not_at_the_tool():
    rod = Payload(mass=0, tool_point=(0, 0, 0.2))
    run = play(make("ur5", realism="ideal", payload=rod, person=steady([10, 0, 0]), seconds=2))
    orientation = rotation(run["pose"][-1])
    force, moment = orientation.apply(run["ft"][-1].reshape(2, 3))
    assert_allclose(force, [10, 0, 0], atol=1e-4)
    assert_allclose(moment, np.cross(orientation.apply([0, 0, 0.2]), [10, 0, 0]), atol=1e-4)
    assert_allclose(run["wrench"][-1], [10, 0, 0, 0, 0, 0])


def test_a_hundred_resets_leave_no_trace():
    used = make("panda", payload="cylinder", seconds=0.2, realism="harsh")
    unused = make("panda", payload="cylinder", seconds=0.2, realism="harsh")
    play(used, "kfo", "admittance", seed=1)
    for seed in range(100):
        used.reset(seed=seed)

    run = play(used, "kfo", "admittance", seed=7)
    expected = play(unused, "kfo", "admittance", seed=7)
    for key in run:
        assert_array_equal(run[key], expected[key], key)
    for field in ("body_mass", "body_inertia", "body_ipos", "dof_armature", "dof_invweight0"):
        assert_array_equal(getattr(used.model, field), getattr(unused.model, field))


def test_the_commands_may_change_their_memory_layout_between_ticks():
    arm = Arm.assemble("ur5")
    postures = np.array([arm.robot.home, arm.robot.home])
    commands = postures + np.linspace(0, 0.01, 12).reshape(2, 6)

    def final_q(later_commands):
        simulation = Simulation(arm, 2, 0.008, 1e-3)
        simulation.reset(np.ones(2, dtype=bool), postures, np.random.default_rng(0).spawn(2))
        simulation.step(commands)
        for _ in range(10):
            simulation.step(later_commands)
        return simulation.truth["true_q"]

    assert_array_equal(final_q(np.asfortranarray(commands)), final_q(commands))
