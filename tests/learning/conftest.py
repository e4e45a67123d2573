import gymnasium as gym
import pytest

import pliant
from pliant.controllers import Learned


@pytest.fixture
def make_batch():
    """Makes a batch of UR5s in `Guide`, whose actions are admittance gains."""

    def make(num_arms=4, **options):
        return gym.make_vec("pliant/UR5-Guide-v0", num_arms, control="admittance", estimator="kfo", **options)

    return make


@pytest.fixture
def exported_actions(make_batch):
    """Gives the actions of a policy file for some observations."""

    def act(path, observations):
        policy = pliant.make_policy(make_batch(len(observations)), controller=Learned(file=path))
        return policy(observations)

    return act
