"""Finding a payload from a log: by the wrist sensor where that shows it, and otherwise by the joint torques."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from pliant.core.defaults import GRAVITY
from pliant.core.types import Array
from pliant.core.validation import InputError, OptionNeededError
from pliant.identification.payload_log import PayloadLog, payload_log_of, payload_log_of_recording
from pliant.identification.payload_result import MIN_MASS_SIGNIFICANCE, PayloadFit, fit_to_torques
from pliant.identification.payload_wrist import NoWeightError, UnexplainedError, fit_to_wrist
from pliant.logs.columns import FT_COLUMNS
from pliant.logs.diagnosis.declarations import ColumnsOption
from pliant.logs.diagnosis.joints import select_joints
from pliant.logs.diagnosis.wrench import WrenchKind
from pliant.logs.reading import DEFAULT_JOINT_COUNT, read_table
from pliant.logs.recording import Recording, read_recording
from pliant.robots.arm import Arm
from pliant.robots.sensor import Sensor

_DEFAULT_GRAVITY = (0.0, 0.0, -GRAVITY)  # m/s², where no arm is given
_DOUBTFUL_MASS = 0.3  # kg; wrist readings that show less may be compensated for a heavier load
_COMPENSATED = "Wrist readings that are already compensated for the load cannot weigh it"


def fit_payload(
    path: Path,
    arm: Arm | None = None,
    sensor: Sensor | None = None,
    columns: str | None = None,
    *,
    torque: str | None = None,
    rate: float | None = None,
    wrench: str | None = None,
) -> PayloadFit:
    """Find a payload's mass and centre. A wrist sensor gives its bias too, and in motion the inertia.

    Args:
        path: A log with wrist readings (see `payload_log`), or with the joint torques of a motion.
        arm: The robot with its sensor, and without a payload. Only wrist readings with a pose can do without it.
        sensor: It gives the mounting's yaw, and the range. By default the yaw is zero, and no range is checked.
        columns: The value of `--columns`. By default the headings alone are used.
        torque: The value of `--torque`. If it is given, the joint torques are used, and not the wrist readings.
        rate: The sampling rate (Hz) of a log without a time column.
        wrench: The value of `--wrench`. With `none` or `compensated`, the joint torques are used.
    """

    @functools.cache
    def recording() -> Recording:
        if arm is None:
            raise InputError(f"To weigh a load by the joint torques of the log {path}, name the arm with --robot.")
        return read_recording(path, arm, columns, torque, rate=rate, load_is_unknown=True)

    def by_torques() -> PayloadFit:
        signals = recording()
        assert arm is not None
        return fit_to_torques(signals, arm)

    kind = None if wrench is None else WrenchKind.parse(wrench)
    if kind is not None and kind.compensated:
        return _instead_of_wrist(by_torques, f"{_COMPENSATED}.")
    if kind is not None and torque is not None:
        cause = "--wrench is for weighing by the wrist sensor, and --torque by the joint torques. Choose one."
        raise OptionNeededError(cause, {"--torque": None}, {"--wrench": None})
    if torque is not None or (wrench is not None and kind is None):
        return by_torques()

    joint_count = arm.joint_count if arm else DEFAULT_JOINT_COUNT
    option = ColumnsOption.parse(columns, joint_count)
    table = read_table(path, option.naming, joint_count, rate)
    if option.joints is not None:
        select_joints(table, option.joints)

    has_torques = table.has_any(["tau_0", "current_0"])
    if not table.has_any(FT_COLUMNS):
        if not has_torques:
            raise InputError(
                f"The log {path} has neither wrist readings (ft_fx … ft_mz) nor joint torques (tau_0… or current_0…). "
                "--columns can name them."
            )
        if kind is not None:
            raise OptionNeededError(f"The log {path} has no wrist readings, ft_fx … ft_mz.", {"--wrench": None})
        return by_torques()

    log = None
    if arm is not None and table.has_any(["q_0"]) and table.has_any(["time"]):
        # What the diagnosis refuses may still serve here: static poses, and torques that are not needed.
        with contextlib.suppress(InputError):
            log = payload_log_of_recording(recording(), arm, table.wrench_frame)
    gravity = np.array(arm.robot.gravity if arm else _DEFAULT_GRAVITY)
    try:
        fit = _by_wrist(path, log or payload_log_of(table, arm), sensor, gravity, kind)
    except NoWeightError as error:
        if not has_torques:
            raise
        return _instead_of_wrist(by_torques, str(error))
    except UnexplainedError as error:
        if log is None or not has_torques:
            raise
        raise OptionNeededError(f"{error} The joint torques can weigh it instead.", {"--wrench": "none"}) from None
    return fit if fit.payload.mass > _DOUBTFUL_MASS else _cross_checked(fit, by_torques)


def _by_wrist(
    path: Path, log: PayloadLog, sensor: Sensor | None, gravity: Array, kind: WrenchKind | None
) -> PayloadFit:
    """Fit the wrist readings. If no load explains them, see whether one would with the quaternion in another order."""
    try:
        return fit_to_wrist(path, log, sensor, gravity, kind)
    except UnexplainedError:
        for roll, place in ((1, "last, in the column read as qz"), (-1, "first, in the column read as qx")):
            reordered = log._replace(quaternions=np.roll(log.quaternions, roll, axis=1))
            try:
                fit_to_wrist(path, reordered, sensor, gravity, kind)
            except InputError:
                continue
            raise InputError(
                f"No payload explains the log {path} as it is, but one does if the quaternion's w comes {place}. "
                "Name the columns in their true order, in the header or with --columns."
            ) from None
        raise


def _instead_of_wrist(by_torques: Callable[[], PayloadFit], cause: str) -> PayloadFit:
    """The fit to the joint torques. Its first note, or its refusal, begins with why the wrist sensor is of no use."""
    try:
        fit = by_torques()
    except OptionNeededError as error:
        raise OptionNeededError(f"{cause} {error}", *error.remedies) from None
    except InputError as error:
        raise InputError(f"{cause} {error}") from None
    return dataclasses.replace(fit, notes=[f"{cause} The joint torques are used instead.", *fit.notes])


def _cross_checked(wrist_fit: PayloadFit, by_torques: Callable[[], PayloadFit]) -> PayloadFit:
    """A fit that found little at the wrist, unless the joint torques show clearly more."""
    mass = wrist_fit.payload.mass
    try:
        fit = _instead_of_wrist(by_torques, f"{_COMPENSATED}, and these show only {mass:.2g} kg.")
    except InputError:
        note = f"The load is light. {_COMPENSATED}, so make sure that these are raw."
        return dataclasses.replace(wrist_fit, notes=[*wrist_fit.notes, note])
    is_heavier = fit.payload.mass - mass > _DOUBTFUL_MASS + MIN_MASS_SIGNIFICANCE * fit.mass_std
    return fit if is_heavier else wrist_fit
