"""Velocity and acceleration from the pose alone: the two Kalman filters of Farsoni et al., with their numbers.

    linear filter    x = (p, v, a), in base axes      (20)    measures the position p      (22)
    angular filter   x = (q, ω, ω'), in body axes     (25)    measures the quaternion q    (27)

Both take the acceleration as constant over a step. Each state is what is measured, then three velocities, then three
accelerations, so the two filters have all but the prediction in common.
"""

import math
from typing import NamedTuple

import numpy as np

from pliant.core.types import Array, Flags, Quaternion, Vector
from pliant.numerics.jit import bind, kernel
from pliant.numerics.kalman import apply_covariance_update, predict_covariance, update_scalar
from pliant.numerics.se3 import UNIT_VECTORS, add, from_rotation_vector, multiply, norm, normalised, scale, vector_at

# Where each quantity begins in the linear state, and the state's length.
VELOCITY = 3  # m/s
ACCELERATION = 6  # m/s²
LINEAR_SIZE = 9

# Where each quantity begins in the angular state, and the state's length.
ANGULAR_VELOCITY = 4  # rad/s
ANGULAR_ACCELERATION = 7  # rad/s²
ANGULAR_SIZE = 10

PUBLISHED_STEP = 0.002  # s, the time step for which the paper gives the process noise
_INITIAL_VELOCITY_VARIANCE = 1.0  # m²/s², or rad²/s²
_INITIAL_ACCELERATION_VARIANCE = 25.0  # m²/s⁴, or rad²/s⁴
_SMALL_ANGLE = 1e-4  # rad, below which a series replaces a division by the angle
_UNIT_QUATERNIONS = ((1.0, 0.0, 0.0, 0.0), (0.0, 1.0, 0.0, 0.0), (0.0, 0.0, 1.0, 0.0), (0.0, 0.0, 0.0, 1.0))


class PoseFilter:
    """The linear and the angular filter, for a batch of bodies.

    Args:
        num_arms: The size of the batch.
        q_velocity: The process variance of each velocity per PUBLISHED_STEP, in m²/s² and rad²/s².
        q_acceleration: The process variance of each acceleration per PUBLISHED_STEP, in m²/s⁴ and rad²/s⁴.
        r: The variance of each measured coordinate: m² for the position, and no unit for the quaternion.

    Attributes:
        linear: (arms, 9) p, v and a.
        linear_covariance: (arms, 9, 9).
        angular: (arms, 10) q with its scalar first, ω and ω'.
        angular_covariance: (arms, 10, 10).
    """

    def __init__(self, num_arms: int, q_velocity: float, q_acceleration: float, r: float) -> None:
        linear = _zero_filters(num_arms, LINEAR_SIZE)
        angular = _zero_filters(num_arms, ANGULAR_SIZE)
        self.linear = linear.x
        self.linear_covariance = linear.P
        self.angular = angular.x
        self.angular_covariance = angular.P
        self._step = bind(step, Noise(float(q_velocity), float(q_acceleration), float(r)), linear, angular)

    def update(self, poses: Array, dt: float, reinit: Flags) -> None:
        """Take in poses (arms, 7) that were measured `dt` seconds after the last. The arms in `reinit` start anew."""
        self._step(poses, dt, reinit)


class Noise(NamedTuple):
    """The diagonals of Q and R, which are the same for both filters. `PoseFilter` gives their units."""

    q_velocity: float
    q_acceleration: float
    r: float


class Filters(NamedTuple):
    """The linear filters of a batch, or the angular ones."""

    x: Array  # (arms, size) state
    P: Array  # (arms, size, size) covariance of the state
    F: Array  # (size, size) transition matrix of the step in hand
    Q: Array  # (size, size) process covariance of that step
    work: Array  # (size, size) scratch


def _zero_filters(num_arms: int, size: int) -> Filters:
    return Filters(
        x=np.zeros((num_arms, size)),
        P=np.zeros((num_arms, size, size)),
        F=np.zeros((size, size)),
        Q=np.zeros((size, size)),
        work=np.zeros((size, size)),
    )


@kernel
def step(noise: Noise, linear: Filters, angular: Filters, poses: Array, dt: float, reinit: Flags) -> None:
    """One tick of both filters, for every arm."""
    for i in range(len(poses)):
        position = poses[i, :3]
        quaternion = poses[i, 3:]
        if reinit[i]:
            _initialise(linear.x[i], linear.P[i], position, noise.r)
            _initialise(angular.x[i], angular.P[i], quaternion, noise.r)
        elif dt > 0.0:  # a repeated report has dt = 0, and brings nothing new
            predict_linear(linear.x[i], dt, linear.F)
            _propagate_and_correct(noise, linear, i, position, 1.0, dt)

            x = angular.x[i]
            predict_angular(x, dt, angular.F)
            _propagate_and_correct(noise, angular, i, quaternion, _hemisphere(x, quaternion), dt)
            x[0], x[1], x[2], x[3] = normalised((x[0], x[1], x[2], x[3]))


