import numpy as np
import pytest
from helpers import make, play, rms, rotation, steady, swinging
from scipy import signal

import pliant
from pliant.estimators import FDO, GMO, KFO
from pliant.robots.dynamics.model_terms import ModelTerms

HIGH_POSTURES = {"ur5": [0, -1.8, 1.3, -1.5, -1.57, 0]}  # clear of the floor in a wide swing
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
    """Each joint's peak residual, as a fraction of its peak torque without gravity."""
    env = make(robot, realism="ideal", person=None, seconds=4, payload="cylinder")
    run = play(env, observer, start=HIGH_POSTURES.get(robot), act=swinging(0.45, 0.5))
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
    run = play(env, start=HIGH_POSTURES["ur5"], act=swinging(0.45, 0.5))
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


def test_on_a_realistic_arm_the_observers_are_neither_perfect_nor_useless():
    run = play(make("panda", "track", seconds=10), "kfo")
    error = rms((run["estimate.wrench"] - run["wrench"])[:, :3])
    assert 0.5 < error < 0.4 * rms(run["wrench"][:, :3])
