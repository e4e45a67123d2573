import dataclasses

import numpy as np
import pytest
from helpers import make, play, rms, steady, swinging
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import expm

import pliant
from pliant import InputError, Realism
from pliant.estimators import ServoEKF
from pliant.estimators.runner import EstimatorRunner
from pliant.estimators.servo_ekf import DISTURBANCE, JOINT, SLIP, discretise
from pliant.robots.robot import SERVOS

WRENCH = [12.0, -8.0, 15.0, 0.8, -1.0, 0.6]
GAINS = {name: np.array(getattr(SERVOS["roveda"], name)) for name in ("kp", "ki", "kd")}


def closed_loop(inertia, kp, ki, kd):
    """A of x' = A·x, for x = (e', e, y, τ_ext), written from the equations."""
    n = len(kp)
    one = np.eye(len(kp))
    rates = -np.linalg.solve(inertia, np.hstack([np.diag(kd), np.diag(kp), one, one]))
    return np.vstack([rates, np.eye(n, 4 * n), np.diag(ki) @ np.eye(n, 4 * n, n), np.zeros((n, 4 * n))])


@pytest.mark.parametrize("dt", [0.001, 0.008])
def test_the_transition_is_the_trapezoidal_rule_of_the_closed_loop(dt):
    root = np.random.default_rng(0).normal(size=(7, 7))
    joints = np.zeros(7, JOINT)
    transition = np.zeros((28, 28))
    for name, gain in GAINS.items():
        joints[name] = gain
    joints["rotor"] = 0.2
    discretise(joints, root @ root.T / 7, dt, transition, np.zeros((7, 7)), np.zeros(7))
    half = dt / 2 * closed_loop(root @ root.T / 7 + 0.2 * np.eye(7), **GAINS)
    assert_allclose(transition, np.linalg.solve(np.eye(28) - half, np.eye(28) + half), atol=1e-9)
    assert np.abs(np.linalg.eigvals(transition)).max() < 1 + 1e-6


def test_the_covariance_is_consistent_with_the_errors():
    """Sixty Pandas near one posture, stepped exactly, under the noises that the filter assumes."""
    env = make("panda", servo="roveda", rate=1000, realism=Realism(level="ideal", start_spread=0))
    first = env.reset(seed=0)[0]
    count = 60
    rng = np.random.default_rng(0)
    runner = EstimatorRunner(dataclasses.replace(env.setup, num_arms=count, batched=True), ServoEKF(bandwidth=30))
    observation = {key: np.repeat(np.asarray(value)[None], count, 0) for key, value in first.items()}
    runner.update(observation)
    terms = runner.measurement.terms
    states = np.zeros((count, 28))
    step = expm(env.dt * closed_loop(terms.inertia[0] + np.diag(env.setup.arm.hidden_rotor), **GAINS))
    for tick in range(1, 400):
        states = states @ step.T
        states[:, :21] += rng.normal(0, (DISTURBANCE / env.dt) ** 0.5, (count, 7)) @ step[:21, 21:].T
        states[:, 7:14] += rng.normal(0, (SLIP * env.dt) ** 0.5, (count, 7))
        states[:, 21:] += rng.normal(0, 30 * (DISTURBANCE * env.dt) ** 0.5, (count, 7))
        measured = {"q": first["q"] - states[:, 7:14] + rng.normal(0, 1e-6, (count, 7))}
        measured |= {"dq": rng.normal(-states[:, :7], 1e-3), "time": np.full(count, tick * env.dt)}
        runner.update(observation | measured)
    errors = runner.estimate.tau_ext - states[:, 21:]
    covariance = runner.estimator.covariance[:, 21:, 21:]
    assert_allclose(
        np.mean(np.sum(errors * np.linalg.solve(covariance, errors[..., None])[..., 0], axis=1)), 7, rtol=0.2
    )


@pytest.mark.parametrize(("name", "options"), [("ur5", {}), ("lwr", {}), ("panda", {"servo": "roveda", "rate": 1000})])
def test_it_finds_the_wrench_on_a_moving_arm(name, options):
    env = make(name, realism="ideal", person=steady(WRENCH, 1.0), seconds=3, payload="cylinder", **options)
    run = play(env, "servo-ekf", act=swinging(0.2, 0.4))
    settled = (run["time"] < 0.98) | (run["time"] > 1.4)
    assert rms((run["estimate.tau_ext"] - run["tau_ext"])[settled]) < (0.1 if name == "ur5" else 0.05) * rms(
        run["tau_ext"][-1]
    )


def test_the_estimate_is_unchanged_when_the_torques_are_withheld():
    def withheld(observation):
        return {key: value for key, value in observation.items() if key not in ("tau", "ft")}

    env = make("panda", servo="roveda", rate=1000, seconds=3)
    given, blind = (play(env, "servo-ekf", "impedance@roveda", alter=alter) for alter in (None, withheld))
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
