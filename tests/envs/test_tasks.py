import numpy as np
import pytest
from helpers import make, play, rms, rotation
from numpy.testing import assert_allclose, assert_array_equal

from pliant import Person
from pliant.bench.scoring import score_case
from pliant.bench.suite import Case
from pliant.sim.fixtures import bore


def test_carry_draws_loads_from_the_cylinder_to_near_the_rating_and_declares_them(robot):
    env = make(robot, "carry", realism="ideal")
    observations = [env.reset(seed=seed)[0] for seed in range(60)]
    loads = np.array([observation["payload"] for observation in observations])
    rated = env.setup.arm.robot.rated_payload
    assert 1.042 <= loads[:, 0].min() < 1.5
    assert 0.8 * rated < loads[:, 0].max() <= 0.9 * rated
    assert np.hypot(*loads[:, 1:3].T).max() > 0.08
    for observation, load in zip(observations, loads, strict=True):
        weight = rotation(observation["pose"]).inv().apply([0, 0, -9.81 * load[0]])
        assert_allclose(observation["ft"], [*weight, *np.cross(load[1:4], weight)], atol=1e-6)


@pytest.mark.parametrize("estimator", ["gmo", "servo-ekf", "wrist(cutoff=0, dead_band=false)"])
def test_every_estimator_allows_for_the_declared_load(estimator):
    run = play(make("lwr", "carry", realism="ideal", seconds=4.2), estimator, "admittance")
    assert np.abs(run["true_pose"] - run["reference"])[-1, :3].max() > 0.1
    assert np.abs(run["estimate.wrench"][-1]).max() < 0.1


def test_a_carried_load_stays_where_it_is_left_and_the_papers_filter_ignores_a_knock():
    def knocked(estimator):
        run = play(make("lwr", "carry", payload="cylinder", seconds=5.1), estimator, "admittance(damping=[200, 6])")
        assert np.linalg.norm(run["scripted_wrench"], axis=1).max() >= 20
        assert_allclose(run["goal"][-1], run["true_pose"][-1], atol=0.02)
        return np.linalg.norm(np.ptp(run["true_pose"][run["time"] > 4.2, :3], axis=0))

    assert knocked("wrist@farsoni") < 0.5 * knocked("wrist")


def test_standing_still_does_not_pay_in_collide():
    env = make("panda", "collide")
    still = np.mean([play(env, seed=seed, act=lambda time, first_q: first_q)["reward"].sum() for seed in range(4)])
    assert still < np.mean([play(env, "kfo", "retreat", seed=seed)["reward"].sum() for seed in range(4)]) - 20


def test_the_bearing_is_turned_until_it_drops_and_is_left_in_the_bore():
    env = make("panda", "insert")
    run = play(env, "wrist", "admittance")
    released = run["inserted"].argmax()
    on_teeth = np.abs(run["depth"] - (bore.HEIGHT - bore.TOOTH_LENGTH)) < 5e-4
    turns = rotation(run["true_pose"][on_teeth])
    assert bore.CLEARANCE <= 0.0005
    assert (turns[-1] * turns[0].inv()).magnitude() > 0.1
    assert_allclose(run["depth"][released], bore.HEIGHT, atol=5e-4)
    assert rms(run["contact_wrench"][on_teeth, 2]) > 2
    assert not run["contact_wrench"][released + 1 :].any()
    assert_allclose(9.81 * run["payload"][[0, -1], 0], [9.2, 0])
    assert_allclose(np.linalg.norm((run["ft"][0] - run["ft"][-1])[:3]), 9.2, atol=0.4)
    assert np.linalg.norm((run["true_pose"] - run["reference"])[-1, :3]) < 0.02
    assert_array_equal(play(env, "wrist", "admittance")["true_q"], run["true_q"])


@pytest.mark.parametrize(
    "person", [Person(aim_error=0.008), Person(tilt_error=0.35, turn_stiffness=150, turn_strength=30)]
)
def test_misalignment_jams_it(person):
    run = play(make("panda", "insert", person=person), "kfo", "admittance")
    assert not run["inserted"].any()
    assert np.linalg.norm(run["contact_force"], axis=1).max() > 20


def test_guided_insertion_succeeds_on_a_nominal_panda_without_a_wrist_sensor():
    record = score_case(Case("panda", "insert", "nominal", "kfo", "admittance", tuple(range(10)), {"sensor": None}))
    assert record["metrics"]["success"]["mean"] >= 90
