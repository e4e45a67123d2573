"""An excitation trajectory: a motion from which a robot can be identified well.

Each joint follows a finite Fourier series about its home position, with ω = 2π/PERIOD:

    q(t) = q_home + f(t)·(Σ a_h·sin(h·ω·t) + Σ b_h·cos(h·ω·t) + c),    h = 1 … HARMONICS

The envelope f is a cycloid that rises from 0 to 1 at the start, and falls back at the end. A random search chooses the
coefficients for the largest determinant of the information matrix, which makes the design D-optimal.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import approx_fprime

from pliant.core.types import Array
from pliant.core.validation import InputError, check_float
from pliant.identification.parameters import Parameterisation
from pliant.identification.regressor import rigid_body_regressor
from pliant.robots.arm import Arm
from pliant.robots.dynamics.clearance import Clearance
from pliant.robots.dynamics.friction import SLIDING_SPEED

# The trajectory.
HARMONICS = 5
PERIOD = 15.0  # s
RAMP_TIME = 3.0  # s in which the envelope rises or falls
TIME_STEP = 0.01  # s, of the result and of the finite differences
MAX_DURATION = 3600  # s

# Its constraints.
SPEED_FRACTION = 0.4  # of the limit
ACCELERATION_FRACTION = 0.25  # of the limit
TORQUE_FRACTION = 0.7  # of the limit, for the rigid-body torque
POSITION_MARGIN = 0.15  # rad from each end of a joint's range
FLOOR_CLEARANCE = 0.1  # m
SELF_CLEARANCE = 0.02  # m
_CONSTRAINT_STEP = 0.05  # s between the postures that are checked
_MIN_TRAVEL = 1e-9  # rad, for a joint whose home lies within the margin

# The search.
TRIALS = 300
_FIRST_GUESS_STD = 0.02  # rad, of the coefficients until a safe motion is found
_MUTATION_STD = 0.25  # rad, of a change to the coefficients at the first trial
_MUTATION_DECAY = 0.3  # the factor by which that shrinks over all the trials
_MUTATION_PROBABILITY = 0.4  # that a trial changes a given joint

# The information.
_SAMPLES_PER_PERIOD = 100
_TORQUE_NOISE = 0.01  # of the torque limit, per independent sample
_MIN_COLUMN_NORM = 1e-8  # a parameter with a shorter column in the regressor has no effect on the torques
_RANK_TOLERANCE = 1e-6  # of the largest singular value


@dataclass(frozen=True)
class Excitation:
    """A trajectory that starts and ends at rest, at the robot's home posture.

    Attributes:
        time: In s, shape (samples,).
        q: In rad, shape (samples, joints).
        condition: The condition number of the regressor of the links' identifiable parameters, with its columns
            scaled to unit length.
        floor_clearance: The smallest distance to the floor (m).
        self_clearance: The smallest distance between two links (m).
    """

    time: Array
    q: Array
    condition: float
    floor_clearance: float
    self_clearance: float


def design_excitation(
    arm: Arm, seconds: float = 36.0, seed: int = 0, progress: Callable[[], object] = lambda: None
) -> Excitation:
    """Search for the most informative trajectory that is within the limits, and clear of the floor and of the arm.

    Args:
        arm: The nominal robot, with what it carries.
        seconds: The duration, which must hold one period and both ramps. Default 36.
        seed: Of the search. Default 0.
        progress: Called after each of the `TRIALS` trials.
    """
    seconds = check_float("seconds", seconds, low=PERIOD + 2 * RAMP_TIME, high=MAX_DURATION)
    problem = _DesignProblem(arm, seconds)
    coefficients = _random_search(problem, arm.joint_count, np.random.default_rng(seed), progress)
    if coefficients is None:
        raise InputError(f"No motion about the {arm.robot.name}'s home posture is clear of the floor and of itself.")

    time = np.arange(0, seconds + TIME_STEP / 2, TIME_STEP)
    q = problem.positions(coefficients, time)
    floor_clearance, self_clearance = problem.clearance.min_distances(q)
    return Excitation(time, q, problem.condition_number(coefficients), floor_clearance, self_clearance)


class _JointStates(NamedTuple):
    """Samples of a trajectory. Each field has the shape (samples, joints)."""

    q: Array  # rad
    dq: Array  # rad/s
    ddq: Array  # rad/s²


class _DesignProblem:
    """The objective and the constraints, as functions of the coefficients.

    The coefficients (rad) have the shape (2·HARMONICS + 1, joints). Their rows are the a_h, then the b_h, then c.
    """

    def __init__(self, arm: Arm, seconds: float) -> None:
        robot = arm.robot
        self._arm = arm
        self._seconds = seconds
        self._home = np.array(robot.home)
        self.clearance = Clearance(arm, SELF_CLEARANCE)

        lower = robot.per_joint(robot.limits.lower)
        upper = robot.per_joint(robot.limits.upper)
        self._max_travel_up = np.maximum(upper - POSITION_MARGIN - self._home, _MIN_TRAVEL)
        self._max_travel_down = np.maximum(self._home - POSITION_MARGIN - lower, _MIN_TRAVEL)
        self._max_speed = SPEED_FRACTION * robot.per_joint(robot.limits.speed)
        self._max_acceleration = ACCELERATION_FRACTION * robot.per_joint(robot.limits.acceleration)
        self._max_torque = TORQUE_FRACTION * robot.per_joint(robot.limits.torque)
        self._torque_noise = _TORQUE_NOISE * robot.per_joint(robot.limits.torque)

        parameterisation = Parameterisation(arm, fits_torque_constants=False)
        x = np.zeros(parameterisation.size)
        self._nominal_pi = parameterisation.inertial_parameters(x)
        self._dpi_dx = approx_fprime(x, parameterisation.inertial_parameters)[:, parameterisation.link_block]

        self._period_times = RAMP_TIME + np.linspace(0, PERIOD, _SAMPLES_PER_PERIOD, endpoint=False)
        # The motion repeats, so the constraints are checked on the two ramps and one period.
        self._constraint_times = np.union1d(
            np.arange(0, RAMP_TIME + PERIOD, _CONSTRAINT_STEP),
            np.arange(seconds - RAMP_TIME, seconds, _CONSTRAINT_STEP),
        )

    def positions(self, coefficients: Array, time: Array) -> Array:
        """q(t) in rad, shape (samples, joints)."""
        phases = 2 * np.pi / PERIOD * np.outer(time, np.arange(1, HARMONICS + 1))
        basis = np.column_stack([np.sin(phases), np.cos(phases), np.ones(len(time))])
        ramp = np.clip(np.minimum(time, self._seconds - time) / RAMP_TIME, 0, 1)[:, None]
        envelope = ramp - np.sin(2 * np.pi * ramp) / (2 * np.pi)
        return np.asarray(self._home + envelope * (basis @ coefficients))

    def scaled_to_limits(self, coefficients: Array) -> Array:
        """Scale each joint's motion down until its position, speed and acceleration are within the constraints."""
        q, dq, ddq = self._states(coefficients, self._constraint_times)
        fractions_used = [
            (q - self._home).max(axis=0) / self._max_travel_up,
            (self._home - q).max(axis=0) / self._max_travel_down,
            np.abs(dq).max(axis=0) / self._max_speed,
            np.abs(ddq).max(axis=0) / self._max_acceleration,
        ]
        return np.asarray(coefficients / np.max(fractions_used, axis=0).clip(min=1))

    def is_safe(self, coefficients: Array) -> bool:
        """Whether the torques and the clearances are within the constraints."""
        floor_clearance, self_clearance = self.clearance.min_distances(
            self.positions(coefficients, self._constraint_times)
        )
        torques = self._regressor(self._states(coefficients, self._period_times)) @ self._nominal_pi
        is_torque_allowed = bool((np.abs(torques) < self._max_torque).all())
        return is_torque_allowed and floor_clearance > FLOOR_CLEARANCE and self_clearance > SELF_CLEARANCE

    def information(self, coefficients: Array) -> float:
        """The objective: log det(I + WᵀW) over one period, summed over the links' regressor and each drive's.

        The links' W is Y·∂π/∂x over the torque noise, so their information is relative to the prior. A drive's W has
        the columns of the Coulomb friction, the viscous friction and the rotor inertia.
        """
        states = self._states(coefficients, self._period_times)
        W_links = self._regressor(states) @ self._dpi_dx / self._torque_noise[:, None]
        information = _log_det_information(W_links.reshape(-1, W_links.shape[-1]))
        for dq, ddq in zip(states.dq.T, states.ddq.T, strict=True):
            W_drive = np.column_stack([np.tanh(dq / SLIDING_SPEED), dq, ddq])
            information += _log_det_information(W_drive)
        return information

    def condition_number(self, coefficients: Array) -> float:
        """See `Excitation.condition`."""
        Y = self._regressor(self._states(coefficients, self._period_times)).reshape(-1, len(self._nominal_pi))
        norms = np.linalg.norm(Y, axis=0)
        has_effect = norms > _MIN_COLUMN_NORM
        singular_values = np.linalg.svd(Y[:, has_effect] / norms[has_effect], compute_uv=False)
        non_zero = singular_values[singular_values > _RANK_TOLERANCE * singular_values[0]]
        return float(non_zero[0] / non_zero[-1])

    def _states(self, coefficients: Array, time: Array) -> _JointStates:
        """The trajectory at these times, with its derivatives by central differences."""
        before = self.positions(coefficients, time - TIME_STEP)
        q = self.positions(coefficients, time)
        after = self.positions(coefficients, time + TIME_STEP)
        return _JointStates(q, dq=(after - before) / (2 * TIME_STEP), ddq=(after - 2 * q + before) / TIME_STEP**2)

    def _regressor(self, states: _JointStates) -> Array:
        return rigid_body_regressor(self._arm, states.q, states.dq, states.ddq)


