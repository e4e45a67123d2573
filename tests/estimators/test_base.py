import copy
import dataclasses

import numpy as np
import pytest
from helpers import make

import pliant
from pliant import InputError
from pliant.estimators import GMO, PlainEstimator


class Constant(PlainEstimator):
    def __init__(self, torque=1.0):
        self.torque = torque

    def update(self, arm):
        return np.full(len(arm.q), self.torque)


@pytest.fixture(scope="module")
def env():
    return make(person=None)


@pytest.mark.parametrize("name", ["fdo", "gmo", "kfo", "servo-ekf", "wrist", "fusion"])
def test_a_running_estimator_refuses_a_parameter_that_it_would_ignore(env, name):
    estimator = pliant.make_policy(env, name, "track").estimator
    for field in dataclasses.fields(estimator):
        with pytest.raises(InputError, match=f"{field.name} of a running policy"):
            setattr(estimator, field.name, None)


def test_so_do_the_wrist_within_fusion_and_an_estimator_of_ones_own(env):
    with pytest.raises(InputError, match="running policy"):
        pliant.make_policy(env, "fusion", "track").estimator.wrist.tare = 1.0
    with pytest.raises(InputError, match="running policy"):
        pliant.make_policy(env, Constant(), "track").estimator.torque = 2.0


def test_a_running_friction_kf_takes_a_new_contact_time_but_no_new_contact(env):
    configured = pliant.make_policy(env, "friction-kf(contact_time=1)", "track")
    changed = pliant.make_policy(env, "friction-kf", "track")
    changed.estimator.contact_time = 1
    with pytest.raises(InputError, match="running policy"):
        changed.estimator.contact = "anywhere"

    observation, _ = env.reset(seed=0)
    for _ in range(5):
        changed(observation)
        observation = env.step(configured(observation))[0]
    assert changed.estimate.wrench_std.any()
    assert (changed.estimate.wrench_std == configured.estimate.wrench_std).all()


def test_the_configured_object_and_a_copy_of_the_running_one_can_still_be_changed(env):
    configured = GMO(gain=10)
    running = pliant.make_policy(env, configured, "track").estimator
    for estimator in (configured, copy.copy(running)):
        estimator.gain = 30
        assert pliant.make_policy(env, estimator, "track").estimator.gain == 30
    assert running.gain == 10


def test_a_running_fusion_can_serve_another_policy(env):
    running = pliant.make_policy(env, "fusion", "track").estimator
    assert pliant.make_policy(env, running, "track").estimator.wrist is not running.wrist
