import numpy as np
import pytest
from helpers import PerfectArm
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from pliant.controllers import FastReturn


@pytest.mark.parametrize("alpha", [1.0, 1.6, 3.0])
def test_fast_return_solves_the_papers_equation(alpha):
    def rates(time, state):
        x, v = state
        is_pushed = time < 0.4
        force = 6.0 if is_pushed else 0.0
        factor = 1.0 if is_pushed else alpha * np.exp(abs(v))
        mass = 3 / factor
        stiffness = 8 * factor
        return v, (force - 5 * v - stiffness * x) / mass

    arm = PerfectArm(FastReturn.preset("huang-ur5", alpha=alpha, threshold=(5, 6)), "ur5")
    offset = np.vstack([arm.push([0, 0, 6], 0.4), arm.push([0], 3)])[:, 2]
    times = arm.dt * np.arange(1, len(offset) + 1)
    expected = solve_ivp(rates, (0, times[-1]), (0, 0), t_eval=times, max_step=2e-3).y[0]
    assert_allclose(offset, expected, atol=0.02 * expected.max())
