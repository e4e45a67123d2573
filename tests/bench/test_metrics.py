import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pliant.bench.metrics import estimation, motion
from pliant.bench.metrics.confidence import mean_interval, paired_interval, share_interval
from pliant.bench.rollout import Episode

DT = 0.002
TIME = DT * np.arange(3000)
HELD = (TIME > 0.5) & (TIME < 1)


def along_x(values, width=6):
    return np.outer(values, np.eye(width)[0])


def episode(force=0 * TIME, estimate=0 * TIME, shift=0 * TIME, contact=TIME < 0):
    reference = np.tile([0.0, 0, 0, 1, 0, 0, 0], (len(TIME), 1))
    signals = {"wrench": along_x(force), "hand_wrench": along_x(force), "tau_ext": along_x(force), "grip": 1.0 * HELD}
    signals |= {"estimate.wrench": along_x(estimate), "estimate.contact": contact, "reward": 0 * TIME}
    signals |= {"reference": reference, "true_pose": reference + along_x(shift, 7)}
    return Episode(signals | {"true_twist": along_x(np.gradient(shift, DT))}, DT, failed=False)


def test_rmse_is_per_axis():
    assert_allclose(estimation.force_rmse(episode(estimate=3 + 0 * TIME)), np.sqrt(3))


@pytest.mark.parametrize("delay", [0.0, 0.013, 0.2])
def test_delay_ignores_gain_and_bias(delay):
    force, late = (30 * np.exp(-(((TIME - 2 - shift) / 0.3) ** 2)) for shift in (0, delay))
    assert_allclose(estimation.delay(episode(force, 0.6 * late + 9)), 1e3 * delay, atol=0.3)


def test_alarms_are_false_only_well_after_a_touch():
    flagged = episode(20.0 * HELD, contact=(TIME > 0.75) & (TIME < 2))
    assert_allclose(estimation.false_alarms(flagged), 100 * 0.5 / 5, atol=0.1)
    assert_allclose(estimation.misses(flagged), 50, atol=0.5)


def test_return_time_and_overshoot_match_closed_forms():
    since = np.maximum(TIME - 1, 0)
    assert_allclose(motion.return_time(episode(shift=0.2 * np.exp(-2 * since))), np.log(20) / 2, atol=2 * DT)
    ringing = episode(shift=0.2 * np.exp(-2 * since) * (np.cos(4 * since) + 0.5 * np.sin(4 * since)))
    assert_allclose(motion.overshoot(ringing), 100 * np.exp(-np.pi / 2), rtol=1e-3)
    assert motion.unstable(ringing) == 0


def test_jerk_and_instability_of_a_steady_swing():
    swinging = episode(shift=0.01 * np.sin(4 * np.pi * TIME))
    assert_allclose(motion.jerk(swinging), 0.01 * (4 * np.pi) ** 3 / np.sqrt(2), rtol=0.03)
    assert motion.unstable(swinging) == 100


def test_intervals_agree_with_scipy():
    values, others = np.random.default_rng(0).normal(size=(2, 8))
    for ours, theirs in [
        (mean_interval([*values, None]), stats.ttest_1samp(values, 0).confidence_interval()),
        (paired_interval(values, others), stats.ttest_rel(values, others).confidence_interval()),
        (share_interval([100, 100, 0, 0, 0]), np.multiply(100, stats.binomtest(2, 5).proportion_ci(method="wilson"))),
    ]:
        assert_allclose([ours["low"], ours["high"]], theirs)
