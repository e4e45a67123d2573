import numpy as np
from numpy.testing import assert_allclose
from scipy import signal

from pliant.numerics.butterworth import LowPass


def test_the_butterworth_filter_matches_scipys_and_starts_settled():
    values = np.random.default_rng(0).normal(size=(500, 1, 2)) + 7
    low_pass = LowPass(4, 2.5, 0.002, 1, 2)
    expected = values[0] + signal.sosfilt(signal.butter(4, 2.5, fs=500, output="sos"), values - values[0], axis=0)
    for tick, sample in enumerate(values):
        low_pass.apply(sample, np.array([tick == 0]))
    assert_allclose(values, expected, atol=1e-8)
