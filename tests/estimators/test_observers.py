import numpy as np
import pytest
from helpers import make, play, rms, rotation, steady, swinging
from numpy.testing import assert_allclose
from scipy import signal
from scipy.linalg import solve_continuous_are

import pliant
from pliant.estimators import FDO, GMO, KFO
from pliant.estimators.momentum.kfo import discretise
from pliant.robots.dynamics.model_terms import ModelTerms

HIGH = {"ur5": [0, -1.8, 1.3, -1.5, -1.57, 0]}  # clear of the floor in a wide swing
OBSERVERS = ["fdo", "gmo", "kfo", "kfo-zoh"]
WRENCH = np.array([12.0, -8.0, 15.0, 0.8, -1.0, 0.6])


def kalman_lag(q_p, q_tau, r):
    """The steady filter of a double integrator, in closed form."""
    stiffness = np.sqrt(q_tau / r)
    return [stiffness], [1, np.sqrt(q_p / r + 2 * stiffness), stiffness]


@pytest.mark.parametrize(
    ("observer", "transfer"),
    [
        (FDO(cutoff=10), ([10], [1, 10])),
        (GMO(gain=7), ([7], [1, 7])),
        (KFO(q_p=0.01, q_tau=5000, r=0.5), kalman_lag(0.01, 5000, 0.5)),
        (KFO(q_p=50, q_tau=5000, r=0.5, discretisation="zoh"), kalman_lag(50, 5000, 0.5)),
    ],
    ids=OBSERVERS,
)
def test_each_observer_follows_its_transfer_function(robot, observer, transfer):
    script = pliant.Script([0.2, 0.26, 1.0, 1.2, 1.6, 1.7], np.outer([0, 1, 1, -0.5, -0.5, 0], WRENCH))
    run = play(make(robot, realism="ideal", person=script, seconds=2.2), observer, act=swinging(0.2, 0.4))
    for true, estimated in zip(run["tau_ext"].T, run["estimate.tau_ext"].T, strict=True):
        expected = signal.lsim(transfer, true, run["time"])[1]
        assert np.abs(estimated - expected).max() < 0.03 * np.abs(true).max()


def free_motion_residual(robot, observer):
    """Each joint's peak residual, as a share of its peak torque without gravity."""
    env = make(robot, realism="ideal", person=None, seconds=4, payload="cylinder")
    run = play(env, observer, start=HIGH.get(robot), act=swinging(0.45, 0.5))
    gravity = ModelTerms(env.setup.arm, run["q"], run["dq"]).gravity
    assert len(run["time"]) == env.ticks + 1
    assert np.abs(run["dq"]).max() > 1.5
    return np.abs(run["estimate.tau_ext"]).max(axis=0) / np.abs(run["tau"] - gravity).max(axis=0)


@pytest.mark.parametrize("observer", OBSERVERS)
def test_fast_free_motion_leaves_no_residual(robot, observer):
    assert free_motion_residual(robot, observer).max() < 0.02


def test_the_residual_shows_a_missing_coriolis_term(robot, monkeypatch):
    monkeypatch.setattr("pinocchio.computeCoriolisMatrix", lambda *_: 0.0)
    assert free_motion_residual(robot, "gmo").max() > 0.04


@pytest.mark.parametrize("observer", OBSERVERS)
def test_a_moving_start_gives_no_spike(observer):
    env = make("ur5", realism="ideal", person=None, seconds=2)
    run = play(env, start=HIGH["ur5"], act=swinging(0.45, 0.5))
    policy = pliant.make_policy(env, observer, "track")
    for tick in range(125, 160):
        policy({key: values[tick] for key, values in run.items()})
        assert np.abs(policy.estimate.tau_ext).max() < 0.1


@pytest.mark.parametrize("observer", OBSERVERS)
def test_a_fixed_force_reads_the_same_while_the_wrist_turns(robot, observer):
    def turn_wrist(time, first_q):
        return first_q + np.append(np.zeros(len(first_q) - 3), [0.3, 0.3, 1.2]) * (1 - np.cos(0.6 * time))

    env = make(robot, realism="ideal", person=steady(WRENCH, ramp=0.1), seconds=3, payload="cylinder")
    run = play(env, observer, act=turn_wrist)
    assert (rotation(run["pose"][-1]) * rotation(run["pose"][0]).inv()).magnitude() > 0.9
    assert np.abs(run["estimate.wrench"][run["time"] > 0.8] - WRENCH).max() < 0.3
    assert run["estimate.contact"][-1] or robot == "ur5"


def test_force_only_reports_no_moment():
    run = play(make("panda", realism="ideal", person=steady(WRENCH[:3]), seconds=1), "gmo(force_only=true)")
    assert_allclose(run["estimate.wrench"][-1], [*WRENCH[:3], 0, 0, 0], atol=0.02)


def test_near_a_singularity_the_estimate_is_bounded_and_less_sure():
    env = make("ur5", person=None, seconds=3)
    stretched = play(env, "kfo", start=[0, -1.0, 0.2, -1.5, -1.57, 0], act=swinging(0.1, 0.5))
    at_home = play(env, "kfo", act=swinging(0.1, 0.5))
    assert np.abs(stretched["estimate.wrench"]).max() < 200
    assert stretched["estimate.threshold"].max() > 1.5 * at_home["estimate.threshold"].max()
    assert not stretched["estimate.contact"].any()


def test_a_leaky_torque_model_has_the_gain_that_theory_gives():
    """With τ' = -a·τ, the steady estimate is L2/(L2 + a·L1) of the truth."""
    spread = solve_continuous_are(np.array([[0, 0], [1, -3.0]]), np.array([[1.0], [0]]), np.diag([0.01, 5000]), 0.5)
    first, second = spread[0] / 0.5
    env = make("panda", realism="ideal", person=steady(WRENCH), seconds=2)
    run = play(env, KFO(q_tau=5000, r=0.5, a_tau=-3, discretisation="zoh"))
    assert_allclose(run["estimate.tau_ext"][-1], second / (second + 3 * first) * run["tau_ext"][-1], rtol=0.02)


def test_zero_order_hold_gives_the_closed_form_covariance():
    transition, noise = discretise(np.array([[0.0, 1], [0, 0]]), np.diag([2.0, 3.0]), "zoh", dt := 0.1)
    assert_allclose(transition, [[1, dt], [0, 1]], atol=1e-14)
    assert_allclose(noise, [[2 * dt + dt**3, 1.5 * dt**2], [1.5 * dt**2, 3 * dt]])


def test_the_printed_scaling_is_three_times_slower():
    def rise_time(discretisation):
        env = make("ur5", realism="ideal", person=steady(WRENCH), seconds=1)
        run = play(env, KFO.preset("huang-ur5", discretisation=discretisation))
        return run["time"][np.argmax(run["estimate.tau_ext"][:, 0] / run["tau_ext"][-1, 0] > 0.63)]

    assert_allclose([rise_time("euler"), rise_time("euler-as-printed")], [0.18, 0.58], atol=0.02)


def test_on_a_realistic_arm_the_observers_are_neither_perfect_nor_useless():
    run = play(make("panda", "track", seconds=10), "kfo")
    error = rms((run["estimate.wrench"] - run["wrench"])[:, :3])
    assert 0.5 < error < 0.4 * rms(run["wrench"][:, :3])
