"""Assigning a parameter of a running component takes effect, or is refused."""

import dataclasses

import numpy as np
import pytest
from helpers import PerfectArm, make
from numpy.testing import assert_array_equal

import pliant
from pliant.controllers import Admittance, PlainController
from pliant.controllers.registry import CONTROLLERS


@pytest.mark.parametrize("name", CONTROLLERS)
def test_a_running_controller_refuses_every_parameter_that_it_would_ignore(name):
    controller = pliant.make_policy(make("panda", control="torque"), "gmo", name).controller
    names = {field.name for field in dataclasses.fields(controller)}
    assert set(controller.live_parameters) <= names
    for parameter in names - set(controller.live_parameters):
        with pytest.raises(pliant.InputError, match=f"The {parameter} of a running policy cannot be changed"):
            setattr(controller, parameter, None)


@pytest.mark.parametrize("gain", ["mass", "damping", "stiffness"])
def test_assigning_a_gain_is_the_same_as_setting_it(gain):
    assigned, called, untouched = (PerfectArm("admittance") for _ in range(3))
    setattr(assigned.policy.controller, gain, (30, 1))
    called.policy.controller.set_gains(**{gain: (30, 1)})
    path = assigned.push([10], seconds=0.1)
    assert_array_equal(path, called.push([10], seconds=0.1))
    assert not np.allclose(path, untouched.push([10], seconds=0.1))


def test_a_users_own_controller_is_not_mistaken_for_its_running_copies():
    class Still(PlainController):
        def __init__(self):
            self.height = 0.1

        def update(self, arm, estimate):
            return arm.reference

    with pytest.raises(pliant.InputError, match="cannot be changed"):
        pliant.make_policy(make(), "zero", Still()).controller.height = 0.2


def test_a_field_that_a_subclass_adds_stays_assignable():
    @dataclasses.dataclass(kw_only=True)
    class Counting(Admittance):
        ticks: int = 0

    controller = pliant.make_policy(make(), "zero", Counting()).controller
    controller.ticks += 1
    assert controller.ticks == 1
