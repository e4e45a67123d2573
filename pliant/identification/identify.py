"""From recordings without contact to a robot file, with an account of what they did and did not show."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.identification.fit import Fit, Fitter
from pliant.identification.regressor import RegressionData
from pliant.identification.uncertainty import identified_combinations, identified_parameters, remaining_model_errors
from pliant.logs.recording import Recording
from pliant.robots.arm import Arm
from pliant.robots.robot import Robot

_MIN_MOVING_FRACTION = 0.05  # of the samples; a joint that moves in fewer gets a note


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

    return Identification(
        robot=_identified_robot(arm, fitter, fit, data),
        nominal_rms=nominal_rms.tolist(),
        identified_rms=identified_rms.tolist(),
        identified=identified_parameters(fitter.parameterisation, fit),
        combinations=identified_combinations(fitter.parameterisation, fit),
        notes=_notes(data, nominal_rms, identified_rms),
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
    return arm.robot.replace(**changes)


def _notes(data: RegressionData, nominal_rms: Array, identified_rms: Array) -> list[str]:
    idle_joints = np.flatnonzero(data.is_moving.mean(axis=0) < _MIN_MOVING_FRACTION)
    notes = [f"Joint {j} hardly moves in these logs." for j in idle_joints]
    if np.linalg.norm(identified_rms) > np.linalg.norm(nominal_rms):
        notes.append("On the data left out, the fit is worse than the nominal robot. Was the arm touched, or loaded?")
    return notes
