"""The torque constants that turn a log's currents into torques: those that the log shows, or else the robot file's.

A UR controller reports the torque and the current that it aims for, as RTDE's `target_moment` and `target_current`.
"""

from typing import NamedTuple

import numpy as np

from pliant.core.types import Array
from pliant.robots.dynamics.friction import SLIDING_SPEED
from pliant.robots.robot import Robot

_MAX_ROWS = 5000  # a longer log is thinned to this many
_MIN_ROWS = 10
_MIN_LOAD = 0.01  # of a joint's torque limit; under a smaller moment, the ratio is mostly rounding
_MAX_SCATTER = 0.03  # relative: the median deviation from a ratio that counts as shown
_MAX_FACTOR = 4.0  # between a ratio and the file's constant; beyond it, the columns hold something else
_SAME = 0.002  # relative; a ratio this close to the file's constant only confirms it
_DECIMALS = 3  # of a constant in Nm/A
_GUESSED = ("assumed", "estimated")  # how the source of a guess begins


class TorqueConstants(NamedTuple):
    """Torque constants, and what the user should know about them."""

    values: Array  # (joints,) Nm/A
    source: str  # "log" or "robot file"
    notes: list[str]


class Targets(NamedTuple):
    """What the controller aimed for. Each has the shape (samples, joints), and may hold NaN."""

    moment: Array  # Nm
    current: Array  # A


def file_constants(robot: Robot) -> Array | None:
    """The robot file's torque constants (joints,) in Nm/A, if it has any."""
    constants = robot.drives.torque_constant
    return None if constants is None else robot.per_joint(constants)


def choose_constants(robot: Robot, targets: Targets | None, dq: Array | None) -> TorqueConstants | None:
    """The constants for a log of currents, or None if there are none. `dq` (samples, joints) are its velocities.

    A joint that carries too little to show its constant takes that of the like drives, which have the same constant
    in the robot file. Identified constants are kept, since the file's friction was fitted along with them.
    """
    in_file = file_constants(robot)
    if in_file is None:
        return None
    source = robot.drives.source.get("torque_constant", robot.drives.source.get("all", ""))
    shown = np.full(robot.joint_count, np.nan)
    if targets is not None and not source.startswith("identified"):
        shown = _shared_among_like_drives(_shown_constants(robot, targets, dq, in_file), in_file)

    is_shown = np.isfinite(shown)
    differs = np.abs(shown / in_file - 1) > _SAME
    values = np.where(differs, shown.round(_DECIMALS), in_file)
    notes = []
    if differs.any():
        notes.append(
            f"The torque constants are taken from the log's target_moment / target_current: {listed(values)} Nm/A, "
            f"where the robot file has {listed(in_file)}."
        )
    if source.startswith(_GUESSED) and not is_shown.all():
        joints = f" of the joints {listed(np.flatnonzero(~is_shown))}" if is_shown.any() else ""
        notes.append(
            f"The {robot.name}'s torque constants{joints} are guessed, and the force scales with them. "
            "`pliant identify` finds them from a log in motion."
        )
    return TorqueConstants(values, "log" if is_shown.any() else "robot file", notes)


def listed(values: np.ndarray) -> str:
    return ", ".join(f"{value:.4g}" for value in values)


def _shown_constants(robot: Robot, targets: Targets, dq: Array | None, in_file: Array) -> Array:
    """Each joint's constant (Nm/A), or NaN where the log does not show it."""
    rows = slice(None, None, 1 + len(targets.moment) // _MAX_ROWS)
    speeds = np.zeros_like(targets.moment[rows]) if dq is None else dq[rows]
    least_moments = _MIN_LOAD * robot.per_joint(robot.limits.torque)
    shown = np.empty(robot.joint_count)
    for j, least_moment in enumerate(least_moments):
        moment = targets.moment[rows, j]
        current = targets.current[rows, j]
        is_loaded = (np.abs(moment) > least_moment) & np.isfinite(moment) & np.isfinite(current)
        shown[j] = _amperes_per_newton_metre(moment[is_loaded], current[is_loaded], speeds[is_loaded, j])
    is_credible = (shown * in_file > 1 / _MAX_FACTOR) & (shown * in_file < _MAX_FACTOR)
    return np.asarray(1 / np.where(is_credible, shown, np.nan))


def _amperes_per_newton_metre(moment: Array, current: Array, speed: Array) -> float:
    """The current per moment of one joint, or NaN if the samples do not agree on it.

    While a joint moves, the current may include friction that the moment lacks. So the samples at rest come first.
    Failing those, friction is fitted too: current = a·moment + b·sign(q') + c·q'.
    """
    is_resting = np.abs(speed) < SLIDING_SPEED
    if is_resting.sum() >= _MIN_ROWS:
        ratios = current[is_resting] / moment[is_resting]
        if _is_tight(ratios):
            return float(np.median(ratios))

    if len(moment) < _MIN_ROWS:
        return np.nan
    # If friction always acts with the moment, or always against it, the fit cannot tell the two apart.
    acts_both_ways = np.ptp(np.sign(speed * moment)) > 1
    if acts_both_ways:
        friction_terms = np.column_stack([np.sign(speed), speed])
        coefficients = np.linalg.lstsq(np.column_stack([moment, friction_terms]), current)[0]
        current = current - friction_terms @ coefficients[1:]
    ratios = current / moment
    is_shown = _is_tight(ratios) if acts_both_ways else np.ptp(ratios) < _SAME * abs(np.median(ratios))
    return float(np.median(ratios)) if is_shown else np.nan


def _is_tight(ratios: Array) -> bool:
    median = np.median(ratios)
    return bool(np.median(np.abs(ratios - median)) < _MAX_SCATTER * abs(median))


def _shared_among_like_drives(shown: Array, in_file: Array) -> Array:
    shared = shown.copy()
    for j in np.flatnonzero(np.isnan(shown)):
        of_like_drives = shown[(in_file == in_file[j]) & np.isfinite(shown)]
        if len(of_like_drives):
            shared[j] = np.median(of_like_drives)
    return shared
