import dataclasses

import gymnasium as gym
import numpy as np
import pytest
from helpers import make, play, steady
from numpy.testing import assert_array_equal

import pliant
from pliant import InputError
from pliant.estimators import GMO
from pliant.interface.setup import RealObservation


@pytest.mark.parametrize("estimator", ["fdo", "gmo", "kfo", "kfo-zoh", "servo-ekf", "wrist", "friction-kf", "fusion"])
def test_an_untouched_arm_stays_put(robot, estimator):
    run = play(make(robot, person=None, seconds=2, payload="cylinder"), estimator, "admittance(stiffness=0)")
    assert not run["estimate.contact"].any()
    assert np.abs(run["action"] - run["action"][0]).max() < 1e-4


@pytest.mark.parametrize("fault", [np.nan, np.inf])
def test_a_bad_reading_and_a_dropout_stop_the_arm_and_it_recovers(fault):
    held = {}

    def spoil(observation):
        time = observation["time"]
        if 1.5 < time < 1.7:
            return held
        held.update(observation)
        return observation | {"tau": observation["tau"] * (fault if abs(time - 1) < 1e-6 else 1)}

    env = make("panda", payload="cylinder", person=steady([0, 15, 0], stop=2.5), seconds=3.5)
    run = play(env, "kfo", "admittance(stiffness=0)", alter=spoil)
    speed = np.abs(np.diff(run["action"], axis=0)).max(axis=1) / env.dt
    assert np.isfinite(run["action"]).all()
    assert_array_equal(run["time"][~run["estimate.valid"]].round(2)[[0, -1]], [1.0, 1.7])
    assert not run["estimate.wrench"][~run["estimate.valid"]].any()
    assert speed[round(1.69 / env.dt)] < 1e-6 < 0.1 < speed[round(2.4 / env.dt)]
    assert not run["estimate.contact"][-1]


def spoiling(key, start, stop):
    return lambda observation: (
        observation | {key: observation[key] * (np.nan if start < observation["time"] < stop else 1)}
    )


def test_under_torque_control_a_bad_torque_reading_brakes_the_arm():
    run = play(make("panda", "track", control="torque", person=None, seconds=5), "gmo", alter=spoiling("tau", 3, 4))
    assert np.abs(run["true_dq"][(run["time"] > 3.5) & (run["time"] < 4)]).max() < 0.02
    assert run["time"][-1] == 5


def test_under_torque_control_the_arm_resumes_gently_once_its_joints_are_known_again():
    env = make("panda", "track", control="torque", person=None, seconds=5)
    run = play(env, "gmo", alter=spoiling("q", 3, 3.2))
    assert run["time"][-1] == 5
    assert np.abs(run["true_dq"][run["time"] > 3.2]).max() < 2


def test_one_arms_frozen_reports_leave_the_rest_of_a_batch_alone():
    envs = gym.make_vec("pliant/Panda-Track-v0", 2)
    estimates = []
    for frozen in (range(0), range(300, 320)):
        policy = pliant.make_policy(envs, "gmo", "track")
        (observations, _) = envs.reset(seed=0)
        seen = observations
        for tick in range(340):
            seen = (
                {key: np.array([seen[key][0], value[1]]) for key, value in observations.items()}
                if tick in frozen
                else observations
            )
            observations = envs.step(policy(seen))[0]
        estimates.append(policy.estimate.wrench[1])
    assert_array_equal(*estimates)


def test_one_configured_object_serves_two_policies():
    observer = GMO(gain=15)
    runs = []
    for robot in ("ur5", "panda"):
        env = make(robot, person=steady([20, 0, 0]), seconds=0.3)
        runs.append((env, pliant.make_policy(env, observer)))
    for env, policy in runs:
        assert policy(env.reset(seed=0)[0]).shape == env.action_space.shape


def test_no_estimator_but_the_oracle_is_handed_the_truth():
    class Nosy(GMO):
        def start(self, setup):
            self.truth = setup.truth
            super().start(setup)

    assert pliant.make_policy(make(), Nosy()).estimator.truth is None


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda observation: (observation, {}), "reset returns"),
        (lambda observation: observation | {"q": np.zeros(7)}, r"'q' has shape \(7,\)"),
        (lambda observation: observation | {"dq": np.full(6, np.nan)}, "cannot start from NaN"),
        (lambda observation: {key: observation[key] for key in observation if key != "tau"}, "lacks 'tau'"),
    ],
)
def test_a_bad_observation_is_named(spoil, cause):
    env = make()
    with pytest.raises(InputError, match=cause):
        pliant.make_policy(env).reset(spoil(env.reset()[0]))


@pytest.mark.parametrize(
    ("options", "parts", "reason"),
    [
        ({"sensor": None}, ("wrist", "admittance"), "needs a wrist sensor"),
        ({}, ("gmo", "hybrid"), "control='torque'"),
        ({}, ("gmo", "float"), "control='torque'"),
        ({"control": "torque"}, ("servo-ekf", "admittance"), "position servo"),
    ],
)
def test_parts_that_cannot_work_together_are_refused_with_the_reason(options, parts, reason):
    with pytest.raises(InputError, match=reason):
        pliant.make_policy(make(**options), *parts)


def test_a_position_law_also_runs_under_torque_control(robot):
    by_position, by_torque = (
        play(make(robot, control=c, seconds=5), "wrist", "admittance") for c in ("position", "torque")
    )
    assert np.abs(by_position["true_pose"] - by_position["reference"]).max() > 0.1
    assert np.abs(by_torque["true_pose"] - by_position["true_pose"]).max() < 0.06


def test_a_gain_for_the_wrong_arm_is_named():
    with pytest.raises(InputError, match="one value or 7 values"):
        pliant.make_policy(make("panda"), "gmo@huang-ur5")


def as_if_real(env, observation, stops):
    """`observation` as a real arm would give it. The reasons for which that arm is stopped go to `stops`."""
    real = RealObservation(observation)
    real.setup = dataclasses.replace(env.setup, stop=stops.append, guard=True)
    return real


def test_a_policy_takes_on_a_real_arm_at_the_start_of_its_episode_even_without_a_reset():
    env = make()
    policy = pliant.make_policy(env)
    simulated_law = policy.controller
    stops = []
    policy(as_if_real(env, env.reset(seed=0)[0], stops))
    assert policy.controller is not simulated_law
    assert stops == []


def test_a_policy_stops_a_real_arm_that_it_first_meets_under_way():
    env = make()
    policy = pliant.make_policy(env)
    observation, _ = env.reset(seed=0)
    observation, *_ = env.step(policy(observation))
    stops = []
    with pytest.raises(InputError, match="not reset for this arm"):
        policy(as_if_real(env, observation, stops))
    assert stops == ["the policy was not reset for this arm"]
