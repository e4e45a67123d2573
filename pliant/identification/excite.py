"""A motion from which a robot can be identified well."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import approx_fprime

from pliant.core.types import Array
from pliant.core.validation import InputError, check_float
from pliant.identification.motion import regressors
from pliant.identification.parameters import Parameters
from pliant.robots.arm import Arm
from pliant.robots.dynamics.clearance import Clearance

HARMONICS, PERIOD, RAMP = 5, 15.0, 3.0  # s
SPEED_SHARE, ACCELERATION_SHARE, TORQUE_SHARE, LIMIT_MARGIN = 0.4, 0.25, 0.7, 0.15  # of the limits; rad
FLOOR_CLEARANCE, SELF_CLEARANCE = 0.1, 0.02  # m
STEP = 0.01
TRIALS = 300
_NOISE = 0.01  # of the torque limit, per independent sample


@dataclass(frozen=True)
class Excitation:
    """`q` (samples, joints) starts and ends at rest at the robot's home posture. Clearances are in m.

    `condition` is that of the regressor of the links' identifiable parameters, with its columns at unit length.
    """

    time: Array
    q: Array
    condition: float
    floor_clearance: float
    self_clearance: float


def design_excitation(
    arm: Arm, seconds: float = 36.0, seed: int = 0, progress: Callable[[], object] = lambda: None
) -> Excitation:
    """A Fourier series per joint, faded in and out, found by a random search for the most information (D-optimal)."""
    seconds = check_float("seconds", seconds, low=PERIOD + 2 * RAMP, high=3600)
    search = _Search(arm, seconds)
    rng = np.random.default_rng(seed)
    n = arm.joint_count
    best = np.zeros((2 * HARMONICS + 1, n))
    best_score = -math.inf
    for trial in range(TRIALS):
        size = 0.02 if best_score == -math.inf else 0.25 * 0.3 ** (trial / TRIALS)
        weights = np.append(np.tile(1 / np.arange(1, HARMONICS + 1), 2), 1)[:, None]
        changed = rng.random(n) < (1 if best_score == -math.inf else 0.4)
        candidate = search.within_limits(best + size * weights * changed * rng.standard_normal(best.shape))
        if (score := search.information(candidate)) > best_score and search.is_safe(candidate):
            best = candidate
            best_score = score
        progress()
    if best_score == -math.inf:
        raise InputError(f"No motion about the {arm.robot.name}'s home posture is clear of the floor and of itself.")
    time = np.arange(0, seconds + STEP / 2, STEP)
    q = search.path(best, time)
    return Excitation(time, q, search.condition(best), *search.clearance.least(q))


class _Search:
    def __init__(self, arm: Arm, seconds: float) -> None:
        self._arm = arm
        self._seconds = seconds
        self.clearance = Clearance(arm, SELF_CLEARANCE)
        self._home = np.array(arm.robot.home)
        self._limits = {k: arm.robot.per_joint(v) for k, v in arm.robot.limits if k != "source"}
        parameters = Parameters(arm, fits_constants=False)
        self._nominal = parameters.inertial(np.zeros(parameters.size))
        self._slopes = approx_fprime(np.zeros(parameters.size), parameters.inertial)[:, : 10 * arm.joint_count]
        self._period = RAMP + np.linspace(0, PERIOD, 100, endpoint=False)
        self._distinct = np.union1d(np.arange(0, RAMP + PERIOD, 0.05), np.arange(seconds - RAMP, seconds, 0.05))

    def path(self, coefficients: Array, time: Array) -> Array:
        phases = 2 * np.pi / PERIOD * np.outer(time, np.arange(1, HARMONICS + 1))
        s = np.clip(np.minimum(time, self._seconds - time) / RAMP, 0, 1)[:, None]
        waves = np.column_stack([np.sin(phases), np.cos(phases), np.ones(len(time))])
        return np.asarray(self._home + (s - np.sin(2 * np.pi * s) / (2 * np.pi)) * (waves @ coefficients))

    def within_limits(self, coefficients: Array) -> Array:
        """Scale each joint's motion down as far as its limits need."""
        (q, dq, ddq) = self._states(coefficients, self._distinct)
        limits = self._limits
        uses = [
            (q - self._home).max(axis=0) / np.maximum(limits["upper"] - LIMIT_MARGIN - self._home, 1e-9),
            (self._home - q).max(axis=0) / np.maximum(self._home - LIMIT_MARGIN - limits["lower"], 1e-9),
            np.abs(dq).max(axis=0) / (SPEED_SHARE * limits["speed"]),
            np.abs(ddq).max(axis=0) / (ACCELERATION_SHARE * limits["acceleration"]),
        ]
        return np.asarray(coefficients / np.max(uses, axis=0).clip(1))

    def information(self, coefficients: Array) -> float:
        """The log determinant of the information on the links, relative to the prior, and on the drives."""
        states = self._states(coefficients, self._period)
        links = (regressors(self._arm, *states) @ self._slopes / (_NOISE * self._limits["torque"][:, None])).reshape(
            -1, self._slopes.shape[1]
        )
        drives = np.stack([np.tanh(states[1] / 0.02), states[1], states[2]]).transpose(2, 1, 0)
        return float(sum(np.linalg.slogdet(np.eye(each.shape[1]) + each.T @ each)[1] for each in (links, *drives)))

    def is_safe(self, coefficients: Array) -> bool:
        q = self.path(coefficients, self._distinct)
        (floor, own) = self.clearance.least(q)
        torques = regressors(self._arm, *self._states(coefficients, self._period)) @ self._nominal
        is_light = (np.abs(torques) < TORQUE_SHARE * self._limits["torque"]).all()
        return bool(is_light and floor > FLOOR_CLEARANCE and own > SELF_CLEARANCE)

    def condition(self, coefficients: Array) -> float:
        columns = regressors(self._arm, *self._states(coefficients, self._period)).reshape(-1, len(self._nominal))
        lengths = np.linalg.norm(columns, axis=0)
        values = np.linalg.svd(columns[:, lengths > 1e-8] / lengths[lengths > 1e-8], compute_uv=False)
        return float(values[0] / values[values > 1e-6 * values[0]][-1])

    def _states(self, coefficients: Array, time: Array) -> tuple[Array, Array, Array]:
        before, now, after = (self.path(coefficients, time + shift) for shift in (-STEP, 0, STEP))
        return now, (after - before) / (2 * STEP), (after - 2 * now + before) / STEP**2
