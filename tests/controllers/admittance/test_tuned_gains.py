import pytest
from helpers import make

import pliant
from pliant.controllers.admittance.tuned_gains import Tuning


@pytest.mark.parametrize("name", Tuning.shipped())
def test_the_tuned_values_are_the_defaults_of_guide_alone(name):
    tuning = Tuning.load(name)
    tuned = pliant.make_policy(make(tuning.robot, "guide"), "zero", tuning.part).controller
    untuned = pliant.make_policy(make(tuning.robot, "push"), "zero", tuning.part).controller
    assert {key: tuned._parameter(key) for key in tuning.parameters} == tuning.parameters
    assert untuned._parameter("damping") == (120, 3)
    assert tuning.cost <= tuning.untuned_cost


def test_every_law_is_tuned_for_every_arm():
    assert len({(tuning.robot, tuning.part) for tuning in map(Tuning.load, Tuning.shipped())}) == 9
