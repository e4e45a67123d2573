"""Bringing a log's signals into radians and Nm. Each function changes `signals` in place, and most return notes.

`signals` are those of a `Recording`, each of the shape (samples, joints).
"""

from pathlib import Path

import numpy as np

from pliant.core.types import Array
from pliant.logs.diagnosis.angles import DEGREE, TURN, Extent, align_turns, may_be_endless, unwrap
from pliant.logs.diagnosis.declarations import TorqueKind
from pliant.logs.plausibility import gravity_torques, velocity_unit
from pliant.logs.timing import differentiate, median_step
from pliant.robots.arm import Arm
from pliant.robots.robot import Robot

_CHUNK_ROWS = 20_000  # handled at once, which bounds the memory that a long log needs


def unwrap_angles(signals: dict[str, Array]) -> list[str]:
    """Take the jumps of a whole turn out of the positions and their set-points, whatever their unit."""
    wrapped = unwrap(signals["q"])
    if "q_ref" in signals:
        unwrap(signals["q_ref"])
    return [f"Unwrapped {_named(wrapped)}, which jumped by whole turns."] if wrapped else []


def correct_positions(signals: dict[str, Array], robot: Robot, angle_unit: float) -> list[str]:
    """Convert the positions and their set-points from `angle_unit` (rad), and turn wrapped ones back into range."""
    q = signals["q"]
    notes = []
    if angle_unit == DEGREE:
        for signal in signals.keys() & {"q", "q_ref"}:
            signals[signal] *= DEGREE
        notes.append(f"The angles are read as degrees, since as radians they are outside the {robot.name}'s range.")

    extent = Extent.of(q)
    is_endless = extent.is_outside(robot) & may_be_endless(robot)
    if is_endless.any():
        notes.append(f"Took {_named(np.flatnonzero(is_endless).tolist())} for endless, being turns beyond the range.")
    turns = np.where(is_endless, 0.0, extent.missing_turns(robot))
    if turns.any():
        q += TURN * turns
        notes.append(f"Unwrapped {_named(np.flatnonzero(turns).tolist())}, which lay a whole turn outside the range.")
    if "q_ref" in signals:
        align_turns(signals["q_ref"], q)
    return notes


def correct_velocities(path: Path, time: Array, signals: dict[str, Array], angle_unit: float) -> list[str]:
    """Convert the velocities to rad/s, or derive them. The positions are in rad by now, and were in `angle_unit`."""
    if "dq" not in signals:
        signals["dq"] = differentiate(signals["q"], time)
        return ["The log has no velocities, so they are derived from the positions."]

    unit = velocity_unit(path, time, signals["q"], signals["dq"], median_step(time)) or angle_unit
    if unit != DEGREE:
        return []
    signals["dq"] *= DEGREE
    return ["The velocities are read as degrees per second, to agree with the positions."]


def convert_torques(signals: dict[str, Array], arm: Arm, kind: TorqueKind, torque_constants: Array | None) -> None:
    """Convert `tau` from its kind to Nm with gravity. Currents need the constants (joints,), in Nm/A."""
    tau = signals["tau"]
    tau *= kind.factor(torque_constants)
    if kind.lacks_gravity:
        for start in range(0, len(tau), _CHUNK_ROWS):
            rows = slice(start, start + _CHUNK_ROWS)
            tau[rows] += gravity_torques(arm, signals["q"][rows])


def _named(joints: list[int]) -> str:
    return ", ".join(f"q_{j}" for j in joints)
