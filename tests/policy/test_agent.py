"""Under control="admittance" the estimator belongs to the environment, and `make_policy` may only repeat it."""

import numpy as np
import pytest
from helpers import make

import pliant
from pliant.estimators import GMO, Fusion, PlainEstimator


class Static(PlainEstimator):
    def __init__(self, gain=1.0):
        self.gain = gain * np.ones(7)

    def update(self, arm):
        return self.gain * (arm.gravity - arm.tau)


class OtherStatic(Static):
    pass


def agent_for(env_estimator, policy_estimator):
    env = make("panda", "guide", control="admittance", estimator=env_estimator)
    return pliant.make_policy(env, policy_estimator, "learned")


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (Static(), Static()),
        (GMO(gain=np.full(7, 20.0)), GMO(gain=np.full(7, 20.0))),
        (GMO(gain=np.full(7, 20.0)), "gmo(gain=[20, 20, 20, 20, 20, 20, 20])"),
        (GMO(gain=(20,) * 7), GMO(gain=[20.0] * 7)),
        (Fusion(), "fusion"),
        (None, "friction-kf"),
    ],
)
def test_the_environments_estimator_or_an_equal_one_is_accepted(first, second):
    kinds = {type(agent_for(first, given).estimator) for given in (None, first, second)}
    assert len(kinds) == 1


@pytest.mark.parametrize("estimator", [Static(), GMO(gain=np.full(7, 20.0))])
def test_a_policys_running_estimator_is_accepted(estimator):
    running = agent_for(estimator, None).estimator
    assert type(agent_for(estimator, running).estimator) is type(running)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (Static(), Static(gain=2)),
        (Static(), OtherStatic()),
        (GMO(gain=np.full(7, 20.0)), GMO(gain=np.full(7, 21.0))),
        (GMO(gain=np.full(7, 20.0)), GMO()),
        (None, "kfo"),
    ],
)
def test_another_estimator_is_refused(first, second):
    with pytest.raises(pliant.InputError, match="option of the environment"):
        agent_for(first, second)


def test_the_agents_estimator_is_the_one_that_runs():
    env = make("panda", "guide", control="admittance", estimator="wrist")
    assert pliant.make_policy(env, controller="learned").estimator is env.backend.policy.estimator
