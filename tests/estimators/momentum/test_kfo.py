import numpy as np
from helpers import make, play, steady
from numpy.testing import assert_allclose
from scipy.linalg import solve_continuous_are

from pliant.estimators import KFO
from pliant.estimators.momentum.kfo import discretise

WRENCH = np.array([12.0, -8.0, 15.0, 0.8, -1.0, 0.6])


def test_a_leaky_torque_model_has_the_gain_that_theory_gives():
    """With τ' = -a·τ, the steady estimate is L2/(L2 + a·L1) of the truth."""
    A = np.array([[0, 1], [0, -3.0]])
    C = np.array([[1.0, 0]])
    P = solve_continuous_are(A.T, C.T, np.diag([0.01, 5000]), 0.5)
    L1, L2 = P[0] / 0.5
    env = make("panda", realism="ideal", person=steady(WRENCH), seconds=2)
    run = play(env, KFO(q_tau=5000, r=0.5, a_tau=-3, discretisation="zoh"))
    assert_allclose(run["estimate.tau_ext"][-1], L2 / (L2 + 3 * L1) * run["tau_ext"][-1], rtol=0.02)


def test_zero_order_hold_gives_the_closed_form_covariance():
    dt = 0.1
    F, Q = discretise(np.array([[0.0, 1], [0, 0]]), np.diag([2.0, 3.0]), "zoh", dt)
    assert_allclose(F, [[1, dt], [0, 1]], atol=1e-14)
    assert_allclose(Q, [[2 * dt + dt**3, 1.5 * dt**2], [1.5 * dt**2, 3 * dt]])


def test_the_printed_scaling_is_three_times_slower():
    def rise_time(discretisation):
        env = make("ur5", realism="ideal", person=steady(WRENCH), seconds=1)
        run = play(env, KFO.preset("huang-ur5", discretisation=discretisation))
        return run["time"][np.argmax(run["estimate.tau_ext"][:, 0] / run["tau_ext"][-1, 0] > 0.63)]

    assert_allclose([rise_time("euler"), rise_time("euler-as-printed")], [0.18, 0.58], atol=0.02)
