import numpy as np
import pytest
from helpers import PerfectArm, make
from scipy import optimize

import pliant
from pliant.controllers import Admittance, IntentDamping, VelocityDamping

GAINS = {"mass": (8, 0.2), "damping": (100, 3), "stiffness": 0, "threshold": 0}


def speeds(arm, force, seconds):
    return np.diff(arm.push([0, force, 0], seconds)[:, 1]) / arm.dt


@pytest.mark.parametrize("force", [2, 8])
def test_velocity_damping_settles_where_the_force_meets_the_damping(force):
    expected = optimize.brentq(lambda v: 100 * (0.4 + 0.6 * np.exp(-v / 0.1)) * v - force, 0, 1)
    law = VelocityDamping(**GAINS, fast=(0.4, 1), speed=(0.1, 1), coupling=(1, 1))
    assert speeds(PerfectArm(law), force, 1.2)[-1] == pytest.approx(expected, rel=2e-3)


def test_intent_damping_starts_and_stops_sooner_but_cruises_alike():
    def start_cruise_and_coast(law):
        arm = PerfectArm(law)
        pushed = speeds(arm, 10, 1.5)
        return pushed[50], pushed[-1], speeds(arm, 0, 0.1)[-1]

    fixed = start_cruise_and_coast(Admittance(**GAINS))
    varied = start_cruise_and_coast(IntentDamping(**GAINS, speeding=(2, 0), braking=(2, 0), smoothing=0.02))
    assert varied[0] > 1.1 * fixed[0]
    assert varied[1] == pytest.approx(fixed[1], rel=0.01)
    assert varied[2] < 0.8 * fixed[2]


@pytest.mark.parametrize(
    "spec", ["velocity-damping(fast=0.5)", "velocity-damping(fast=[2, 1])", "intent-damping(smoothing=0)"]
)
def test_bad_parameters_are_named(spec):
    with pytest.raises(pliant.InputError, match=r"fast|smoothing"):
        pliant.make_policy(make(), "zero", spec)
