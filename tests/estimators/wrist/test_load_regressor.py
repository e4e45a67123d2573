import numpy as np
import pinocchio as pin
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from pliant.estimators.wrist.load_regressor import load_parameters, load_wrench, motion_column, regressor_column
from pliant.robots.rigid_body import Body, transform

generators = st.integers(0).map(np.random.default_rng)
PINOCCHIOS_ORDER = [0, 1, 2, 3, 4, 5, 7, 6, 8, 9]


@given(generators)
def test_the_regressor_matches_pinocchios(rng):
    motion = rng.normal(size=9)
    unit = np.zeros(10)
    ours = np.transpose([np.ravel(regressor_column(k, motion, unit)) for k in range(10)])
    theirs = pin.bodyRegressor(pin.Motion(np.zeros(3), motion[3:6]), pin.Motion(motion[:3], motion[6:]))
    assert_allclose(ours, theirs[:, PINOCCHIOS_ORDER], atol=1e-12)


@given(generators)
def test_the_parameters_match_pinocchios_in_a_rotated_sensor(rng):
    root = rng.normal(size=(3, 3))
    yaw = rng.uniform(-3, 3)
    parameters = np.zeros(10)
    second_moment = root @ root.T
    body = Body(rng.uniform(0.1, 5), rng.normal(size=3), np.trace(second_moment) * np.eye(3) - second_moment)
    load_parameters(body.as_array(), tuple(Rotation.from_euler("z", yaw).as_quat(scalar_first=True)), parameters)
    theirs = pin.SE3(transform(rpy=(0, 0, yaw))).actInv(pin.Inertia(body.mass, body.com, body.inertia))
    assert_allclose(parameters, theirs.toDynamicParameters()[PINOCCHIOS_ORDER], atol=1e-10)


@given(generators)
def test_the_derivatives_by_the_motion_match_finite_differences(rng):
    parameters = rng.normal(size=10)
    motion = rng.normal(size=9)
    for k, nudge in enumerate(1e-6 * np.eye(9)):
        slope = np.subtract(load_wrench(parameters, motion + nudge), load_wrench(parameters, motion - nudge)) / 2e-6
        assert_allclose(motion_column(k, parameters, motion), slope, atol=1e-7)
