"""Identification of a payload and of the wrist sensor's bias, from readings with nothing touching the payload.

In the sensor's axes and about its origin, a reading is

    ft = bias - V(a - g, ω, ω')·Φ

V is the load regressor of the `wrist` estimator, and a is the acceleration of the sensor's origin. Φ holds the mass m,
the first moment m·c, and the inertia about the origin. The model is linear in Φ and the bias, so weighted least squares
finds both, with no prior. Static poses have a = ω = ω' = 0, and say nothing of the inertia.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.core.types import Array
from pliant.core.validation import InputError, OptionNeededError
from pliant.estimators.wrist.load_regressor import NUM_LOAD_PARAMETERS, regressor_column
from pliant.identification.parameters import inertia_entries, inertia_of, second_moment_of
from pliant.identification.payload_log import PayloadLog
from pliant.identification.payload_result import MIN_MASS_SIGNIFICANCE, PayloadFit
from pliant.identification.segments import Segment, split_into_segments
from pliant.logs.diagnosis.wrench import WrenchKind, kind_by_weight, recognition_note
from pliant.logs.recording import Recording
from pliant.robots.payload import MAX_REACH, Payload
from pliant.robots.rigid_body import Body, transform
from pliant.robots.sensor import Sensor

MIN_TILT = 0.1  # rad by which gravity must swing in the sensor's axes, in each of two directions
MAX_INERTIA_STD = 0.1  # of the largest principal moment, for the inertia to count as known

# The RMS error of the force may reach the sum of these two.
MAX_RELATIVE_RESIDUAL = 0.1  # of the standard deviation of the force, on the axis where that is largest
MAX_ABSOLUTE_RESIDUAL = 0.3  # N

_SATURATION = 0.999  # of the sensor's range
_CORRELATION_TIME = 0.25  # s within which errors are alike, so that the samples count as one
_FIRST_RESIDUALS = (1.0, 0.03)  # N and Nm, which weight force against moment in the first pass
_MIN_MASS = 0.1  # kg, which compensated readings may still show
_MAX_STEADY_FORCE = 3.0  # N of standard deviation, up to which they may vary
_MIN_RESIDUAL = 1e-6  # N and Nm, added so that perfect data get finite weights
_MAX_JUDGED_ROWS = 2000  # evenly spaced, on which the kind of the readings is judged
_REGULARISATION = 1e-6  # added to the information matrix, which is singular for static poses


class NoWeightError(InputError):
    """The wrist readings do not show a load, although the joint torques might."""


class UnexplainedError(InputError):
    """The wrist readings change, but not as a load would change them."""


class _Samples(NamedTuple):
    """What is fitted, all in the sensor's axes."""

    motion: Array  # (samples, 9) a - g (m/s²), ω (rad/s) and ω' (rad/s²)
    readings: Array  # (samples, 6) N and Nm
    independence: float  # the fraction of an independent sample that each one counts as


class _Unknowns(NamedTuple):
    """The blocks of the vector (Φ, bias), or of its standard deviations."""

    mass: float  # kg
    first_moment: Array  # (3,) kg m
    inertia: Array  # (6,) kg m² about the sensor's origin, as xx xy xz yy yz zz
    bias: Array  # (6,) N and Nm

    @classmethod
    def from_vector(cls, vector: Array) -> "_Unknowns":
        return cls(
            mass=vector[0],
            first_moment=vector[1:4],
            inertia=vector[4:NUM_LOAD_PARAMETERS],
            bias=vector[NUM_LOAD_PARAMETERS:],
        )


class _Solution(NamedTuple):
    """The least-squares estimate."""

    mean: _Unknowns
    std: _Unknowns
    force_residual: float  # N RMS
    moment_residual: float  # Nm RMS


