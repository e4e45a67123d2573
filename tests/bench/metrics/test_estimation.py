import numpy as np
import pytest
from bench.metrics.synthetic import HELD, TIME, episode
from numpy.testing import assert_allclose

from pliant.bench.metrics import estimation


def bump(peak_time):
    return 30 * np.exp(-(((TIME - peak_time) / 0.3) ** 2))


def test_rmse_is_per_axis():
    assert_allclose(estimation.force_rmse(episode(estimate=np.full_like(TIME, 3))), np.sqrt(3))


@pytest.mark.parametrize("delay", [0.0, 0.013, 0.2])
def test_delay_ignores_gain_and_bias(delay):
    lagging = episode(force=bump(2), estimate=0.6 * bump(2 + delay) + 9)
    assert_allclose(estimation.delay(lagging), 1e3 * delay, atol=0.3)


def test_alarms_are_false_only_well_after_a_touch():
    flagged = episode(force=20.0 * HELD, contact=(TIME > 0.75) & (TIME < 2))
    assert_allclose(estimation.false_alarms(flagged), 100 * 0.5 / 5, atol=0.1)
    assert_allclose(estimation.misses(flagged), 50, atol=0.5)
