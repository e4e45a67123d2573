import numpy as np
import pytest
from helpers import PerfectArm, make
from scipy import optimize

import pliant
from pliant.controllers import Admittance, IntentDamping, VelocityDamping
from pliant.controllers.admittance.tuned_gains import Tuning

GAINS = {"mass": (8, 0.2), "damping": (100, 3), "stiffness": 0, "threshold": 0}


def speeds(law, force, seconds, arm=None):
    return np.diff((arm or PerfectArm(law)).push([0, force, 0], seconds)[:, 1]) / 0.002


@pytest.mark.parametrize("force", [2, 8])
def test_velocity_damping_settles_where_the_force_meets_the_damping(force):
    expected = optimize.brentq(lambda v: 100 * (0.4 + 0.6 * np.exp(-v / 0.1)) * v - force, 0, 1)
    law = VelocityDamping(**GAINS, fast=(0.4, 1), speed=(0.1, 1), coupling=(1, 1))
    assert speeds(law, force, 1.2)[-1] == pytest.approx(expected, rel=2e-3)


def test_intent_damping_starts_and_stops_sooner_but_cruises_alike():
    def start_cruise_and_coast(law):
        arm = PerfectArm(law)
        pushed = speeds(law, 10, 1.5, arm)
        return pushed[50], pushed[-1], speeds(law, 0, 0.1, arm)[-1]

    fixed = start_cruise_and_coast(Admittance(**GAINS))
    varied = start_cruise_and_coast(IntentDamping(**GAINS, speeding=(2, 0), braking=(2, 0), smoothing=0.02))
    assert varied[0] > 1.1 * fixed[0]
    assert varied[1] == pytest.approx(fixed[1], rel=0.01)
    assert varied[2] < 0.8 * fixed[2]


@pytest.mark.parametrize("name", Tuning.shipped())
def test_the_tuned_values_are_the_defaults_of_guide_alone(name):
    tuning = Tuning.load(name)
    tuned, usual = (
        pliant.make_policy(make(tuning.robot, task), "zero", tuning.part).controller for task in ("guide", "push")
    )
    assert {key: tuned._setting(key) for key in tuning.parameters} == tuning.parameters
    assert usual._setting("damping") == (120, 3)
    assert tuning.cost <= tuning.untuned_cost


def test_every_law_is_tuned_for_every_arm():
    assert len({(tuning.robot, tuning.part) for tuning in map(Tuning.load, Tuning.shipped())}) == 9


@pytest.mark.parametrize(
    "spec", ["velocity-damping(fast=0.5)", "velocity-damping(fast=[2, 1])", "intent-damping(smoothing=0)"]
)
def test_bad_parameters_are_named(spec):
    with pytest.raises(pliant.InputError, match=r"fast|smoothing"):
        pliant.make_policy(make(), "zero", spec)
