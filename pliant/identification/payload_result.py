"""What `pliant payload` reports, and how a `Weighing` by the joint torques becomes such a report."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pliant.core.types import Array
from pliant.identification.payload_torques import Weighing, weigh_by_torques
from pliant.logs.recording import Recording
from pliant.robots.arm import Arm
from pliant.robots.payload import MAX_REACH, Payload
from pliant.robots.robot import Robot

MIN_MASS_SIGNIFICANCE = 3.0  # standard deviations by which a mass must exceed zero
MAX_COM_STD = 0.03  # m on each axis, for the centre to count as shown

# The mass counts as shown if its standard deviation is below either of these.
MAX_RELATIVE_MASS_STD = 0.15  # of the mass
MAX_ABSOLUTE_MASS_STD = 0.03  # of the rated payload

# Currents measure a load against the links' masses, whose common error no identification can see.
_CURRENT_SCALE_STD = 0.02  # relative
_UNCALIBRATED_SCALE_STD = 0.07  # relative, where the fit of the links has absorbed the errors of the torque constants
_UNCALIBRATED_GAIN_ERROR = 0.125  # relative, of a torque constant that was never identified

_COM_PRIOR_STD = 0.15  # m about the mount, where the centre stays as far as the motion does not show it
_MAX_MISFIT = 3.0  # times the torque errors that the robot file states
_MAX_DEVIATION = 5.0  # standard deviations of any one figure of the robot file
_MAX_QUIET_TOUCHES = 0.02  # of the samples may be left out without a note
_MAX_TOUCHES = 0.35  # of the samples; with more, the fit counts as poor
_MIN_MOVING_FRACTION = 0.3  # of the samples and joints; with less, the arm mostly stands

_BETTER_MOTION = "Record the motion that `pliant identify --excite` designs."


@dataclass(frozen=True)
class PayloadFit:
    """A payload that has been found, and how far it can be trusted.

    Attributes:
        payload: In the frame of the face that it is bolted to.
        method: Whether the wrist sensor or the joint torques have weighed it.
        mass_std: The standard deviation of the mass (kg).
        com_std: That of the centre along each axis (m).
        notes: Sentences for the user.
        has_inertia: Whether the log showed the inertia. If not, the payload is a point mass.
        bias: The wrist sensor's bias in its axes: three forces (N) and three moments (Nm). None for `torques`.
        residual: The RMS error of the wrist's force (N), and of its moment (Nm). None for `torques`.
        torque_residual: The RMS error of each joint's torque below 4 Hz (Nm). None for `wrist`.
    """

    payload: Payload
    method: Literal["wrist", "torques"]
    mass_std: float
    com_std: list[float]
    notes: list[str]
    has_inertia: bool = False
    bias: list[float] | None = None
    residual: list[float] | None = None
    torque_residual: list[float] | None = None


def fit_to_torques(recording: Recording, arm: Arm) -> PayloadFit:
    """Find the mass and the centre of what `arm`, which has no payload, carried in a recording with `tau`."""
    recording.require("tau")
    robot = arm.robot
    notes = list(recording.notes)
    gain_error = robot.realism.torque_gain_error
    scale_std = 0.0
    if robot.drives.torque_source == "current":
        scale_std = _CURRENT_SCALE_STD
        if _is_identified(robot) and not (recording.is_from_currents and _has_identified_constants(robot)):
            gain_error = max(gain_error, _UNCALIBRATED_GAIN_ERROR)
        if _is_identified(robot) and not _has_identified_constants(robot):
            scale_std = _UNCALIBRATED_SCALE_STD
            notes.append(
                "The robot was identified without its torque constants, and the mass is as unsure as they are. "
                "Identify it from a log in amperes to do better."
            )

    weighing = weigh_by_torques(recording, arm, gain_error)
    # A fit that strains the robot file shows that the file's errors are larger than it states.
    covariance = weighing.covariance * max(1.0, 2 * weighing.largest_deviation / _MAX_DEVIATION) ** 2
    mass = float(weighing.mean[0])
    mass_std = float(np.hypot(np.sqrt(covariance[0, 0]), scale_std * mass))
    com, com_std = _centre(weighing.mean, covariance)

    notes += _fit_notes(weighing)
    notes += _mass_notes(weighing, mass_std, robot)
    source = {"all": f"identified: from {weighing.seconds:.0f} s of joint torques", "inertia": "unknown"}
    if com_std.max() > MAX_COM_STD:
        notes.append(_centre_note(weighing, mass_std, com_std))
        source["com"] = "estimated: the log did not show all of it"

    is_overloaded = mass > robot.rated_payload + MIN_MASS_SIGNIFICANCE * mass_std
    physical_mass = mass if is_overloaded else float(np.clip(mass, 0, robot.rated_payload))
    return PayloadFit(
        payload=Payload(mass=physical_mass, com=com.tolist(), source=source),
        method="torques",
        mass_std=mass_std,
        com_std=com_std.tolist(),
        notes=notes,
        torque_residual=weighing.residual.tolist(),
    )


def _is_identified(robot: Robot) -> bool:
    return robot.links.source.get("mass", "").startswith("identified")


def _has_identified_constants(robot: Robot) -> bool:
    return robot.drives.source.get("torque_constant", "").startswith("identified")


def _centre(mean: Array, covariance: Array) -> tuple[Array, Array]:
    """The centre c = (m·c)/m and its standard deviation (m), each (3,), from the estimate of (m, m·c).

    To first order, c has the covariance G·P·Gᵀ with G = [-c, I]/m. It is then combined with the prior.
    """
    mass = mean[0]
    if mass <= MIN_MASS_SIGNIFICANCE * np.sqrt(covariance[0, 0]):
        return np.zeros(3), np.full(3, _COM_PRIOR_STD)

    measured = mean[1:] / mass
    G = np.column_stack([-measured, np.eye(3)]) / mass
    information = np.linalg.inv(G @ covariance @ G.T)
    posterior_covariance = np.linalg.inv(information + np.eye(3) / _COM_PRIOR_STD**2)
    com = posterior_covariance @ information @ measured
    if np.linalg.norm(com) > MAX_REACH:
        return np.zeros(3), np.full(3, MAX_REACH)
    return com, np.sqrt(np.diag(posterior_covariance))


def _fit_notes(weighing: Weighing) -> list[str]:
    notes = []
    if weighing.touched_fraction > _MAX_QUIET_TOUCHES:
        notes.append(f"Left out {weighing.touched_fraction:.0%} of the log, which no load explains. Was it touched?")
    is_strained = weighing.largest_deviation > _MAX_DEVIATION
    if is_strained or weighing.misfit > _MAX_MISFIT or weighing.touched_fraction > _MAX_TOUCHES:
        notes.append(
            "The fit is poor: the torques differ from the robot file by more than a load and the file's stated errors "
            "explain. Record without contact, and fit the file to your arm first, with `pliant identify`."
        )
    return notes


def _mass_notes(weighing: Weighing, mass_std: float, robot: Robot) -> list[str]:
    mass = weighing.mean[0]
    margin = MIN_MASS_SIGNIFICANCE * mass_std
    estimate = f"{mass:z.2f} ± {mass_std:.2f} kg"
    if mass < -margin:
        return [
            f"The torques show less than the bare arm, by a load of {estimate}, so the mass is given as zero. "
            "Does the robot file or --sensor hold something that the arm did not carry?"
        ]
    if mass > robot.rated_payload + margin:
        return [f"The load of {estimate} is over the {robot.name}'s rating, so --payload will refuse it."]
    if mass_std <= max(MAX_RELATIVE_MASS_STD * mass, MAX_ABSOLUTE_MASS_STD * robot.rated_payload):
        return []

    note = f"This motion does not show the mass well: it is {estimate}."
    if weighing.moving_fraction < _MIN_MOVING_FRACTION:
        note += " The arm mostly stands, and then friction and offsets pass for a load."
    note += f" {_BETTER_MOTION}"
    if not _is_identified(robot):
        note += " It also helps to identify the arm without its load first."
    return [note]


def _centre_note(weighing: Weighing, mass_std: float, com_std: Array) -> str:
    if weighing.mean[0] <= MIN_MASS_SIGNIFICANCE * mass_std:
        return "The mass cannot be told from zero, so the log does not show its centre."
    axes = " and ".join(axis for axis, std in zip("xyz", com_std, strict=True) if std > MAX_COM_STD)
    return f"This motion does not show the centre along {axes}, which needs the tool to tilt. {_BETTER_MOTION}"
