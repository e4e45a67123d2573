import gymnasium as gym
import numpy as np
import pytest
from helpers import make, play
from numpy.testing import assert_allclose

import pliant
from pliant.bench.scoring import score_case
from pliant.bench.suite import Case
from pliant.estimators.contact.localisation import locate
from pliant.robots.arm import Arm
from pliant.robots.dynamics.surface_points import Surface

PLANAR = Surface.of(Arm.assemble("planar2r"))
Q = np.array([0.4, 0.9])
FLOOR = np.full(2, 0.02)


def test_on_the_second_link_the_point_and_the_force_are_those_of_the_paper():
    distance = 0.1
    force = 0.6
    first = 0.1492
    torques = force * np.array([first * np.cos(Q[1]) + distance, distance])
    found = locate(PLANAR, Q, torques, FLOOR, link=1, friction=0)
    angle = Q.sum()
    expected = first * np.array([np.sin(Q[0]), -np.cos(Q[0])]) + distance * np.array([np.sin(angle), -np.cos(angle)])
    assert_allclose(found.point[::2] - [0, 0.7], expected, atol=0.012)
    assert_allclose(found.force[::2], force * np.array([np.cos(angle), np.sin(angle)]), atol=0.02)


def test_on_the_first_link_the_point_is_not_identifiable():
    found = locate(PLANAR, Q, np.array([0.08, 0.0]), FLOOR, link=0, friction=0)
    assert (found.link, found.point, found.force) == (0, None, None)
    assert "not identifiable" in str(found)


def test_on_a_panda_the_points_that_are_given_are_near_the_truth():
    envs = gym.make_vec("pliant/Panda-Collide-v0", 32, seconds=2.5)
    policy = pliant.make_policy(envs, "kfo", "stop")
    (observation, _) = envs.reset(seed=0)
    policy.reset(observation)
    assert str(policy.collision(3)) == "no collision"
    for _ in range(envs.ticks):
        observation, _, _, _, info = envs.step(policy(observation))
    found = [(policy.collision(i).point, point) for i, point in enumerate(info["contact_point"])]
    errors = np.array([np.linalg.norm(point - true) for point, true in found if point is not None])
    assert 5 < len(errors) < 32
    assert np.mean(errors < 0.05) > 0.75


def test_the_hit_link_is_right_on_a_nominal_panda():
    record = score_case(Case("panda", "collide", "nominal", "kfo", "stop", tuple(range(64)), {"seconds": 2.5}))
    assert sum(verdict is not None for verdict in record["per_seed"]["right_link"]) >= 10
    assert record["metrics"]["right_link"]["mean"] >= 90
    assert record["metrics"]["false_detection"]["mean"] < 5
    assert record["metrics"]["undetected"]["mean"] == 0


@pytest.mark.parametrize(("estimator", "is_fooled"), [("gmo@de-luca", False), ("gmo@de-luca(smoothing=0)", True)])
def test_coarse_encoders_need_the_smoothing(estimator, is_fooled):
    for seed in range(5):
        run = play(make("planar2r", "collide", control="torque", seconds=1), estimator, "hybrid@de-luca", seed=seed)
        assert run["estimate.contact"][: np.argmax(run["contact_link"] >= 0)].any() == is_fooled
        assert run["estimate.link"].max() == 1
