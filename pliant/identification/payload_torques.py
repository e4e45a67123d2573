"""Weighing a payload by the joint torques, on an arm whose robot file is only nearly right.

With the symbols of `regressor`, the measured torque τ less the bare arm's is linear in the unknowns:

    τ - τ_bare = Y_load·Φ + ∂friction/∂load·Y_load·Φ + E·x + noise

Φ holds the load's mass, first moment and inertia. E has a column for each way in which the robot file may be wrong: a
link's mass and centre, a rotor's inertia, a friction, an offset, and the gain of a reading. Each column is scaled by
the error that the file's `[realism]` states, so x ~ N(0, I). Φ and x are estimated together, and so the covariance of Φ
holds whatever of E the motion cannot tell from a load.

The friction and the gains act on the load too. So each round takes them at the Φ of the round before. A round also
leaves out the samples that the round before did not explain, as when the arm is touched.
"""

from typing import NamedTuple

import numpy as np
import pinocchio as pin
from scipy import ndimage

from pliant.core.types import Array, Flags
from pliant.identification.regressor import FrictionShape, RegressionData
from pliant.logs.recording import Recording
from pliant.robots.arm import Arm
from pliant.robots.dynamics.friction import joint_friction
from pliant.robots.rigid_body import Body

ROUNDS = 6
CORRELATION_TIME = 2.0  # s within which errors are alike, so that the samples count as one
OUTLIER_THRESHOLD = 4.0  # standard deviations, at any joint, beyond which a sample counts as touched
_TOUCH_MARGIN = 0.2  # s before and after a touched sample, in which a push rises and fades
_MAX_TOUCHED_FRACTION = 0.5  # of the samples; beyond it, the touches cannot be told from the rest
_MEDIAN_TO_STD = 1.4826  # for the absolute value of a normal variable

# Prior standard deviations of Φ, which are wide enough to leave the result to the data.
_MASS_PRIOR = 2.0  # times the rated payload
_LEVER_PRIOR = 0.3  # m, times the rated payload
_GYRATION_PRIOR = 0.1  # m, squared and times the rated payload

# No file is better than this, whatever it states. Each is the half-width of a uniform error.
_MIN_MASS_ERROR = 0.005  # relative
_MIN_COM_ERROR = 0.0005  # m
_MIN_GAIN_ERROR = 0.005  # relative
_MIN_FRICTION_ERROR = 0.15  # relative
_UNIFORM_STD = 1 / np.sqrt(3)  # of the half-width

# Standard deviations of what no file states.
_MIN_TORQUE_STD = 5e-4  # of the torque limit, for an offset and for the noise
_LOAD_FRICTION_STD = 0.05  # Nm per Nm carried, in a gear
_LINK_LOAD_FRICTION_STD = 0.01  # the same behind the gear, where only a bearing remains
_REST_FRICTION_STD = 0.6  # of the dry friction, which may take any value within its bounds at rest
_REVERSAL_FRICTION_STD = 0.3  # of the dry friction, as further noise while a joint does not slide

_SLIDING_STATE = 0.9  # |z| below which a joint is reversing
_REVERSAL_MARGIN = 0.12  # s before and after a reversal, over which the filter spreads it
_RIPPLE_SPEED = 0.2  # rad/s, below which the ripple of a 100:1 gear comes near the filter's cut-off
_PASSED_RIPPLE = 0.3  # of its RMS, which then remains
_MIN_REST_TIME = 0.5  # s; a shorter rest is a reversal
_REST_COLUMNS = 8  # per joint; further rests share them

_PARAMETERS_PER_BODY = 10
_WEIGHT = slice(0, 4)  # the mass and the first moment, within Φ


class Weighing(NamedTuple):
    """The load that the joint torques show, in the frame of the payload mount."""

    mean: Array  # (4,) the mass (kg) and the first moment (kg m)
    covariance: Array  # (4, 4)
    residual: Array  # (joints,) Nm RMS, over the samples that were used
    misfit: float  # the errors over those that the robot file states, as an RMS over the joints
    largest_deviation: float  # the largest entry of |x|
    touched_fraction: float  # of the samples, which were left out
    moving_fraction: float  # of the samples and joints
    seconds: float  # that were fitted


