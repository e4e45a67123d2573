import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from pliant.estimators.wrist.pose_filter import PoseFilter, predict_angular, predict_linear

DT = 0.002
Q_VELOCITY = 1e-6
Q_ACCELERATION = 1e-2
R = 1e-10


@pytest.mark.parametrize(("predict", "size"), [(predict_linear, 9), (predict_angular, 10)])
@given(seed=st.integers(0), dt=st.sampled_from([1e-5, 0.002, 0.1]))
def test_the_jacobians_match_finite_differences(predict, size, seed, dt):
    def stepped(state):
        predict(state, dt, np.zeros((size, size)))
        return state

    state = np.random.default_rng(seed).normal(size=size) * 3
    jacobian = np.zeros((size, size))
    slopes = [(stepped(state + nudge) - stepped(state - nudge)) / 2e-6 for nudge in 1e-6 * np.eye(size)]
    predict(state, dt, jacobian)
    assert_allclose(jacobian, np.transpose(slopes), atol=1e-7)


@pytest.fixture(scope="module")
def tracked():
    """The filter after following 400 bodies that move as it assumes, with quaternions of either sign."""
    rng = np.random.default_rng(0)
    num_bodies = 400
    position = np.zeros((num_bodies, 3))
    orientation = Rotation.random(num_bodies, rng=rng)
    velocity = rng.normal(size=(2, num_bodies, 3))  # linear, then angular
    acceleration = rng.normal(size=(2, num_bodies, 3))
    pose_filter = PoseFilter(num_bodies, Q_VELOCITY, Q_ACCELERATION, R)
    for tick in range(300):
        step = DT * velocity + DT**2 / 2 * acceleration
        position = position + step[0]
        orientation = orientation * Rotation.from_rotvec(step[1])
        velocity = velocity + DT * acceleration + rng.normal(0, Q_VELOCITY**0.5, velocity.shape)
        acceleration = acceleration + rng.normal(0, Q_ACCELERATION**0.5, velocity.shape)
        pose = np.hstack([position, orientation.as_quat(scalar_first=True) * rng.choice([-1, 1], (num_bodies, 1))])
        pose_filter.update(pose + rng.normal(0, R**0.5, pose.shape), DT, np.full(num_bodies, tick == 0))
    return pose_filter, velocity, acceleration


@pytest.mark.parametrize(("index", "name"), [(0, "linear"), (1, "angular")])
def test_the_covariance_is_consistent_with_the_errors(tracked, index, name):
    pose_filter, velocity, acceleration = tracked
    errors = getattr(pose_filter, name)[:, -6:] - np.hstack([velocity[index], acceleration[index]])
    covariance = getattr(pose_filter, f"{name}_covariance")
    assert_allclose(covariance, covariance.mT, atol=1e-15)
    chi_squared = np.sum(errors * np.linalg.solve(covariance[:, -6:, -6:], errors[..., None])[..., 0], axis=1)
    assert_allclose(chi_squared.mean(), 6, rtol=0.1)


def test_the_published_tuning_has_its_known_steady_state(tracked):
    pose_filter, _, _ = tracked
    covariance = pose_filter.linear_covariance[0]
    assert_allclose(covariance[::3, 0] / R, [0.554, 108.9, 6675], rtol=2e-3)
    assert_allclose(2 * covariance[6, 6] ** 0.5, 0.571, rtol=2e-3)
    assert_allclose(np.linalg.norm(pose_filter.angular[:, :4], axis=1), 1)