def fit_to_wrist(
    path: Path, log: PayloadLog, sensor: Sensor | None, gravity: Array, kind: WrenchKind | None
) -> PayloadFit:
    """Find a payload's mass, centre and inertia, and the wrist sensor's bias.

    Args:
        path: The log, for messages.
        log: Static poses, or motion.
        sensor: It gives the mounting's yaw, and the range. Without it the yaw is zero, and no range is checked.
        gravity: In base axes (m/s²), shape (3,).
        kind: What the readings are declared to be. If None, the load's weight shows their axes and their sign.
    """
    sensor_in_mount = transform(rpy=(0, 0, sensor.yaw if sensor else 0))
    mount_rotations = Rotation.from_quat(log.quaternions, scalar_first=True)
    rotations = mount_rotations * Rotation.from_matrix(sensor_in_mount[:3, :3])
    notes = list(log.notes)

    shown = _shown_kind(log, rotations, gravity)
    if kind is None:
        kind = shown or WrenchKind()
        if kind != WrenchKind():
            notes.append(recognition_note(kind))
    elif shown not in (None, kind):
        raise OptionNeededError(
            f"The wrist readings of the log {path} are {shown.describe()}.", {"--wrench": str(shown)}
        )
    log = log._replace(readings=kind.in_sensor_axes(log.readings, rotations))
    if sensor:
        _check_saturation(path, log.readings, sensor)

    samples = _samples(path, log, rotations, gravity)
    _check_tilt(path, samples, gravity)
    solution = _solve(samples)
    _check_solution(path, samples, solution)

    mean = solution.mean
    point_mass = Body(mean.mass, mean.first_moment / mean.mass, np.zeros((3, 3)))
    inertia = None if log.time is None else _inertia_about_centre(solution, point_mass)
    source = {"all": f"identified: from {len(samples.motion)} samples"}
    if inertia is None:
        body = point_mass
        notes.append("The inertia is unknown, and is saved as a point mass's. It shows in brisk turns.")
        source["inertia"] = "unknown"
    else:
        body = Body(point_mass.mass, point_mass.com, inertia)

    body = body.seen_from(sensor_in_mount)
    payload = Payload(
        mass=float(body.mass), com=body.com.tolist(), inertia=inertia_entries(body).tolist(), source=source
    )
    mass_std, com_std = _standard_deviations(solution, len(samples.motion), sensor_in_mount)
    return PayloadFit(
        payload=payload,
        method="wrist",
        mass_std=mass_std,
        com_std=com_std.tolist(),
        notes=notes,
        has_inertia=inertia is not None,
        bias=mean.bias.tolist(),
        residual=[solution.force_residual, solution.moment_residual],
    )