class _Model:
    """The bare arm along a recording. Each array has the shape (samples, joints), or that and a column per unknown."""

    def __init__(self, data: RegressionData, arm: Arm) -> None:
        self._data = data
        self._arm = arm
        robot = arm.robot
        friction = joint_friction(arm, measured_only=True)
        self._friction = friction
        self._rotor_inertia = arm.in_measured_torque(robot.drives.rotor_inertia)
        self.bias = robot.per_joint(robot.drives.torque_bias)

        sample_count, n = data.tau.shape
        self._Y = data.Y.reshape(sample_count, n, n, _PARAMETERS_PER_BODY)  # the third axis is the link
        self._link_torques = np.einsum("tjlp,lp->tjl", self._Y, [_parameters(link) for link in arm.links])
        self.rigid_torques = self._link_torques.sum(axis=2)
        self.Y_load = self._Y[:, :, -1] @ _change_of_frame(arm.payload_mount)

        shapes = [FrictionShape(joint["presliding"], joint["exponent"]) for joint in friction]
        regressors = [data.drive_regressor(j, shape, self.rigid_torques[:, j]) for j, shape in enumerate(shapes)]
        self._ddq, self._z, _, self._phi, _ = np.transpose(regressors, (2, 1, 0))
        is_turning = ~data.is_moving | (np.abs(self._z) < _SLIDING_STATE)
        self._is_near_reversal = _widened(is_turning, _REVERSAL_MARGIN, data.dt)
        is_slow = data.is_moving & (np.abs(self._phi) < _RIPPLE_SPEED ** friction["exponent"])
        self._ripple = robot.per_joint(robot.realism.torque_ripple) * _widened(is_slow, _REVERSAL_MARGIN, data.dt)

    def dry_friction(self, carried: Array) -> Array:
        """Fc + Fl·|carried| (Nm), where `carried` is the rigid-body torque with the load."""
        return np.asarray(self._friction["coulomb"] + self._friction["load"] * np.abs(carried))

    def slow_noise(self, carried: Array) -> Array:
        """The further noise of a slow joint (Nm): its friction is unsure, and its gear's ripple passes the filter."""
        friction_noise = _REVERSAL_FRICTION_STD * self.dry_friction(carried) * self._is_near_reversal
        return np.asarray(np.hypot(friction_noise, _PASSED_RIPPLE * self._ripple))

    def torques(self, carried: Array) -> Array:
        """The torques that the robot file expects (Nm), without their bias."""
        friction = self.dry_friction(carried) * self._z + self._friction["viscous"] * self._phi
        return np.asarray(carried + self._rotor_inertia * self._ddq + friction)

    def load_columns(self, carried: Array) -> Array:
        """The derivative of `torques` by Φ."""
        slope = 1 + self._friction["load"] * np.sign(carried) * self._z
        return np.asarray(slope[:, :, None] * self.Y_load)

    def error_columns(self, carried: Array, gain_error: float) -> Array:
        """E, in Nm per standard deviation."""
        robot = self._arm.robot
        errors = robot.realism
        masses = np.array([link.mass for link in self._arm.links])
        first_moment_columns = self._Y[..., 1:4] * masses[:, None]
        columns = [
            _UNIFORM_STD * max(errors.mass_error, _MIN_MASS_ERROR) * self._link_torques,
            _UNIFORM_STD * max(errors.com_error, _MIN_COM_ERROR) * first_moment_columns.reshape(*carried.shape, -1),
        ]

        friction_std = _UNIFORM_STD * max(errors.friction_error, _MIN_FRICTION_ERROR)
        sees_gear = robot.drives.torque_source == "current"
        min_std = _MIN_TORQUE_STD * robot.per_joint(robot.limits.torque)
        dry_friction = self.dry_friction(carried)
        of_one_joint = [
            _UNIFORM_STD * max(gain_error, _MIN_GAIN_ERROR) * self.torques(carried),
            _UNIFORM_STD * errors.rotor_inertia_error * self._rotor_inertia * self._ddq,
            np.hypot(friction_std * dry_friction, min_std) * self._z,
            np.hypot(friction_std * self._friction["viscous"], min_std) * self._phi,
            (_LOAD_FRICTION_STD if sees_gear else _LINK_LOAD_FRICTION_STD) * np.abs(carried) * self._z,
            np.hypot(robot.per_joint(errors.torque_offset), min_std) * np.ones_like(carried),
        ]
        rests = _number_rests(self._data)
        of_one_joint += [_REST_FRICTION_STD * dry_friction * (rests == rest) for rest in np.unique(rests[rests >= 0])]
        columns += [values[:, :, None] * np.eye(self._arm.joint_count) for values in of_one_joint]
        return np.concatenate(columns, axis=2)


