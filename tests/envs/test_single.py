import numpy as np
import pytest
from helpers import make
from numpy.testing import assert_array_equal

from pliant import InputError


def test_later_steps_leave_returned_arrays_alone():
    env = make()
    observation, info = env.reset(seed=0)
    q = observation["q"].copy()
    true_q = info["true_q"].copy()
    for _ in range(20):
        env.step(q + 0.1)
    assert_array_equal(observation["q"], q)
    assert_array_equal(info["true_q"], true_q)


@pytest.mark.parametrize(("action", "cause"), [([0] * 5, "shape"), ([np.nan] * 6, "finite"), ("up", "numbers")])
def test_a_bad_action_is_refused_and_changes_nothing(action, cause):
    env = make()
    other = make()
    target = env.reset(seed=0)[0]["q"] + 0.01
    other.reset(seed=0)
    with pytest.raises(InputError, match=cause):
        env.step(action)
    assert_array_equal(env.step(target)[0]["tau"], other.step(target)[0]["tau"])
