import gymnasium as gym
import numpy as np
from numpy.testing import assert_allclose

import pliant
from pliant.estimators.contact.localisation import locate
from pliant.robots.arm import Arm
from pliant.robots.dynamics.surface_points import Surface

PLANAR = Surface.of(Arm.assemble("planar2r"))
Q = np.array([0.4, 0.9])
TAU_THRESHOLD = np.full(2, 0.02)


def test_on_the_second_link_the_point_and_the_force_are_those_of_the_paper():
    distance = 0.1
    force = 0.6
    first_link_length = 0.1492
    torques = force * np.array([first_link_length * np.cos(Q[1]) + distance, distance])
    found = locate(PLANAR, Q, torques, TAU_THRESHOLD, link=1, friction=0)
    angle = Q.sum()
    elbow = first_link_length * np.array([np.sin(Q[0]), -np.cos(Q[0])])
    expected = elbow + distance * np.array([np.sin(angle), -np.cos(angle)])
    assert_allclose(found.point[::2] - [0, 0.7], expected, atol=0.012)
    assert_allclose(found.force[::2], force * np.array([np.cos(angle), np.sin(angle)]), atol=0.02)


def test_on_the_first_link_the_point_is_not_identifiable():
    found = locate(PLANAR, Q, np.array([0.08, 0.0]), TAU_THRESHOLD, link=0, friction=0)
    assert (found.link, found.point, found.force) == (0, None, None)
    assert "not identifiable" in str(found)


def test_on_a_panda_the_points_that_are_given_are_near_the_truth():
    envs = gym.make_vec("pliant/Panda-Collide-v0", 32, seconds=2.5)
    policy = pliant.make_policy(envs, "kfo", "stop")
    observation, _ = envs.reset(seed=0)
    policy.reset(observation)
    assert str(policy.collision(3)) == "no collision"
    for _ in range(envs.ticks):
        observation, _, _, _, info = envs.step(policy(observation))

    errors = []
    for arm, true_point in enumerate(info["contact_point"]):
        point = policy.collision(arm).point
        if point is not None:
            errors.append(np.linalg.norm(point - true_point))
    assert 5 < len(errors) < 32
    assert np.mean(np.array(errors) < 0.05) > 0.75
