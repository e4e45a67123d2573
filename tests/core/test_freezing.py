"""Assigning a parameter of a running component takes effect, or is refused."""

import copy
import dataclasses
import pickle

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


def test_an_impedance_follows_a_new_ratio_and_returns_to_it_once_its_damping_is_cleared():
    changed = PerfectArm("impedance(damping=[500, 9])")
    changed.policy.controller.damping = None
    changed.policy.controller.ratio = 0.4
    assert_array_equal(changed.push([30], seconds=0.1), PerfectArm("impedance(ratio=0.4)").push([30], seconds=0.1))


def test_a_subclass_may_assign_a_gain_in_its_own_set_gains():
    class Doubling(Admittance):
        def set_gains(self, *, damping):
            self.damping = 2 * np.asarray(damping)

    doubling = PerfectArm(Doubling())
    doubling.policy.controller.set_gains(damping=(30, 1))
    expected = PerfectArm(Admittance(damping=(60, 2))).push([10], seconds=0.1)
    assert_array_equal(doubling.push([10], seconds=0.1), expected)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda law: pickle.loads(pickle.dumps(law))])
def test_a_copy_of_a_running_controller_can_be_configured_for_another_policy(duplicate):
    arm = PerfectArm("fast-return")
    arm.push([10], seconds=0.01)
    law = duplicate(arm.policy.controller)
    law.threshold = (4, 1)
    expected = PerfectArm("fast-return(threshold=[4, 1])").push([10], seconds=0.1)
    assert_array_equal(PerfectArm(law).push([10], seconds=0.1), expected)