@kernel
def predict_linear(x: Array, dt: float, F: Array) -> None:
    """Advance the linear state, and write the entries of its transition matrix (21) that are not zero."""
    for k in range(3):
        x[k] += dt * x[VELOCITY + k] + 0.5 * dt**2 * x[ACCELERATION + k]
        F[k, k] = 1.0
        F[k, VELOCITY + k] = dt
        F[k, ACCELERATION + k] = 0.5 * dt**2
    _predict_velocity(x, VELOCITY, dt, F)


@kernel
def predict_angular(x: Array, dt: float, F: Array) -> None:
    """Advance the angular state by (26), and write the entries of that step's Jacobian (24) that are not zero.

    q ← q ⊗ exp(θ/2),    θ = ω·dt + ω'·dt²/2      (13)
    """
    q = (x[0], x[1], x[2], x[3])
    omega = vector_at(x, ANGULAR_VELOCITY)
    omega_rate = vector_at(x, ANGULAR_ACCELERATION)
    theta = add(scale(dt, omega), scale(0.5 * dt**2, omega_rate))
    increment = from_rotation_vector(theta)

    for k in range(4):
        by_q = multiply(_UNIT_QUATERNIONS[k], increment)
        for row in range(4):
            F[row, k] = by_q[row]
    for axis in range(3):
        by_theta = multiply(q, _exponential_derivative(theta, axis))
        for row in range(4):
            F[row, ANGULAR_VELOCITY + axis] = dt * by_theta[row]
            F[row, ANGULAR_ACCELERATION + axis] = 0.5 * dt**2 * by_theta[row]

    x[0], x[1], x[2], x[3] = multiply(q, increment)
    _predict_velocity(x, ANGULAR_VELOCITY, dt, F)


@kernel
def _predict_velocity(x: Array, first: int, dt: float, F: Array) -> None:
    """Advance the three velocities from x[first] by the accelerations after them, and write the six rows of F."""
    for k in range(first, first + 3):
        x[k] += dt * x[k + 3]
        F[k, k] = 1.0
        F[k, k + 3] = dt
        F[k + 3, k + 3] = 1.0


@kernel
def _initialise(x: Array, P: Array, y: Array, r: float) -> None:
    """Start a filter at the measurement `y`, at rest but unsure of that."""
    for row in range(len(x)):
        x[row] = 0.0
        for column in range(len(x)):
            P[row, column] = 0.0

    for k in range(len(y)):
        x[k] = y[k]
        P[k, k] = r
    for k in range(len(y), len(y) + 3):
        P[k, k] = _INITIAL_VELOCITY_VARIANCE
        P[k + 3, k + 3] = _INITIAL_ACCELERATION_VARIANCE


@kernel
def _propagate_and_correct(noise: Noise, filters: Filters, i: int, y: Array, sign: float, dt: float) -> None:
    """Predict arm i's covariance with `filters.F`, (16). Then correct with the measurement sign·y, (17)-(19)."""
    x = filters.x[i]
    P = filters.P[i]
    for k in range(len(y), len(y) + 3):
        filters.Q[k, k] = noise.q_velocity * dt / PUBLISHED_STEP
        filters.Q[k + 3, k + 3] = noise.q_acceleration * dt / PUBLISHED_STEP
    predict_covariance(P, filters.F, filters.Q, filters.work)

    for k in range(len(y)):
        update_scalar(x, P, k, sign * y[k], noise.r, filters.work, k)
    apply_covariance_update(P, filters.work, len(y))


@kernel
def _hemisphere(x: Array, quaternion: Array) -> float:
    """The sign that brings a measured quaternion nearest to the state's, since q and -q are one orientation."""
    alignment = 0.0
    for k in range(4):
        alignment += x[k] * quaternion[k]
    return math.copysign(1.0, alignment)


@kernel
def _exponential_derivative(theta: Vector, axis: int) -> Quaternion:
    """The derivative by θ[axis] of exp(θ/2) = (cos(|θ|/2), s·θ), where s = sin(|θ|/2)/|θ|."""
    angle = norm(theta)
    if angle > _SMALL_ANGLE:
        s = math.sin(0.5 * angle) / angle
        s_slope = (0.5 * math.cos(0.5 * angle) - s) / angle**2  # ds/d|θ|, over |θ|
    else:
        s = 0.5
        s_slope = -1.0 / 24.0

    w = -0.5 * s * theta[axis]
    x, y, z = add(scale(s, UNIT_VECTORS[axis]), scale(s_slope * theta[axis], theta))
    return w, x, y, z
