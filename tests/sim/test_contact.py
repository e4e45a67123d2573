import mujoco
import numpy as np
import pytest
from helpers import make, play, steady
from numpy.testing import assert_allclose

from pliant import Payload, Realism
from pliant.robots.dynamics.model_terms import ModelTerms
from pliant.robots.geometry import Shape

PROBE = Payload(
    mass=0.2, tool_point=(0, 0, 0.1), shapes=[Shape(kind="capsule", start=(0, 0, 0), end=(0, 0, 0.1), radius=0.01)]
)


@pytest.mark.parametrize(("name", "stiffness"), [("planar2r", 50), ("ur5", 2000), ("panda", 5000), ("lwr", 20000)])
def test_the_force_is_the_stiffness_times_the_penetration(name, stiffness):
    env = make(name, "collide", obstacle_stiffness=stiffness, seconds=3)
    for seed in range(3):
        run = play(env, "gmo", "stop", seed=seed)
        model = env.model
        data = mujoco.MjData(model)
        data.qpos[:] = run["true_q"][-1]
        mujoco.mj_forward(model, data)
        springs = [stiffness * -contact.dist * contact.frame[:3] for contact in data.contact]
        assert len(springs) >= 1
        assert_allclose(np.linalg.norm(run["contact_force"][-1]), np.linalg.norm(np.sum(springs, axis=0)), rtol=0.02)


def test_the_ground_truth_of_a_contact_balances_the_joint_torques(robot):
    env = make(robot, "collide", realism="ideal")
    links = set()
    for seed in range(6):
        run = play(env, "gmo", "stop", seed=seed)
        gravity = ModelTerms(env.setup.arm, run["q"][-1:], run["dq"][-1:]).gravity[0]
        assert_allclose(run["tau_ext"][-1], gravity - run["tau"][-1], atol=0.02)
        links.add(run["contact_link"][-1])
    assert len(links - {-1}) >= 3


def test_a_wall_and_a_direct_force_have_the_same_ground_truth():
    def probing(**options):
        return make("ur5", payload=PROBE, seconds=3, realism=Realism(start_spread=0), **options)

    env = probing(task="collide")
    tip = env.reset(seed=0)[1]["true_pose"][:3]
    env.backend._task._draw = lambda beginning: (np.zeros(6), tip - [0, 0, 0.08 + 0.01 - 20 / 5000])
    wall = play(env)
    direct = play(probing(person=steady(wall["wrench"][-1])))
    assert_allclose(wall["wrench"][-1], [0, 0, 20, 0, 0, 0], atol=0.2)
    assert_allclose(wall["tau_ext"][-1], direct["tau_ext"][-1], atol=1e-3)


def test_a_torque_is_held_for_a_tick_after_its_lag():
    env = make("ur5", control="torque", realism=Realism(level="ideal", torque_lag=0.02), person=None, seconds=0.2)
    holding = env.reset(seed=0)[0]["tau"]
    run = play(env, act=lambda time, first_q: holding + 2.0 * (time > 0.079) * np.eye(6)[0])
    assert_allclose(run["tau"][:, 0] - holding[0], 2.0 * (run["time"] > 0.1), atol=1e-9)
    assert_allclose(run["q"][:13], np.tile(run["q"][0], (13, 1)), atol=1e-9)


def test_a_compensated_servo_needs_no_error_to_carry_the_arm():
    def error(compensated):
        soft = make("panda", servo="roveda").setup.arm.robot.replace(servo={"compensated": compensated})
        run = play(make(soft, realism="ideal", person=None, seconds=4), act=lambda time, first_q: first_q + 0.1 * time)
        return np.abs(run["q"] - run["q_ref"])[-1].max()

    assert error(True) < 0.1 * error(False)
