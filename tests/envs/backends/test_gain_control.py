import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import make, play, steady
from numpy.testing import assert_allclose, assert_array_equal

import pliant
from pliant.envs import ENV_IDS


def rollout(env, act, seed=0):
    observation = env.reset(seed=seed)[0]
    rows = []
    done = False
    while not done:
        observation, reward, terminated, truncated, info = env.step(act(observation))
        rows.append(info | {"observation": observation, "reward": reward})
        done = terminated or truncated
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_every_task_with_a_hand_takes_an_agent(env_id):
    task = ENV_IDS[env_id][1]
    if task == "collide":
        with pytest.raises(pliant.InputError, match="tasks with a hand"):
            gym.make(env_id, control="admittance")
        return
    env = gym.make(env_id, control="admittance").unwrapped
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env, skip_render_check=True)
    assert env.dt == pytest.approx(0.04)
    assert env.action_space.shape == ((4,) if task in ("carry", "guide") else (6,))


@pytest.mark.parametrize(("action", "damping"), [(-0.2, 8 * (500 / 8) ** 0.4), (1.0, 500), (7.0, 500)])
def test_an_action_sets_the_documented_damping(action, damping):
    env = make(
        "panda",
        "guide",
        control="admittance",
        estimator="oracle",
        realism="ideal",
        person=steady([0, 4.4, 0]),
        seconds=1.2,
    )
    speed = rollout(env, lambda _: np.array([-0.5, 0, action, 0]))["true_twist"][-1, 1]
    assert speed == pytest.approx(4 / damping, rel=0.01)  # the dead band takes 0.4 N


def test_the_same_motion_earns_the_same_return_as_under_position_control():
    law = "admittance(mass=[40, 1], damping=[500, 10], stiffness=[20, 0.5], guard=true)"
    by_joints = play(make(seconds=3), "kfo", law, seed=4)
    by_agent = rollout(make(seconds=3, control="admittance", estimator="kfo"), lambda _: [1, 1, 1, 1, -1, -1], seed=4)
    assert_allclose(by_agent["true_q"], by_joints["true_q"][5::5], atol=1e-9)
    assert by_agent["reward"].sum() == pytest.approx(by_joints["reward"].sum())


def test_the_shipped_network_does_the_same_as_agent_and_as_controller(robot):
    env = make(robot, "guide", control="admittance", seconds=2)
    by_agent = rollout(env, pliant.make_policy(env, controller="learned"), seed=5)
    by_joints = play(make(robot, "guide", seconds=2), None, "learned", seed=5)
    assert_array_equal(by_agent["true_q"][-1], by_joints["true_q"][-1])
    assert np.ptp(by_agent["observation"][:, -4:], axis=0).min() > 0.01, "the gains must really vary"


def test_the_agent_sees_nothing_but_through_the_estimator():
    blind = rollout(make("ur5", "guide", control="admittance", estimator="zero", seconds=2), lambda _: np.zeros(4))
    assert np.abs(blind["wrench"]).max() > 20
    assert np.abs(blind["observation"]).max() < 1e-6


def test_an_arm_in_a_batch_runs_as_alone_and_restarts_clean():
    options = {"control": "admittance", "seconds": 1.0}
    alone = rollout(gym.make("pliant/UR5-Guide-v0", **options), lambda _: np.full(4, 0.2), seed=8)
    envs = gym.make_vec("pliant/UR5-Guide-v0", num_envs=3, **options)
    envs.reset(seed=7)
    for step in range(25):
        if step == 10:
            envs.reset(options={"reset_mask": np.array([True, False, False])})
        observations, rewards, _, truncated, _ = envs.step(np.full((3, 4), 0.2))
        assert_array_equal(observations[1], alone["observation"][step])
        assert rewards[1] == alone["reward"][step]
    assert truncated.tolist() == [False, True, True]
    assert not envs.step(np.zeros((3, 4)))[0][1:].any()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"estimator": "kfo"}, "control='admittance'"),
        ({"control": "admittance", "rate": 10}, "20 Hz"),
        ({"guard": "no"}, "true or false"),
    ],
)
def test_options_that_cannot_work_are_refused(options, cause):
    with pytest.raises(pliant.InputError, match=cause):
        make(**options)


def test_a_bad_action_is_refused():
    env = make(control="admittance")
    env.reset(seed=0)
    for action, cause in (([np.nan] * 6, "finite"), ([0] * 4, "shape")):
        with pytest.raises(pliant.InputError, match=cause):
            env.step(action)