def weigh_by_torques(recording: Recording, arm: Arm, gain_error: float) -> Weighing:
    """Estimate the load.

    Args:
        recording: It has `tau`, and is mostly free of contact.
        arm: The robot with its wrist sensor, and without a payload.
        gain_error: By which fraction each joint's reading may be off.
    """
    data = RegressionData([recording], arm)
    model = _Model(data, arm)
    robot = arm.robot
    prior_std = robot.rated_payload * np.repeat([_MASS_PRIOR, _LEVER_PRIOR, _GYRATION_PRIOR**2], [1, 3, 6])
    min_noise = _MIN_TORQUE_STD * robot.per_joint(robot.limits.torque)
    stated_noise = np.maximum(robot.per_joint(robot.realism.torque_wander), min_noise)

    phi = np.zeros(_PARAMETERS_PER_BODY)
    noise = stated_noise
    is_used = np.ones(len(data.tau), dtype=bool)
    huber_weights = np.ones_like(data.tau)
    for round_index in range(ROUNDS):
        carried = model.rigid_torques + model.Y_load @ phi
        load_columns = model.load_columns(carried)
        columns = np.concatenate([load_columns * prior_std, model.error_columns(carried, gain_error)], axis=2)
        target = data.tau - model.bias - model.torques(carried) + load_columns @ phi

        slow_noise = model.slow_noise(carried)
        independence = max(min(1.0, data.dt / CORRELATION_TIME), 1 / is_used.sum())
        weights = np.sqrt(independence) * huber_weights / np.hypot(noise, slow_noise)
        unknowns, covariance = _posterior(columns[is_used], target[is_used], weights[is_used])
        phi = prior_std * unknowns[:_PARAMETERS_PER_BODY]

        errors = target - columns @ unknowns
        typical_errors = _MEDIAN_TO_STD * np.median(np.abs(errors[is_used]), axis=0)
        noise = np.maximum(typical_errors, stated_noise)
        scores = np.abs(errors) / np.hypot(noise, slow_noise)
        huber_weights = 1 / np.sqrt(np.maximum(1, 2 * scores / OUTLIER_THRESHOLD))
        if round_index > 0:  # the first round took the friction and the gains without a load
            is_used = ~_is_touched(scores, data.dt)

    scale = prior_std[_WEIGHT]
    return Weighing(
        mean=phi[_WEIGHT],
        covariance=covariance[_WEIGHT, _WEIGHT] * np.outer(scale, scale),
        residual=np.sqrt(np.mean(errors[is_used] ** 2, axis=0)),
        misfit=float(np.sqrt(np.mean((typical_errors / stated_noise) ** 2))),
        largest_deviation=float(np.abs(unknowns[_PARAMETERS_PER_BODY:]).max()),
        touched_fraction=float(1 - is_used.mean()),
        moving_fraction=float(data.is_moving.mean()),
        seconds=len(data.tau) * data.dt,
    )


def _posterior(columns: Array, target: Array, weights: Array) -> tuple[Array, Array]:
    """The mean and the covariance of u, for weights·(target - columns·u) ~ N(0, I) and the prior u ~ N(0, I)."""
    unknown_count = columns.shape[-1]
    W = (weights[:, :, None] * columns).reshape(-1, unknown_count)
    covariance = np.asarray(np.linalg.inv(W.T @ W + np.eye(unknown_count)), dtype=float)
    return covariance @ (W.T @ np.ravel(weights * target)), covariance


def _is_touched(scores: Array, dt: float) -> Flags:
    """The samples at and around outliers, or none if that would be most. `scores` is (samples, joints)."""
    is_outlier = scores.max(axis=1) > OUTLIER_THRESHOLD
    is_touched = _widened(is_outlier, _TOUCH_MARGIN, dt)
    for candidate in (is_touched, is_outlier):
        if candidate.mean() <= _MAX_TOUCHED_FRACTION:
            return np.asarray(candidate)
    return np.zeros_like(is_outlier)


def _widened(flags: Flags, margin: float, dt: float) -> Flags:
    """The flags, also set for `margin` seconds before and after. The first axis is the time, with the step `dt`."""
    return np.asarray(ndimage.maximum_filter1d(flags, size=2 * round(margin / dt) + 1, axis=0))


def _number_rests(data: RegressionData) -> Array:
    """The column of the rest that each joint is in, or -1, shape (samples, joints)."""
    numbers = np.full(data.tau.shape, -1)
    min_samples = min(_MIN_REST_TIME / data.dt, len(numbers))
    for j, is_moving in enumerate(data.is_moving.T):
        stretches = ndimage.find_objects(ndimage.label(~is_moving)[0])
        rests = [rows for (rows,) in stretches if rows.stop - rows.start >= min_samples]
        for number, rows in enumerate(rests):
            numbers[rows, j] = number % _REST_COLUMNS
    return numbers


def _parameters(body: Body) -> Array:
    """m, m·c, and the six entries of the inertia about the frame's origin, in Pinocchio's order."""
    symmetric_inertia = (body.inertia + body.inertia.T) / 2
    return np.asarray(pin.Inertia(body.mass, body.com, symmetric_inertia).toDynamicParameters())


def _change_of_frame(frame: Array) -> Array:
    """The matrix (10, 10) that takes a body's parameters from a frame to its parent.

    The pseudo-inertia P = ∫[r; 1]·[r; 1]ᵀ dm is linear in the parameters, and becomes T·P·Tᵀ.
    """
    columns = []
    for unit in np.eye(_PARAMETERS_PER_BODY):
        pseudo_inertia = pin.PseudoInertia.FromDynamicParameters(unit).toMatrix()
        columns.append(pin.PseudoInertia.FromMatrix(frame @ pseudo_inertia @ frame.T).toDynamicParameters())
    return np.transpose(columns)
