"""Checks that a log's numbers mean what its names say. What they cannot settle is refused, never guessed."""

from pathlib import Path

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.interface.measurement import MAX_TIME_STEP
from pliant.robots.arm import Arm
from pliant.robots.dynamics.model_terms import ModelTerms
from pliant.robots.robot import Robot

_LIMIT_SLACK = 0.5  # rad beyond a joint's range that still passes for radians
_PROBES = 500  # samples that are compared with the model
_TELLING_GRAVITY = 0.05  # of the largest torque limit; with less, friction could pass for anything


def check_step(path: Path, step: float) -> None:
    if not 1e-6 <= step <= 1.01 * MAX_TIME_STEP:
        raise InputError(
            f"The samples of the log {path} are {step:g} s apart; they must be 1 µs to {MAX_TIME_STEP:g} s apart. "
            "If time is not in seconds, give its unit in the header, or as in --columns 'time (ms)=time'."
        )


def check_angles(path: Path, q: Array, robot: Robot) -> None:
    lower = robot.per_joint(robot.limits.lower)
    upper = robot.per_joint(robot.limits.upper)
    for extreme in (q.min(axis=0), q.max(axis=0)):
        for j in np.flatnonzero((extreme < lower - _LIMIT_SLACK) | (extreme > upper + _LIMIT_SLACK)):
            raise InputError(
                f"In the log {path}, q_{j} reaches {extreme[j]:g}, far outside the {robot.name}'s {lower[j]:.2f} to "
                f"{upper[j]:.2f} rad. Is it the right robot? Degrees must be marked, as in `q_0 (deg)`."
            )


def check_velocities(path: Path, time: Array, q: Array, dq: Array, step: float) -> None:
    """Over a tenth of a second, the positions must change by about what the velocities say."""
    span = max(1, round(0.05 / step))
    middles = np.linspace(span, len(time) - 1 - span, _PROBES).astype(int) if len(time) > 2 * span else np.zeros(0, int)
    seconds = time[middles + span] - time[middles - span]
    middles, seconds = (values[(seconds > 0) & (seconds < 4 * span * step)] for values in (middles, seconds))
    change = (q[middles + span] - q[middles - span]) / seconds[:, None]
    stated = dq[middles]
    if len(middles) and np.sqrt(np.mean(change**2)) > 0.02:
        ratio = np.vdot(change, stated) / np.vdot(change, change)
        if not 0.5 < ratio < 2:
            raise InputError(
                f"In the log {path}, the velocities are {ratio:.3g} times the rate at which the positions change. "
                "One of time, q and dq is in other units; give them in the header, as in `dq_0 (deg/s)`."
            )


def gravity_at(arm: Arm, q: Array) -> Array:
    return ModelTerms(arm, np.ascontiguousarray(q), np.zeros_like(q)).gravity


def check_torques(path: Path, arm: Arm, q: Array, tau: Array) -> None:
    """Torques in Nm with gravity follow the model's gravity torque about one to one."""
    rows = np.linspace(0, len(q) - 1, _PROBES).astype(int)
    gravity = gravity_at(arm, q[rows])
    if np.sqrt(np.mean(np.sum(gravity**2, axis=1))) > _TELLING_GRAVITY * max(arm.robot.limits.torque):
        ratio = np.vdot(gravity, tau[rows]) / np.vdot(gravity, gravity)
        if not 0.5 < ratio < 2:
            raise InputError(
                f"The torques of the log {path} are {ratio:.2g} times what gravity needs on the {arm.robot.name}. Say "
                "what they are with --torque: A, Nm, or Nm-without-gravity. Or is it another robot, or in degrees?"
            )
