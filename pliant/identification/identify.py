"""From contact-free recordings to a robot file, with an account of what they did and did not show."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import approx_fprime

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.identification.fit import Fit, Fitter
from pliant.identification.motion import Motion, regressors
from pliant.identification.parameters import PER_JOINT, PER_LINK
from pliant.logs.recording import Recording
from pliant.robots.arm import Arm
from pliant.robots.robot import Robot

IDENTIFIED = 0.5  # the share of its prior standard deviation below which a parameter counts as identified
LEAST_ERROR_SHARE = 0.2  # of the nominal robot's errors that is kept, since a real arm changes with wear and heat
LEAST_FRICTION_ERROR = 0.15


@dataclass(frozen=True)
class Identification:
    """`nominal_rms` and `identified_rms` are each joint's error (Nm, below 4 Hz) on data left out of the fit.

    `identified` says for each kind of parameter which links or joints have it identified on its own. Of the links'
    parameters, `combinations` linear combinations are.
    """

    robot: Robot
    nominal_rms: list[float]
    identified_rms: list[float]
    identified: dict[str, list[bool]]
    combinations: int
    notes: list[str]


def identify(
    recordings: Sequence[Recording],
    arm: Arm,
    checks: Sequence[Recording] = (),
    progress: Callable[[], object] = lambda: None,
) -> Identification:
    """The errors come from `checks`, or else from a first fit that leaves out the last fifth of each recording."""
    for recording in (*recordings, *checks):
        recording.require("tau")
    if len({recording.is_from_currents for recording in (*recordings, *checks)}) > 1:
        raise InputError("Some of these logs have currents and some have torques. Fit one kind at a time.")
    fitter = Fitter(arm, recordings[0].is_from_currents)
    motion = Motion(recordings, arm)
    if not motion.is_moving.any():
        raise InputError("The arm never moves in these logs. `pliant identify --excite` designs a motion to record.")
    fit = fitter.fit(motion, np.ones_like(motion.is_held_out))
    progress()
    if checks:
        unseen = Motion(checks, arm)
        errors = [fitter.errors(unseen, each) for each in (fitter.nominal, fit)]
    else:
        first = fitter.fit(motion, ~motion.is_held_out)
        errors = [fitter.errors(motion, each)[motion.is_held_out] for each in (fitter.nominal, first)]
    progress()
    nominal_rms, identified_rms = (np.sqrt(np.mean(each**2, axis=0)) for each in errors)
    notes = [f"Joint {j} hardly moves in these logs." for j in np.flatnonzero(motion.is_moving.mean(axis=0) < 0.05)]
    if np.linalg.norm(identified_rms) > np.linalg.norm(nominal_rms):
        notes.append("On the data left out, the fit is worse than the nominal robot. Was the arm touched, or loaded?")
    n = arm.joint_count
    spreads = np.linalg.eigvalsh(fit.covariance[: 10 * arm.joint_count, : 10 * arm.joint_count])
    robot = _robot(arm, fitter, fit, motion, f"identified: from {len(motion.tau) * motion.spacing:.0f} s of recordings")
    return Identification(
        robot,
        nominal_rms.tolist(),
        identified_rms.tolist(),
        dict(zip((*PER_LINK, *PER_JOINT), _identified(fitter, fit, n).tolist(), strict=True)),
        int(np.sum(spreads < IDENTIFIED**2)),
        notes,
    )


def _shrinkage(values: Callable[[Array], Array], fit: Fit) -> Array:
    """The standard deviation of some function of the parameters, over what it was before the fit."""
    slopes = approx_fprime(fit.x + 1e-4, values, 1e-5)
    prior = np.sum(slopes**2, axis=1)
    return np.sqrt(np.where(prior > 0, np.sum(slopes @ fit.covariance * slopes, axis=1) / (prior + 1e-300), 1))


def _identified(fitter: Fitter, fit: Fit, n: int) -> Array:
    links = np.sqrt(np.diag(fit.covariance)[: 10 * n]).reshape(n, 10).T
    joints = _shrinkage(lambda x: fitter.parameters.joints(x).ravel(), fit).reshape(-1, n)
    return np.asarray(np.vstack([links, joints]) < IDENTIFIED)


def _robot(arm: Arm, fitter: Fitter, fit: Fit, motion: Motion, source: str) -> Robot:
    robot = arm.robot
    changes = fitter.parameters.changes(fit.x)
    changes["friction"] |= {"presliding": fit.shapes[0], "viscous_exponent": fit.shapes[1]}
    changes["realism"] = _remaining_errors(arm, fitter, fit, motion)
    for table, fields in changes.items():
        fields["source"] = getattr(robot, table).source | dict.fromkeys(fields, source)
    return robot.replace(**changes)


def _remaining_errors(arm: Arm, fitter: Fitter, fit: Fit, motion: Motion) -> dict[str, Any]:
    """The model's errors shrink as far as the fit pins down gravity everywhere. What it leaves is wander."""
    robot = arm.robot
    stated = arm.robot.realism
    errors = fitter.errors(motion, fit)
    lower = robot.per_joint(robot.limits.lower)
    upper = robot.per_joint(robot.limits.upper)
    postures = np.random.default_rng(0).uniform(lower, upper, (30, arm.joint_count))
    gravity = regressors(arm, postures, 0 * postures, 0 * postures)

    def reading(x: Array) -> Array:
        return np.ravel(gravity @ fitter.parameters.inertial(x) / fitter.parameters.joints(x)[5])

    loaded = np.abs(reading(fit.x)) > 0.1 * np.abs(reading(fit.x)).max()
    share = np.clip(
        np.sqrt(np.mean(_shrinkage(reading, fit)[loaded] ** 2)) if loaded.any() else 1, LEAST_ERROR_SHARE, 1
    )
    weights = np.where(motion.is_moving, 1, 1e-3)
    figures: dict[str, Any] = {
        name: float(share * getattr(stated, name)) for name in ("mass_error", "com_error", "torque_gain_error")
    }
    constants = fitter.parameters.joints(fit.x)[5]  # what was measured in amperes is so much less or more in Nm
    figures |= {
        name: constants * robot.per_joint(getattr(stated, name))
        for name in ("torque_noise", "torque_ripple", "torque_step")
    }
    return figures | {
        "friction_error": min(stated.friction_error, max(LEAST_FRICTION_ERROR, float(share * stated.friction_error))),
        "torque_wander": np.sqrt(np.average(errors**2, axis=0, weights=weights)),
    }