def _shown_kind(log: PayloadLog, rotations: Rotation, gravity: Array) -> WrenchKind | None:
    """The axes and the sign in which the readings follow a weight, or None if they do in none."""
    rows = slice(None, None, 1 + len(log.readings) // _MAX_JUDGED_ROWS)
    kind, fit = kind_by_weight(log.readings[rows], rotations[rows], rotations[rows].inv().apply(gravity), log.frame)
    return kind if fit.shows_load else None


def _standard_deviations(solution: _Solution, sample_count: int, sensor_in_mount: Array) -> tuple[float, Array]:
    """Those of the mass (kg), and of the centre (3,) in the mount's axes (m). They take the sensor's gain as right."""
    mean = solution.mean
    std = solution.std
    # The residual of a few poses is smaller than their noise, since three moments each are fitted by six unknowns.
    inflation = np.sqrt(sample_count / (sample_count - 2))
    com_variance = (std.first_moment**2 + (std.mass * mean.first_moment / mean.mass) ** 2) / mean.mass**2
    return float(inflation * std.mass), inflation * np.sqrt(sensor_in_mount[:3, :3] ** 2 @ com_variance)


def _samples(path: Path, log: PayloadLog, sensor_rotations: Rotation, gravity: Array) -> _Samples:
    if log.time is None:
        proper_acceleration = sensor_rotations.inv().apply(-gravity)
        no_rotation = np.zeros((len(log.readings), 6))
        return _Samples(np.hstack([proper_acceleration, no_rotation]), log.readings, independence=1.0)

    signals = {"position": log.positions, "rotation": sensor_rotations.as_matrix().reshape(-1, 9), "ft": log.readings}
    recording = Recording(path, log.time, signals, reference_force=None, notes=[])
    segments = split_into_segments([recording], list(signals))
    return _Samples(
        motion=np.vstack([_sensor_motion(segment, gravity) for segment in segments]),
        readings=np.vstack([segment.decimate(segment.low_pass(segment.signals["ft"])) for segment in segments]),
        independence=min(1.0, segments[0].decimated_dt / _CORRELATION_TIME),
    )


def _sensor_motion(segment: Segment, gravity: Array) -> Array:
    """a - g, ω and ω' in the sensor's axes, filtered and decimated, shape (samples, 9)."""
    position = segment.low_pass(segment.signals["position"])
    R = segment.low_pass(segment.signals["rotation"]).reshape(-1, 3, 3)

    acceleration = segment.differentiate(segment.differentiate(position))
    proper_acceleration = np.einsum("tab,ta->tb", R, acceleration - gravity)  # Rᵀ·(a - g)

    # Rᵀ·R' is the cross-product matrix of ω. After the filter, it is only nearly skew-symmetric.
    product = R.mT @ segment.differentiate(R)
    skew = (product - product.mT) / 2
    omega = np.column_stack([skew[:, 2, 1], skew[:, 0, 2], skew[:, 1, 0]])
    return segment.decimate(np.hstack([proper_acceleration, omega, segment.differentiate(omega)]))


def _solve(samples: _Samples) -> _Solution:
    """Least squares in two passes. The second weights the force and the moment by their residuals in the first."""
    regressor = _regressor(samples.motion)
    unknown_count = regressor.shape[-1]
    residuals = np.array(_FIRST_RESIDUALS)
    for _ in range(2):
        noise = np.repeat(residuals + _MIN_RESIDUAL, 3)
        W = (regressor / noise[:, None]).reshape(-1, unknown_count)
        estimate = np.linalg.lstsq(W, (samples.readings / noise).ravel())[0]
        errors = (regressor @ estimate - samples.readings).reshape(-1, 2, 3)  # the force, then the moment
        residuals = np.sqrt(np.mean(errors**2, axis=(0, 2)))

    information = samples.independence * W.T @ W + _REGULARISATION * np.eye(unknown_count)
    std = np.sqrt(np.diag(np.linalg.inv(information)).clip(min=0))
    force_residual, moment_residual = residuals.tolist()
    return _Solution(_Unknowns.from_vector(estimate), _Unknowns.from_vector(std), force_residual, moment_residual)


def _regressor(motion: Array) -> Array:
    """[-V, I], which maps (Φ, bias) to a reading, shape (samples, 6, 16)."""
    work = np.zeros(NUM_LOAD_PARAMETERS)
    columns = np.array([[regressor_column(k, sample, work) for k in range(NUM_LOAD_PARAMETERS)] for sample in motion])
    V = columns.reshape(-1, NUM_LOAD_PARAMETERS, 6).mT
    identities = np.tile(np.eye(6), (len(motion), 1, 1))
    return np.concatenate([-V, identities], axis=2)


def _inertia_about_centre(solution: _Solution, point_mass: Body) -> Array | None:
    """The nearest physical inertia (kg m², 3×3, in the sensor's axes), or None if it is too uncertain."""
    xx, xy, xz, yy, yz, zz = solution.mean.inertia
    about_origin = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
    inertia = about_origin - point_mass.inertia_about(np.zeros(3))
    if solution.std.inertia.max() > MAX_INERTIA_STD * np.linalg.eigvalsh(inertia)[-1]:
        return None
    eigenvalues, axes = np.linalg.eigh(second_moment_of(inertia))
    return inertia_of((axes * eigenvalues.clip(min=0)) @ axes.T)


def _check_saturation(path: Path, readings: Array, sensor: Sensor) -> None:
    is_saturated = (np.abs(readings) >= _SATURATION * np.array(sensor.range)).any(axis=1)
    if is_saturated.any():
        raise InputError(
            f"In {is_saturated.sum()} rows of the log {path} the {sensor.name} is saturated. Move more gently."
        )


def _check_tilt(path: Path, samples: _Samples, gravity: Array) -> None:
    """Refuse samples in which a - g varies in fewer than two directions. The weight would then pass for a bias."""
    proper_acceleration = samples.motion[:, :3]
    centred = proper_acceleration - proper_acceleration.mean(axis=0)
    principal_stds = np.linalg.svd(centred, compute_uv=False) / np.sqrt(len(centred))  # the largest first
    if len(centred) < 3 or principal_stds[1] < MIN_TILT * np.linalg.norm(gravity) / 2:
        raise NoWeightError(
            f"The log {path} has too few distinct poses to tell the payload from the sensor's bias. Record at least "
            "three, with the tool tilted by 20° or more about two different horizontal axes."
        )


def _check_solution(path: Path, samples: _Samples, solution: _Solution) -> None:
    """Refuse a mass that is not clearly positive, and a fit that leaves much of the force unexplained."""
    mass = solution.mean.mass
    force_std = samples.readings[:, :3].std(axis=0).max()
    max_residual = MAX_RELATIVE_RESIDUAL * force_std + MAX_ABSOLUTE_RESIDUAL
    is_weightless = abs(mass) < max(MIN_MASS_SIGNIFICANCE * solution.std.mass, _MIN_MASS)
    is_out_of_reach = np.linalg.norm(solution.mean.first_moment) > MAX_REACH * abs(mass)
    is_unclear = mass < MIN_MASS_SIGNIFICANCE * solution.std.mass or is_out_of_reach
    if is_unclear and is_weightless and force_std < _MAX_STEADY_FORCE:
        raise NoWeightError(
            f"The wrist readings of the log {path} do not change as the tool tilts. Either there is no load, or they "
            "are already compensated for it, and cannot weigh it. Record the raw wrench, as RTDE's ft_raw_wrench is."
        )
    if is_unclear or solution.force_residual > max_residual:
        raise UnexplainedError(
            f"No payload explains the log {path}: the best has {mass:.3g} kg and leaves "
            f"{solution.force_residual:.2g} N. "
            "Check that nothing touched the load, and the sensor's yaw and the quaternion's order."
        )
