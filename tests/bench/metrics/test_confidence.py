import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

from pliant.bench.metrics.confidence import mean_interval, paired_interval, proportion_interval

VALUES, OTHERS = np.random.default_rng(0).normal(size=(2, 8))


def ends(interval):
    return [interval["low"], interval["high"]]


def test_the_interval_of_a_mean_is_students_and_skips_undefined_values():
    assert_allclose(ends(mean_interval([*VALUES, None])), stats.ttest_1samp(VALUES, 0).confidence_interval())


def test_the_paired_interval_is_that_of_the_paired_t_test():
    assert_allclose(ends(paired_interval(VALUES, OTHERS)), stats.ttest_rel(VALUES, OTHERS).confidence_interval())


def test_the_interval_of_a_proportion_is_wilsons():
    wilson = stats.binomtest(2, 5).proportion_ci(method="wilson")
    assert_allclose(ends(proportion_interval([100, 100, 0, 0, 0])), np.multiply(100, wilson))
