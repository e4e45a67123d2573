import numpy as np
from bench.metrics.synthetic import DT, TIME, episode
from numpy.testing import assert_allclose

from pliant.bench.metrics import motion


def test_return_time_and_overshoot_match_closed_forms():
    since_release = np.maximum(TIME - 1, 0)
    decay = 0.2 * np.exp(-2 * since_release)
    assert_allclose(motion.return_time(episode(position=decay)), np.log(20) / 2, atol=2 * DT)

    ringing = episode(position=decay * (np.cos(4 * since_release) + 0.5 * np.sin(4 * since_release)))
    assert_allclose(motion.overshoot(ringing), 100 * np.exp(-np.pi / 2), rtol=1e-3)
    assert motion.unstable(ringing) == 0


def test_jerk_and_instability_of_a_steady_swing():
    swinging = episode(position=0.01 * np.sin(4 * np.pi * TIME))
    assert_allclose(motion.jerk(swinging), 0.01 * (4 * np.pi) ** 3 / np.sqrt(2), rtol=0.03)
    assert motion.unstable(swinging) == 100