def _random_search(
    problem: _DesignProblem, joint_count: int, rng: np.random.Generator, progress: Callable[[], object]
) -> Array | None:
    """Mutate the best coefficients so far, and keep what is better and safe. None if no trial is safe."""
    # A harmonic's amplitude falls as 1/h, so that all of them add about the same speed.
    harmonic_scales = 1 / np.arange(1, HARMONICS + 1)
    row_scales = np.concatenate([harmonic_scales, harmonic_scales, [1]])[:, None]

    best = np.zeros((len(row_scales), joint_count))
    best_information = -math.inf
    has_safe_motion = False
    for trial in range(TRIALS):
        if has_safe_motion:
            std = _MUTATION_STD * _MUTATION_DECAY ** (trial / TRIALS)
            probability = _MUTATION_PROBABILITY
        else:
            std = _FIRST_GUESS_STD
            probability = 1.0
        is_mutated = rng.random(joint_count) < probability
        mutation = np.where(is_mutated, std * row_scales * rng.standard_normal(best.shape), 0.0)

        candidate = problem.scaled_to_limits(best + mutation)
        information = problem.information(candidate)
        if information > best_information and problem.is_safe(candidate):
            best = candidate
            best_information = information
            has_safe_motion = True
        progress()
    return best if has_safe_motion else None


def _log_det_information(W: Array) -> float:
    """log det(I + WᵀW), for a regressor W of shape (samples, parameters)."""
    return float(np.linalg.slogdet(np.eye(W.shape[1]) + W.T @ W).logabsdet)
