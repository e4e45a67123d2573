import dataclasses

import numpy as np
import pytest
from helpers import make, play, rms, steady, swinging
from numpy.testing import assert_array_equal

import pliant
from pliant import InputError, Realism
from pliant.estimators import ServoEKF
from pliant.robots.robot import SERVOS

WRENCH = [12.0, -8.0, 15.0, 0.8, -1.0, 0.6]
GAINS = {name: np.array(getattr(SERVOS["roveda"], name)) for name in ("kp", "ki", "kd")}


@pytest.mark.parametrize(("name", "options"), [("ur5", {}), ("lwr", {}), ("panda", {"servo": "roveda", "rate": 1000})])
def test_it_finds_the_wrench_on_a_moving_arm(name, options):
    env = make(name, realism="ideal", person=steady(WRENCH, 1.0), seconds=3, payload="cylinder", **options)
    run = play(env, "servo-ekf", act=swinging(0.2, 0.4))
    settled = (run["time"] < 0.98) | (run["time"] > 1.4)
    relative_error = rms((run["estimate.tau_ext"] - run["tau_ext"])[settled]) / rms(run["tau_ext"][-1])
    assert relative_error < (0.1 if name == "ur5" else 0.05)


def test_the_estimate_is_unchanged_when_the_torques_are_withheld():
    def withheld(observation):
        return {key: value for key, value in observation.items() if key not in ("tau", "ft")}

    env = make("panda", servo="roveda", rate=1000, seconds=3)
    given = play(env, "servo-ekf", "impedance@roveda")
    blind = play(env, "servo-ekf", "impedance@roveda", alter=withheld)
    assert np.abs(given["estimate.wrench"]).max() > 10
    assert_array_equal(given["estimate.wrench"], blind["estimate.wrench"])


def test_it_recovers_after_a_push_that_saturates_the_servo():
    twist = pliant.Script([0.2, 0.7, 0.85, 1.3], np.outer([0, 1, 1, 0], [0, 0, 0, 0, 0, 12.6]))
    run = play(make("panda", realism="ideal", person=twist, seconds=3), "servo-ekf")
    assert np.abs(run["q"] - run["q_ref"]).max() > 0.03
    assert np.abs(run["estimate.tau_ext"] - run["tau_ext"]).max() < 2
    assert np.abs(run["estimate.tau_ext"][-1]).max() < 0.3


@pytest.mark.parametrize(("gap", "is_bridged"), [(0.008, True), (0.2, False)])
def test_a_short_gap_is_bridged_and_a_long_one_ends_the_estimate(gap, is_bridged):
    def spoil(observation):
        return observation | {"q": observation["q"] * (np.nan if 2.001 < observation["time"] < 2.001 + gap else 1)}

    run = play(make("ur5", realism="ideal", person=None, seconds=4), "servo-ekf", act=swinging(0.2, 0.4), alter=spoil)
    assert run["estimate.valid"][-1] == is_bridged
    assert np.abs(run["estimate.tau_ext"][-100:]).max() < 1


def test_rounding_in_the_encoders_does_not_make_it_drift():
    env = make("ur5", realism=Realism(level="ideal", position_step=2e-5), person=None, seconds=20)
    assert np.abs(play(env, "servo-ekf")["estimate.tau_ext"]).max() < 0.05


def test_an_unknown_servo_is_refused_unless_its_gains_are_given():
    env = make("panda", servo="roveda", rate=1000, person=steady(WRENCH, 0.2), seconds=0.6)
    vendors = dataclasses.replace(make("panda", rate=1000).setup, knows_servo=False)
    with pytest.raises(InputError, match="do not publish"):
        pliant.Policy(vendors, "servo-ekf", "track")
    run = play(env, "servo-ekf")
    policy = pliant.Policy(vendors, ServoEKF(**GAINS, compensated=True), "track")
    for tick in range(len(run["time"])):
        policy({key: values[tick] for key, values in run.items()})
    assert_array_equal(policy.estimate.tau_ext, run["estimate.tau_ext"][-1])


@pytest.mark.parametrize(("closing", "is_exact"), [(2, True), (0, False)])
def test_the_closed_kinematics_gives_the_set_stiffness_on_a_soft_servo(closing, is_exact):
    env = make("panda", servo="roveda", rate=1000, realism="ideal", person=steady([20, 0, 0], 0.2), seconds=4)
    run = play(env, "servo-ekf", f"impedance@roveda(closing={closing})")
    assert (abs(run["true_pose"][-1, 0] - run["reference"][-1, 0] - 0.01) < 1e-4) == is_exact
