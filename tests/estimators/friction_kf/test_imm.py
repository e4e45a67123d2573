import numpy as np
import pytest
from numpy.testing import assert_allclose

from pliant.estimators.friction_kf.imm import FREE, ONSET_RATE, RELEASE_RATE, TOUCHED, mix, predict
from pliant.estimators.friction_kf.model import JOINT_STEP, MOMENTUM, NUM_BLOCKS

NUM_JOINTS = 3
SIZE = NUM_BLOCKS * NUM_JOINTS


def random_covariance(rng):
    root = rng.normal(size=(SIZE, SIZE))
    return root @ root.T


@pytest.mark.parametrize("mode", [FREE, TOUCHED])
def test_the_prediction_matches_the_matrix_form(mode):
    rng = np.random.default_rng(0)
    n = NUM_JOINTS
    steps = np.zeros(n, JOINT_STEP)
    for name in JOINT_STEP.names:
        steps[name] = rng.uniform(0.1, 0.9, steps[name].shape)
    steps["a"][:, MOMENTUM] = 1
    S = np.eye(n) + 0.2

    # The state is ordered by block, and then by joint.
    a = steps["a"].T.ravel()
    F = np.diag(a)
    F[:n, n:] = np.tile(np.eye(n), NUM_BLOCKS - 1) * steps["coupling"].T.ravel()[n:]
    Q = np.diag(steps["Q"].T.ravel())
    Q[-n:, -n:] = (1 - a[-n:, None] ** 2) * S
    if mode == FREE:
        F[:, -n:] = 0
        Q[-n:, -n:] = 0
    u = np.concatenate([steps["u"], np.zeros(SIZE - n)])

    x = rng.normal(size=SIZE)
    P = random_covariance(rng)
    expected_x = F @ x + u
    expected_P = F @ P @ F.T + Q
    predict(x, P, steps, S, mode, np.zeros(SIZE))
    assert_allclose(x, expected_x)
    assert_allclose(P, expected_P)


def test_the_mixing_matches_the_textbook_form():
    rng = np.random.default_rng(0)
    dt = 0.1
    x = rng.normal(size=(2, SIZE))
    P = np.array([random_covariance(rng), random_covariance(rng)])
    probabilities = np.array([0.7, 0.3])
    transitions = np.eye(2) + dt * np.array([[-ONSET_RATE, ONSET_RATE], [RELEASE_RATE, -RELEASE_RATE]])
    predicted = probabilities @ transitions

    mixed_x = x.copy()
    mixed_P = P.copy()
    assert_allclose(mix(mixed_x, mixed_P, probabilities[TOUCHED], dt, np.zeros(SIZE)), predicted[TOUCHED])
    for mode in (FREE, TOUCHED):
        weights = probabilities * transitions[:, mode] / predicted[mode]
        mean = weights @ x
        covariance = sum(weights[m] * (P[m] + np.outer(x[m] - mean, x[m] - mean)) for m in (FREE, TOUCHED))
        assert_allclose(mixed_x[mode], mean)
        assert_allclose(mixed_P[mode], covariance)
