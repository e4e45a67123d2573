"""Policies on Gymnasium's own batches, whose environments may differ."""

import functools

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AsyncVectorEnv, SyncVectorEnv
from helpers import steady
from numpy.testing import assert_array_equal

import pliant

PUSH = steady([0, 15, 0], start=0.02)


def maker(env_id="pliant/Panda-Push-v0", **options):
    return functools.partial(gym.make, env_id, **{"person": PUSH, **options})


def run(env, steps, seed, **components):
    """The policy after some steps, and its last action."""
    policy = pliant.make_policy(env, **components)
    observation, _ = env.reset(seed=seed)
    policy.reset(observation)
    for _ in range(steps):
        action = policy(observation)
        observation, *_ = env.step(action)
    return policy, action


@pytest.mark.parametrize(
    ("other", "estimator"),
    [
        ({"payload": "cylinder"}, None),
        ({"payload": "cylinder"}, "oracle"),
        ({"robot": "lwr"}, None),
        ({"rate": 250}, None),
        ({"realism": "harsh"}, None),
        ({"env_id": "pliant/Panda-Guide-v0", "person": None}, None),
        ({"safety": pliant.Safety(speed=0.01)}, None),
    ],
)
def test_each_arm_of_a_mixed_batch_acts_as_it_would_alone(other, estimator):
    makers = [maker(), maker(**other), maker()]
    envs = SyncVectorEnv(makers) if "robot" not in other else unlike_action_spaces(makers)
    policy, actions = run(envs, 60, seed=3, estimator=estimator)
    for arm, make_env in enumerate(makers):
        alone, action = run(make_env(), 60, seed=3 + arm, estimator=estimator)
        assert_array_equal(actions[arm], action)
        assert_array_equal(policy.estimate.wrench[arm], alone.estimate.wrench)
        assert str(policy.collision(arm)) == str(alone.collision())


def unlike_action_spaces(makers):
    """Gymnasium wants equal bounds, which two robots lack."""

    def with_wide_bounds(make_env):
        env = gym.Wrapper(make_env())
        env.action_space = gym.spaces.Box(-10, 10, (7,), np.float64)
        return env

    return SyncVectorEnv([functools.partial(with_wide_bounds, make_env) for make_env in makers])


def test_unlike_payloads_give_no_false_force():
    envs = SyncVectorEnv([maker(realism="ideal", person=None, payload=payload) for payload in (None, "cylinder")])
    policy, _ = run(envs, 100, seed=0)
    assert np.abs(policy.estimate.wrench).max() < 0.1


def test_a_change_to_the_controller_of_a_mixed_batch_reaches_every_arm():
    envs = SyncVectorEnv([maker(), maker(payload="cylinder")])
    _, given_from_the_start = run(envs, 60, seed=0, controller="admittance(mass=[2, 0.1], damping=[50, 1])")

    policy = pliant.make_policy(envs)
    policy.controller.set_gains(damping=(50, 1))
    policy.controller.mass = (2, 0.1)
    observation, _ = envs.reset(seed=0)
    for _ in range(60):
        action = policy(observation)
        observation, *_ = envs.step(action)
    assert_array_equal(action, given_from_the_start)
    assert policy.controller.dead_band == "soft"


def test_a_value_that_differs_between_the_arms_of_a_mixed_batch_is_refused():
    policy, _ = run(SyncVectorEnv([maker(), maker(payload="cylinder")]), 60, seed=0, estimator="wrist")
    with pytest.raises(pliant.InputError, match="for each kind of arm"):
        print(policy.estimator.bias)


def test_a_mixed_batch_names_a_malformed_observation():
    envs = SyncVectorEnv([maker(), maker(payload="cylinder")])
    with pytest.raises(pliant.InputError, match="reset returns"):
        pliant.make_policy(envs).reset(envs.reset())


@pytest.mark.parametrize("batch", [SyncVectorEnv, AsyncVectorEnv])
@pytest.mark.parametrize("second_payload", [None, "cylinder"])
def test_a_learned_agent_shows_the_estimate_of_each_environment(batch, second_payload):
    guide = functools.partial(maker, "pliant/Panda-Guide-v0", control="admittance")
    makers = [guide(), guide(payload=second_payload)]
    alone = [run(make_env(), 8, seed=arm, controller="learned")[0] for arm, make_env in enumerate(makers)]
    envs = batch(makers)
    policy, _ = run(envs, 8, seed=0, estimator="friction-kf", controller="learned")

    assert_array_equal(policy.estimate.wrench, [each.estimate.wrench for each in alone])
    assert policy.estimate.wrench[:, 1].min() > 5
    assert str(policy.collision(1)) == str(alone[1].collision())
    with pytest.raises(pliant.InputError, match="option of the environment"):
        pliant.make_policy(envs, "kfo", "learned")
    with pytest.raises(pliant.InputError, match="cannot reach them all"):
        policy.estimator.tare_again()
    envs.close()


def test_a_batch_of_other_environments_is_refused():
    with pytest.raises(pliant.InputError, match="Pliant's environments"):
        pliant.make_policy(gym.make_vec("CartPole-v1", 2, vectorization_mode="sync"))
