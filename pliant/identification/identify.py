"""From recordings without contact to a robot file, with an account of what they did and did not show."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.identification.fit import Fit, Fitter
from pliant.identification.regressor import RegressionData
from pliant.identification.uncertainty import (
    MAX_TORQUE_CONSTANT_STD,
    identified_combinations,
    identified_parameters,
    remaining_model_errors,
    torque_constant_std,
)
from pliant.logs.recording import Recording
from pliant.robots.arm import Arm
from pliant.robots.robot import Robot

_MIN_MOVING_FRACTION = 0.05  # of the samples; a joint that moves in fewer gets a note
_MAX_QUIET_CHANGE = 0.2  # relative; an identified torque constant that changes by more gets a note


@dataclass(frozen=True)
class Identification:
    """The result of `identify`.

    Attributes:
        robot: The identified robot.
        nominal_rms: The nominal robot's RMS torque error at each joint (Nm, below 4 Hz), on data left out of the fit.
        identified_rms: The same for the fit.
        identified: For each kind of parameter, the links or joints at which it is identified individually.
        combinations: How many linear combinations of the links' parameters are identified.
        notes: Warnings for the user.
        torque_constant_std: The relative standard deviation to which the data fix each torque constant on its own.
            It is None unless the logs have currents.
    """

    robot: Robot
    nominal_rms: list[float]
    identified_rms: list[float]
    identified: dict[str, list[bool]]
    combinations: int
    notes: list[str]
    torque_constant_std: list[float] | None


def identify(
    recordings: Sequence[Recording],
    arm: Arm,
    checks: Sequence[Recording] = (),
    progress: Callable[[], object] = lambda: None,
) -> Identification:
    """Fit a robot's links, drives and friction, and validate the fit.

    Args:
        recordings: Motion in which nothing touches the arm. Either all have currents, or all have torques.
        arm: The nominal robot, which is the prior, with what it carried.
        checks: Further such recordings, to validate on. By default, a second fit leaves out the last fifth of each
            segment, and is validated on that.
        progress: Called twice: after the fit, and after the validation.
    """
    _check_recordings([*recordings, *checks])
    fitter = Fitter(arm, fits_torque_constants=recordings[0].is_from_currents)
    data = RegressionData(recordings, arm)
    if not data.is_moving.any():
        raise InputError("The arm never moves in these logs. `pliant identify --excite` designs a motion to record.")
    fit = fitter.fit(data, is_used=np.ones(len(data.tau), dtype=bool))
    progress()

    if checks:
        check_data = RegressionData(checks, arm)
        nominal_errors = fitter.torque_errors(check_data, fitter.prior)
        identified_errors = fitter.torque_errors(check_data, fit)
    else:
        partial_fit = fitter.fit(data, is_used=~data.is_held_out)
        nominal_errors = fitter.torque_errors(data, fitter.prior)[data.is_held_out]
        identified_errors = fitter.torque_errors(data, partial_fit)[data.is_held_out]
    nominal_rms = np.sqrt(np.mean(nominal_errors**2, axis=0))
    identified_rms = np.sqrt(np.mean(identified_errors**2, axis=0))
    progress()

    robot = _identified_robot(arm, fitter, fit, data)
    notes = _notes(data, nominal_rms, identified_rms)
    constant_std = None
    if fitter.parameterisation.fits_torque_constants:
        constant_std = torque_constant_std(fitter.parameterisation, fit)
        notes += _torque_constant_notes(arm.robot, robot, constant_std)

    return Identification(
        robot=robot,
        nominal_rms=nominal_rms.tolist(),
        identified_rms=identified_rms.tolist(),
        identified=identified_parameters(fitter.parameterisation, fit),
        combinations=identified_combinations(fitter.parameterisation, fit),
        notes=notes,
        torque_constant_std=None if constant_std is None else constant_std.tolist(),
    )


def _check_recordings(recordings: Sequence[Recording]) -> None:
    for recording in recordings:
        recording.require("tau")
    if len({recording.is_from_currents for recording in recordings}) > 1:
        raise InputError("Some of these logs have currents and some have torques. Fit one kind at a time.")


def _identified_robot(arm: Arm, fitter: Fitter, fit: Fit, data: RegressionData) -> Robot:
    """The nominal robot with the fitted values. The `source` of each says that it was identified."""
    changes = fitter.parameterisation.robot_changes(fit.x)
    changes["friction"]["presliding"] = np.array([shape.presliding for shape in fit.friction_shapes])
    changes["friction"]["viscous_exponent"] = np.array([shape.exponent for shape in fit.friction_shapes])
    changes["realism"] = remaining_model_errors(arm, fitter, fit, data)

    source = f"identified: from {len(data.tau) * data.dt:.0f} s of recordings"
    for section, fields in changes.items():
        nominal_sources = getattr(arm.robot, section).source
        fields["source"] = nominal_sources | dict.fromkeys(fields, source)
    if fitter.parameterisation.fits_torque_constants:
        std = torque_constant_std(fitter.parameterisation, fit)
        changes["drives"]["source"]["torque_constant"] = _torque_constant_source(arm.robot, std, source)
    return arm.robot.replace(**changes)


def _torque_constant_source(nominal: Robot, std: Array, fit_source: str) -> str:
    """`fit_source`, with the joints for which it holds. If there are none, a guess stays marked as a guess."""
    joints = np.flatnonzero(std < MAX_TORQUE_CONSTANT_STD)
    if len(joints) == 0:
        sources = nominal.drives.source
        nominal_source = sources.get("torque_constant", sources.get("all", "estimated"))
        return f"{nominal_source}; then adjusted by a fit that could not identify them"

    accuracies = ", ".join(f"joint {j} to {std[j]:.0%}" for j in joints)
    others = "; estimated at the other joints" if len(joints) < len(std) else ""
    return f"{fit_source} and the links' masses, {accuracies}{others}"


def _torque_constant_notes(nominal: Robot, fitted: Robot, std: Array) -> list[str]:
    """A note if no constant is identified, or if one is far from the nominal robot's."""
    is_identified = std < MAX_TORQUE_CONSTANT_STD
    if not is_identified.any():
        return [
            f"These logs fix no torque constant to better than {std.min():.0%}, so the scale of a force is as unsure. "
            "`pliant identify --excite` designs a motion that shows more, above all with a weighed --payload."
        ]

    old = nominal.per_joint(nominal.drives.torque_constant or ())
    new = fitted.per_joint(fitted.drives.torque_constant or ())
    changed_joints = np.flatnonzero(is_identified & (np.abs(new / old - 1) > _MAX_QUIET_CHANGE))
    if len(changed_joints) == 0:
        return []
    changes = ", ".join(f"{new[j]:.1f} ± {std[j] * new[j]:.1f} for {old[j]:.1f} at joint {j}" for j in changed_joints)
    return [f"The links' masses give other torque constants than the robot file, in Nm/A: {changes}."]


def _notes(data: RegressionData, nominal_rms: Array, identified_rms: Array) -> list[str]:
    idle_joints = np.flatnonzero(data.is_moving.mean(axis=0) < _MIN_MOVING_FRACTION)
    notes = [f"Joint {j} hardly moves in these logs." for j in idle_joints]
    if np.linalg.norm(identified_rms) > np.linalg.norm(nominal_rms):
        notes.append("On the data left out, the fit is worse than the nominal robot. Was the arm touched, or loaded?")
    return notes
