import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from pliant.numerics import kalman, linalg, se3

generators = st.integers(0, 2**32).map(np.random.default_rng)


def quaternion(rotation):
    return tuple(rotation.as_quat(scalar_first=True))


@given(generators)
def test_rotations_agree_with_scipy(rng):
    a = Rotation.random(rng=rng)
    b = Rotation.random(rng=rng)
    v = tuple(rng.normal(size=3))
    assert_allclose(se3.rotate(se3.multiply(quaternion(a), quaternion(b)), v), (a * b).apply(v), atol=1e-12)
    assert_allclose(se3.rotation_between(quaternion(a), quaternion(b)), (b * a.inv()).as_rotvec(), atol=1e-9)
    assert_allclose(se3.from_rotation_vector(v), quaternion(Rotation.from_rotvec(v)), atol=1e-12)


@given(generators)
def test_moving_a_wrench_keeps_its_power(rng):
    turn = Rotation.random(rng=rng)
    (origin, force, moment, linear, angular) = rng.normal(size=(5, 3))
    outer = se3.wrench_in_parent((tuple(origin), quaternion(turn)), tuple(force), tuple(moment))
    inner_twist = turn.inv().apply([linear + np.cross(angular, origin), angular])
    assert_allclose(np.vdot(outer, [linear, angular]), np.vdot([force, moment], inner_twist), atol=1e-10)


@given(generators, st.floats(1e-9, 1.0))
def test_damped_inverse_is_exact_when_clear_and_always_bounded(rng, smallest):
    left, values, right = np.linalg.svd(rng.normal(size=(6, 7)), full_matrices=False)
    jacobian = left * np.append(values[:5] + 1, smallest) @ right
    factor = np.zeros((6, 6))
    onset = 0.05
    inverse = jacobian.T.copy()
    clearance = linalg.cholesky_damped(jacobian, onset, factor)
    for row in inverse:
        linalg.cho_solve(factor, row)
    assert clearance <= smallest + 1e-6
    assert np.linalg.norm(inverse, 2) <= 1.001 / onset
    if clearance >= onset:
        assert_allclose(inverse, np.linalg.pinv(jacobian), atol=1e-7)


@given(generators)
def test_kalman_steps_match_the_matrix_form(rng):
    root, transition = rng.normal(size=(2, 5, 5))
    transition[rng.random((5, 5)) < 0.4] = 0
    covariance = root @ root.T
    state = rng.normal(size=5)
    noise = np.diag(rng.uniform(0.1, 1, 5))
    values = rng.normal(size=2)
    variances = rng.uniform(0.1, 1, 2)
    output = np.eye(2, 5)
    prior = transition @ covariance @ transition.T + noise
    gain = prior @ output.T @ np.linalg.inv(output @ prior @ output.T + np.diag(variances))
    expected = state + gain @ (values - output @ state)

    kalman.predict_covariance(covariance, transition, noise, np.zeros((5, 5)))
    factors = np.zeros((2, 5))
    for index in range(2):
        kalman.update_scalar(state, covariance, index, values[index], variances[index], factors, index)
    kalman.apply_covariance_update(covariance, factors, 2)
    assert_allclose(state, expected, atol=1e-9)
    assert_allclose(covariance, prior - gain @ output @ prior, atol=1e-9)
