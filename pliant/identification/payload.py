"""A payload and the wrist sensor's bias, from readings with nothing touching: ft = bias - V(motion)·Φ."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.estimators.wrist.load_regressor import PARAMETERS, regressor_column
from pliant.identification.samples import Stretch
from pliant.interface.measurement import MAX_TIME_STEP
from pliant.logs import plausibility
from pliant.logs.columns import FT_COLUMNS, POSE_COLUMNS
from pliant.logs.reading import read_table
from pliant.logs.recording import Recording, check_joint_count, typical_step
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import tool_poses
from pliant.robots.payload import Payload
from pliant.robots.rigid_body import Body, transform
from pliant.robots.sensor import Sensor

LEAST_TILT = 0.1  # rad by which gravity must swing, in the sensor's axes, in each of two directions
INERTIA_TOLERANCE = 0.1  # of the largest moment, within which the inertia counts as known
POOR_FIT = 0.1  # of the signal
_GRAVITY, _MEMORY = (0.0, 0.0, -9.81), 0.25  # m/s²; s over which errors are alike


@dataclass(frozen=True)
class PayloadFit:
    """`bias` is in sensor axes. `residual` is the RMS error of force (N) and of moment (Nm)."""

    payload: Payload
    has_inertia: bool
    bias: list[float]
    residual: list[float]
    notes: list[str]


def fit_payload(
    path: Path, arm: Arm | None = None, sensor: Sensor | None = None, columns: str | None = None
) -> PayloadFit:
    """The log has `ft`, and either the pose of the sensor's face or, with an `arm`, the joint positions.

    Without a time column, or with samples over 0.1 s apart, each row is a static pose.
    """
    time, poses, readings, notes = _read(path, arm, columns)
    gravity = np.array(arm.robot.gravity if arm else _GRAVITY)
    mounting = transform(rpy=(0, 0, sensor.yaw if sensor else 0))
    if sensor and (saturated := (np.abs(readings) >= 0.999 * np.array(sensor.range)).any(axis=1)).any():
        raise InputError(
            f"In {saturated.sum()} rows of the log {path} the {sensor.name} is saturated. Move more gently."
        )
    turns = Rotation.from_quat(poses[:, 3:], scalar_first=True) * Rotation.from_matrix(mounting[:3, :3])
    if time is None:
        motion = np.hstack([turns.inv().apply(-gravity), np.zeros((len(poses), 6))])
        weight = 1.0
    else:
        signals = {"position": poses[:, :3], "axes": turns.as_matrix().reshape(-1, 9), "ft": readings}
        stretches = Stretch.all_of([Recording(path, time, signals, None, [])], list(signals))
        motion, readings = map(np.vstack, zip(*(_moving(each, gravity) for each in stretches), strict=True))
        weight = min(1.0, stretches[0].dt * stretches[0].stride / _MEMORY)
    spreads = np.linalg.svd(motion[:, :3] - motion[:, :3].mean(axis=0), compute_uv=False) / np.sqrt(len(motion))
    if len(spreads) < 3 or spreads[1] < LEAST_TILT * np.linalg.norm(gravity) / 2:
        raise InputError(
            f"The log {path} has too few distinct poses to tell the payload from the sensor's bias. Record at least "
            "three, with the tool tilted by 20° or more about two different horizontal axes."
        )
    values, deviations, errors = _solve(motion, readings, weight, has_motion=time is not None)
    if values[0] < 3 * deviations[0] or errors[0] > POOR_FIT * readings[:, :3].std(axis=0).max() + 0.3:
        raise InputError(
            f"No payload explains the log {path}: the best has {values[0]:.3g} kg and leaves {errors[0]:.2g} N. "
            "A hanging load must read downward. Check the signs, the sensor's yaw and the quaternion's order."
        )
    body, has_inertia = _body(values, deviations)
    notes += [] if has_inertia else ["The inertia is unknown, and is saved as a point mass's. It shows in brisk turns."]
    mass, *rest = body.seen_from(mounting).as_array().tolist()
    source = {"all": f"identified: from {len(motion)} samples"} | ({} if has_inertia else {"inertia": "unknown"})
    payload = Payload(mass=mass, com=rest[:3], inertia=rest[3:], source=source)
    return PayloadFit(payload, has_inertia, values[PARAMETERS:].tolist(), errors.tolist(), notes)


def _read(path: Path, arm: Arm | None, columns: str | None) -> tuple[Array | None, Array, Array, list[str]]:
    table = read_table(path, columns, arm.joint_count if arm else 6)
    by_joints = arm is not None and table.has(["q_0"])
    is_timed = table.has(["time"])
    if not by_joints and not table.has(POSE_COLUMNS[3:]):
        raise InputError(f"The log {path} needs the columns qw, qx, qy and qz, or joint positions and --robot.")
    placing = POSE_COLUMNS if table.has(POSE_COLUMNS[:3]) else POSE_COLUMNS[3:]
    if arm and by_joints:
        check_joint_count(table, arm)
        placing = [f"q_{j}" for j in range(arm.joint_count)]
    table.keep_complete_rows(["time"] * is_timed + placing + FT_COLUMNS)
    time = table.take_times() if is_timed else None
    poses = table.take(placing)
    if time is not None and (typical_step(time) > MAX_TIME_STEP or np.ptp(time) == 0):
        if len(time) > 200:
            plausibility.check_step(path, typical_step(time))
        time = None
    if arm and by_joints:
        plausibility.check_angles(path, poses, arm.robot)
        poses = np.vstack([tool_poses(arm.chain, part)[0] for part in np.array_split(poses, 1 + len(poses) // 20_000)])
    elif np.abs(np.linalg.norm(poses[:, -4:], axis=1) - 1).max() > 0.02:
        raise InputError(f"In the log {path}, qw, qx, qy and qz are not a unit quaternion.")
    elif time is not None and (poses.shape[1] < 7 or np.abs(poses[:, :3]).max() > 20):
        raise InputError(f"A log in motion needs x, y and z in metres, which the log {path} lacks.")
    return time, np.pad(poses, ((0, 0), (7 - poses.shape[1], 0))), table.take(FT_COLUMNS), table.notes


def _moving(stretch: Stretch, gravity: Array) -> tuple[Array, Array]:
    """The sensor's a - g, ω and ω' in its own axes, and its readings."""
    position, axes, readings = (stretch.smoothed(stretch.signals[key]) for key in ("position", "axes", "ft"))
    axes = axes.reshape(-1, 3, 3)
    skew = axes.mT @ stretch.rate(axes)
    spin = (skew - skew.mT)[:, [2, 0, 1], [1, 2, 0]] / 2
    proper = np.einsum("tab,ta->tb", axes, stretch.rate(stretch.rate(position)) - gravity)
    return stretch.kept(np.hstack([proper, spin, stretch.rate(spin)])), stretch.kept(readings)


def _solve(motion: Array, readings: Array, weight: float, has_motion: bool) -> tuple[Array, Array, Array]:
    """Φ and the bias, their standard deviations, and the RMS errors of force and moment."""
    unit = np.zeros(PARAMETERS)
    columns = np.array([[regressor_column(k, row, unit) for k in range(PARAMETERS)] for row in motion])
    terms = np.concatenate([-columns.reshape(-1, PARAMETERS, 6).mT, np.tile(np.eye(6), (len(motion), 1, 1))], axis=2)
    errors = np.array([1.0, 0.03])
    for _ in range(2):  # the second time, weighted by the errors of the first
        scales = np.repeat(errors + 1e-6, 3)
        design = (terms / scales[:, None]).reshape(-1, PARAMETERS + 6)
        values = np.linalg.lstsq(design, (readings / scales).ravel())[0]
        errors = np.sqrt(np.mean((terms @ values - readings).reshape(-1, 2, 3) ** 2, axis=(0, 2)))
    deviations = np.sqrt(np.diag(np.linalg.inv(weight * design.T @ design + 1e-6 * np.eye(PARAMETERS + 6))).clip(0))
    deviations[4:PARAMETERS] += 0 if has_motion else np.inf
    return values, deviations, errors


def _body(values: Array, deviations: Array) -> tuple[Body, bool]:
    """The nearest physical body, in the sensor's frame, and whether its inertia is known."""
    point = Body(values[0], values[1:4] / values[0], np.zeros((3, 3)))
    inertia = values[4:PARAMETERS][[[0, 1, 2], [1, 3, 4], [2, 4, 5]]] - point.inertia_about(np.zeros(3))
    if deviations[4:PARAMETERS].max() > INERTIA_TOLERANCE * np.linalg.eigvalsh(inertia)[-1]:
        return point, False
    squares, axes = np.linalg.eigh(np.trace(inertia) / 2 * np.eye(3) - inertia)
    spread = axes * squares.clip(0) @ axes.T
    return Body(point.mass, point.com, np.trace(spread) * np.eye(3) - spread), True
