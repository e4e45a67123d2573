"""Velocity and acceleration from the pose alone: the two Kalman filters of Farsoni et al., (13) and (20)-(27).

Both take the acceleration as constant over a step. The linear filter's state is p, v and a, in base axes.
The angular filter's is the quaternion, ω and ω', in body axes.
"""

import math

import numpy as np

from pliant.core.types import Array, Flags, Quaternion, Vector
from pliant.numerics.jit import kernel
from pliant.numerics.kalman import apply_covariance_update, predict_covariance, update_scalar
from pliant.numerics.se3 import add, from_rotation_vector, multiply, norm, normalised, scale, vector_at

PUBLISHED_STEP = 0.002  # s, for which the process noise is given
VELOCITY, ACCELERATION = 3, 6  # where they begin in the linear state
ANGULAR_VELOCITY = 4
ANGULAR_ACCELERATION = 7
_UNKNOWN_SPEED, _UNKNOWN_ACCELERATION = 1.0, 25.0  # variances at the start
_UNITS = ((1.0, 0.0, 0.0, 0.0), (0.0, 1.0, 0.0, 0.0), (0.0, 0.0, 1.0, 0.0), (0.0, 0.0, 0.0, 1.0))


class PoseFilter:
    """`linear` (arms, 9) and `angular` (arms, 10) are the states; each has a `_covariance`.

    `q_velocity` and `q_acceleration` are variances per PUBLISHED_STEP, and `r` that of a measured coordinate.
    """

    def __init__(self, count: int, q_velocity: float, q_acceleration: float, r: float) -> None:
        self._variances = np.array([q_velocity, q_acceleration, r])
        self.linear = np.zeros((count, 9))
        self.linear_covariance = np.zeros((count, 9, 9))
        self.angular = np.zeros((count, 10))
        self.angular_covariance = np.zeros((count, 10, 10))
        self._scratch = np.zeros((3, 9, 9)), np.zeros((3, 10, 10))

    def update(self, poses: Array, dt: float, fresh: Flags) -> None:
        """Take in poses (arms, 7) that were measured `dt` after the last."""
        states = self.linear, self.linear_covariance, self.angular, self.angular_covariance
        _update(*states, self._variances, poses, dt, fresh, *self._scratch)


@kernel
def _update(
    linear: Array,
    linear_covariance: Array,
    angular: Array,
    angular_covariance: Array,
    variances: Array,
    poses: Array,
    dt: float,
    fresh: Flags,
    linear_scratch: Array,
    angular_scratch: Array,
) -> None:
    for i in range(len(poses)):
        position = poses[i, :3]
        orientation = poses[i, 3:]
        if fresh[i]:
            _start(linear[i], linear_covariance[i], position, variances[2])
            _start(angular[i], angular_covariance[i], orientation, variances[2])
        elif dt > 0.0:
            predict_linear(linear[i], dt, linear_scratch[0])
            _correct(linear[i], linear_covariance[i], position, 1.0, variances, dt, linear_scratch)
            state = angular[i]
            agreement = 0.0
            predict_angular(state, dt, angular_scratch[0])
            for k in range(4):
                agreement += state[k] * orientation[k]
            hemisphere = math.copysign(1.0, agreement)  # q and -q are one orientation
            _correct(state, angular_covariance[i], orientation, hemisphere, variances, dt, angular_scratch)
            state[0], state[1], state[2], state[3] = normalised((state[0], state[1], state[2], state[3]))


@kernel
def _start(state: Array, covariance: Array, measured: Array, variance: float) -> None:
    size = len(measured)
    for row in range(len(state)):
        state[row] = measured[row] if row < size else 0.0
        for column in range(len(state)):
            covariance[row, column] = 0.0
        covariance[row, row] = variance if row < size else _UNKNOWN_SPEED if row < size + 3 else _UNKNOWN_ACCELERATION


@kernel
def _correct(
    state: Array, covariance: Array, measured: Array, sign: float, variances: Array, dt: float, scratch: Array
) -> None:
    """Predict the covariance with the transition in `scratch[0]`, and take in the measurement."""
    size = len(measured)
    noise = scratch[1]
    for k in range(size, size + 6):
        noise[k, k] = variances[(k - size) // 3] * dt / PUBLISHED_STEP
    predict_covariance(covariance, scratch[0], noise, scratch[2])
    for k in range(size):
        update_scalar(state, covariance, k, sign * measured[k], variances[2], scratch[2], k)
    apply_covariance_update(covariance, scratch[2], size)


@kernel
def _integrate_velocity(state: Array, start: int, dt: float, transition: Array) -> None:
    for k in range(start, start + 3):
        state[k] += dt * state[k + 3]
        transition[k, k] = 1.0
        transition[k, k + 3] = dt
        transition[k + 3, k + 3] = 1.0


@kernel
def predict_linear(state: Array, dt: float, transition: Array) -> None:
    """Advance the state, and set the entries of the transition matrix that are not zero."""
    for k in range(3):
        state[k] += dt * state[VELOCITY + k] + 0.5 * dt**2 * state[ACCELERATION + k]
        transition[k, k] = 1.0
        transition[k, VELOCITY + k] = dt
        transition[k, ACCELERATION + k] = 0.5 * dt**2
    _integrate_velocity(state, VELOCITY, dt, transition)


@kernel
def predict_angular(state: Array, dt: float, transition: Array) -> None:
    """q ← q ⊗ exp(θ/2) with θ = ω·dt + ω'·dt²/2, and likewise set the Jacobian of that step."""
    q = state[0], state[1], state[2], state[3]
    turn = add(
        scale(dt, vector_at(state, ANGULAR_VELOCITY)), scale(0.5 * dt**2, vector_at(state, ANGULAR_ACCELERATION))
    )
    step = from_rotation_vector(turn)
    for k in range(4):
        transition[0, k], transition[1, k], transition[2, k], transition[3, k] = multiply(_UNITS[k], step)
    for axis in range(3):
        change = multiply(q, _exponential_slope(turn, axis))
        for row in range(4):
            transition[row, ANGULAR_VELOCITY + axis] = dt * change[row]
            transition[row, ANGULAR_ACCELERATION + axis] = 0.5 * dt**2 * change[row]
    state[0], state[1], state[2], state[3] = multiply(q, step)
    _integrate_velocity(state, ANGULAR_VELOCITY, dt, transition)


@kernel
def _exponential_slope(turn: Vector, axis: int) -> Quaternion:
    """The derivative of exp(θ/2) by one component of θ."""
    angle = norm(turn)
    along = turn[axis]
    unit = _UNITS[axis + 1]
    sinc = math.sin(0.5 * angle) / angle if angle > 1e-4 else 0.5
    bend = (0.5 * math.cos(0.5 * angle) - sinc) / angle**2 if angle > 1e-4 else -1.0 / 24.0
    x, y, z = add(scale(sinc, (unit[1], unit[2], unit[3])), scale(bend * along, turn))
    return -0.5 * sinc * along, x, y, z
