"""From the parameters that a user gives an admittance law to what its kernels take, with the checks on the way."""

from typing import Any

import numpy as np

from pliant.controllers.admittance.dynamics import Axes, DeadBand
from pliant.core.types import Array, Flags, Quaternion, Values
from pliant.core.validation import InputError, check_array, check_per_axis, one_of
from pliant.numerics.se3 import IDENTITY

AXIS_NAMES = ("x", "y", "z", "rx", "ry", "rz")
MATRIX_TOLERANCE = 1e-12  # of a matrix's largest entry: the rounding that is forgiven
QUATERNION_TOLERANCE = 1e-2  # of its length, so that two decimals are enough


def gain_matrix(name: str, value: Values) -> Array:
    """The (6, 6) matrix of the gain `name`, from a (translation, rotation) pair, six values or a matrix."""
    is_mass = name == "mass"
    matrix = check_array(name, value)
    if matrix.shape != (6, 6):
        return np.diag(check_per_axis(name, value, "positive" if is_mass else "non-negative"))

    tolerance = MATRIX_TOLERANCE * np.abs(matrix).max()
    is_symmetric = np.abs(matrix - matrix.T).max() <= tolerance
    min_eigenvalue = np.linalg.eigvalsh(matrix)[0]
    is_positive = min_eigenvalue > 0 if is_mass else min_eigenvalue >= -tolerance
    if not (is_symmetric and is_positive):
        kind = "definite" if is_mass else "semi-definite"
        raise InputError(f"The {name} matrix must be symmetric and positive {kind}.")
    return matrix


def make_dead_band(kind: str, threshold: Values | None) -> DeadBand:
    """From the parameters `dead_band` and `threshold` of `Admittance`."""
    is_soft = one_of("dead band", kind, ["soft", "hard"]) == "soft"
    if threshold is None:
        return DeadBand(threshold=np.zeros(6), uses_estimator_threshold=True, is_soft=is_soft)
    per_axis = check_per_axis("threshold", threshold, "non-negative")
    return DeadBand(threshold=per_axis, uses_estimator_threshold=False, is_soft=is_soft)


def make_axes(frame: Values, axes: Values, max_speed: Values) -> Axes:
    """From the parameters of `Admittance` that have these names."""
    if isinstance(frame, str):
        follows_tool = one_of("frame", frame, ["base", "tool"]) == "tool"
        fixed_frame = IDENTITY
    else:
        follows_tool = False
        fixed_frame = _unit_quaternion(frame)
    return Axes(
        fixed_frame=fixed_frame,
        follows_tool=follows_tool,
        is_free=_free_axes(axes),
        max_speed=check_per_axis("max_speed", max_speed, "positive"),
    )


def _unit_quaternion(frame: Values) -> Quaternion:
    quaternion = check_array("frame", frame)
    if quaternion.shape != (4,) or abs(np.linalg.norm(quaternion) - 1) > QUATERNION_TOLERANCE:
        raise InputError(f"frame must be 'base', 'tool' or a unit quaternion (w, x, y, z), got {frame!s}.")
    w, x, y, z = (quaternion / np.linalg.norm(quaternion)).tolist()
    return w, x, y, z


def _free_axes(axes: Any) -> Flags:
    """Six flags, from the names of axes in a text or a list, or from six booleans."""
    entries = axes.replace(",", " ").split() if isinstance(axes, str) else np.atleast_1d(axes).tolist()
    if all(isinstance(entry, str) for entry in entries):
        chosen = {one_of("axis", entry, AXIS_NAMES) for entry in entries}
        return np.array([name in chosen for name in AXIS_NAMES])
    if len(entries) != 6 or any(entry not in (0, 1) for entry in entries):
        raise InputError(f"axes needs names from {AXIS_NAMES}, or six booleans; got {axes!r}.")
    return np.array(entries, dtype=bool)
