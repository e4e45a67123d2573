import dataclasses

import numpy as np
import pytest
from helpers import make
from numpy.testing import assert_allclose
from scipy.linalg import expm

from pliant import Realism
from pliant.estimators import ServoEKF
from pliant.estimators.runner import EstimatorRunner
from pliant.estimators.servo_ekf.closed_loop import (
    JOINT_PARAMS,
    TORQUE_NOISE_DENSITY,
    VELOCITY_NOISE_DENSITY,
    transition_matrix,
)
from pliant.robots.robot import SERVOS

GAINS = {name: np.array(getattr(SERVOS["roveda"], name)) for name in ("kp", "ki", "kd")}

# The blocks of a Panda's state.
ERROR_RATE = slice(0, 7)
ERROR = slice(7, 14)
SERVO_STATES = slice(0, 21)
TAU_EXT = slice(21, 28)


def closed_loop(B, kp, ki, kd):
    """A of x' = A·x, for x = (e', e, y, τ_ext), written from the equations."""
    n = len(kp)
    error_rate_rows = -np.linalg.solve(B, np.hstack([np.diag(kd), np.diag(kp), np.eye(n), np.eye(n)]))
    error_rows = np.eye(n, 4 * n)
    integral_rows = np.diag(ki) @ np.eye(n, 4 * n, n)
    return np.vstack([error_rate_rows, error_rows, integral_rows, np.zeros((n, 4 * n))])


@pytest.mark.parametrize("dt", [0.001, 0.008])
def test_the_transition_is_the_trapezoidal_rule_of_the_closed_loop(dt):
    root = np.random.default_rng(0).normal(size=(7, 7))
    M = root @ root.T / 7
    joints = np.zeros(7, JOINT_PARAMS)
    for name, gain in GAINS.items():
        joints[name] = gain
    joints["rotor_inertia"] = 0.2

    F = np.zeros((28, 28))
    transition_matrix(joints, M, dt, F, np.zeros((7, 7)), np.zeros(7))
    half_step = dt / 2 * closed_loop(M + 0.2 * np.eye(7), **GAINS)
    assert_allclose(F, np.linalg.solve(np.eye(28) - half_step, np.eye(28) + half_step), atol=1e-9)
    assert np.abs(np.linalg.eigvals(F)).max() < 1 + 1e-6


def test_the_covariance_is_consistent_with_the_errors():
    """Sixty Pandas near one posture, stepped exactly, under the noises that the filter assumes."""
    num_arms = 60
    bandwidth = 30
    env = make("panda", servo="roveda", rate=1000, realism=Realism(level="ideal", start_spread=0))
    dt = env.dt
    first, _ = env.reset(seed=0)
    setup = dataclasses.replace(env.setup, num_arms=num_arms, batched=True)
    runner = EstimatorRunner(setup, ServoEKF(bandwidth=bandwidth))
    observation = {key: np.repeat(np.asarray(value)[None], num_arms, 0) for key, value in first.items()}
    runner.update(observation)

    B = runner.measurement.terms.inertia[0] + np.diag(setup.arm.hidden_rotor)
    F = expm(dt * closed_loop(B, **GAINS))
    rng = np.random.default_rng(0)
    shape = (num_arms, 7)
    x = np.zeros((num_arms, 28))
    for tick in range(1, 400):
        x = x @ F.T
        x[:, SERVO_STATES] += rng.normal(0, (TORQUE_NOISE_DENSITY / dt) ** 0.5, shape) @ F[SERVO_STATES, TAU_EXT].T
        x[:, ERROR] += rng.normal(0, (VELOCITY_NOISE_DENSITY * dt) ** 0.5, shape)
        x[:, TAU_EXT] += rng.normal(0, bandwidth * (TORQUE_NOISE_DENSITY * dt) ** 0.5, shape)
        measured = {
            "q": first["q"] - x[:, ERROR] + rng.normal(0, 1e-6, shape),
            "dq": rng.normal(-x[:, ERROR_RATE], 1e-3),
            "time": np.full(num_arms, tick * dt),
        }
        runner.update(observation | measured)

    errors = runner.estimate.tau_ext - x[:, TAU_EXT]
    covariance = runner.estimator.covariance[:, TAU_EXT, TAU_EXT]
    chi_squared = np.sum(errors * np.linalg.solve(covariance, errors[..., None])[..., 0], axis=1)
    assert_allclose(chi_squared.mean(), 7, rtol=0.2)
