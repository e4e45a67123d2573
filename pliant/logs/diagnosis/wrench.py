"""What a log's wrist readings are, and their conversion to the raw readings that the estimators expect.

A raw reading is the wrench on the sensor, in its axes R and about its origin. With a the origin's acceleration,

    force = bias + m·Rᵀ·(g - a) + contact

A driver may publish it in base axes, with the opposite sign, or with the load taken off. Two things show which:

- The load's weight, if the tool turns. In the right axes the force follows Rᵀ·(g - a), and the factor is the mass. It
  is negative for the opposite sign, and zero for compensated readings.
- A push, if the log has joint torques. They show Jᵀ·wrench, for the right axes and sign only.
"""

import dataclasses
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from pliant.core.types import Array
from pliant.core.validation import InputError, OptionNeededError, one_of
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import tool_poses
from pliant.robots.dynamics.model_terms import ModelTerms

WRENCH_WORDS = ("raw", "base", "opposite", "compensated", "none")

_BASE_FRAME = re.compile(r"(^|[/_])(base|base_link|world|link_?0)$")
_TOOL_FRAME = re.compile(r"(?<!le)ft|sensor|gripper|robotiq|tool|hand")  # these may have a `base_link` too
_PROBE_COUNT = 400  # evenly spaced samples, on which the readings are judged
_HALF_WINDOW = 0.04  # s before and after a sample, over which its acceleration and its torques are averaged
_CHUNK_ROWS = 20_000  # converted at once

_FIT_ITERATIONS = 30  # of the reweighting that finds the least absolute errors
_MIN_RESIDUAL = 0.05  # N; no sensor is better
_MIN_SWING = 0.3  # m/s² by which Rᵀ·(g - a) must vary, which a tilt of about 2° gives
_MIN_POSES = 3  # with fewer, a mass and a bias fit anything
_CLEAR_RATIO = 3.0  # by which one explanation must beat another
_MAX_COMPENSATED_FRACTION = 0.25  # of the declared mass, which compensated readings may still show
_MIN_MASS = 0.1  # kg; a smaller load shows too little
_TINY = 1e-12  # prevents a division by zero
_MIN_PUSH = 5.0  # N; the joint torques do not show a weaker one
_MIN_PUSHED_PROBES = 5
_PUSH_RATIO = 2.0  # by which one kind must beat another on the joint torques, which friction blurs
_WINDOW_SAMPLES = 9  # at which the joint torques are averaged


@dataclass(frozen=True)
class WrenchKind:
    """How wrist readings differ from raw ones. By default, they do not."""

    base: bool = False  # they are in base axes, though still about the sensor's origin
    opposite: bool = False  # they are the wrench of the sensor on the tool
    compensated: bool = False  # the load has been taken off

    @classmethod
    def parse(cls, text: str) -> Self | None:
        """Parse the value of `--wrench`, as in `base,compensated`. `none` gives None: the readings are ignored."""
        words = {one_of("kind of wrench", word.strip(), WRENCH_WORDS) for word in text.lower().split(",")}
        if len(words) > 1 and words & {"raw", "none"}:
            raise InputError(f"In --wrench, raw and none stand alone; got {text!r}.")
        if "none" in words:
            return None
        return cls(base="base" in words, opposite="opposite" in words, compensated="compensated" in words)

    def __str__(self) -> str:
        return ",".join(word for word, is_set in dataclasses.asdict(self).items() if is_set) or "raw"

    def describe(self) -> str:
        phrases = {"in base axes": self.base, "of the opposite sign": self.opposite}
        phrases["already compensated for the load"] = self.compensated
        return " and ".join(phrase for phrase, is_set in phrases.items() if is_set) or "raw"

    def in_sensor_axes(self, readings: Array, rotations: Rotation) -> Array:
        """Readings (samples, 6) in the raw axes and sign. `rotations` are the sensor's, in the base frame."""
        if self.base:
            readings = _rotated(rotations.inv(), readings)
        return -readings if self.opposite else readings


class WeightFit(NamedTuple):
    """The mass that the forces follow."""

    mass: float  # kg
    residual: float  # N, the median length of the error, with each sample counted by its swing
    swing: float  # m/s², the mean distance of Rᵀ·(g - a) from its centre

    @property
    def tolerance(self) -> float:
        """The mass (kg) whose weight varies clearly more than the errors. It is infinite if the tool hardly turns."""
        return _CLEAR_RATIO * self.residual / self.swing if self.swing > _MIN_SWING else np.inf

    @property
    def shows_load(self) -> bool:
        return abs(self.mass) > max(self.tolerance, _MIN_MASS)


def kind_by_weight(readings: Array, rotations: Rotation, field: Array, frame: str) -> tuple[WrenchKind, WeightFit]:
    """The axes and the sign that the load's weight shows, and the fit to the readings in that form.

    Args:
        readings: As logged, shape (samples, 6).
        rotations: Of the sensor, in the base frame.
        field: Rᵀ·(g - a) in m/s², shape (samples, 3).
        frame: The frame that the log names. It decides the axes where the weight does not.
    """
    in_sensor = _fit_weight(readings[:, :3], field)
    in_base = _fit_weight(rotations.inv().apply(readings[:, :3]), field)
    if _BASE_FRAME.search(frame.lower()) and not _TOOL_FRAME.search(frame.lower()):
        is_base = not (in_sensor.shows_load and _CLEAR_RATIO * in_sensor.residual < in_base.residual)
    else:
        is_base = in_base.swing > _MIN_SWING and _CLEAR_RATIO * in_base.residual < in_sensor.residual

    fit = in_base if is_base else in_sensor
    if fit.shows_load and fit.mass < 0:
        return WrenchKind(base=is_base, opposite=True), fit._replace(mass=-fit.mass)
    return WrenchKind(base=is_base), fit


def recognition_note(kind: WrenchKind) -> str:
    return f"The wrist readings are {kind.describe()}, and are read so, as with --wrench {kind}."


def make_wrench_raw(
    path: Path, arm: Arm, time: Array, signals: dict[str, Array], wrench: str | None, frame: str
) -> list[str]:
    """Convert `signals["ft"]` in place, and return notes for the user.

    Args:
        path: The log, for messages.
        arm: The robot, with what it carried. Without a sensor nothing can use the readings, and none are judged.
        time: The stamps (s), shape (samples,).
        signals: Those of a `Recording`, with `q`, `dq` and `tau` already in Pliant's conventions.
        wrench: The value of `--wrench`. By default, the log itself is asked.
        frame: `Table.wrench_frame`.
    """
    declared = None if wrench is None else WrenchKind.parse(wrench)
    if wrench is not None and declared is None:
        signals.pop("ft", None)
    if "ft" not in signals:
        if declared is not None:
            raise OptionNeededError(f"The log {path} has no wrist readings, ft_fx … ft_mz.", {"--wrench": None})
        return []
    if arm.sensor is None:
        return []

    log = _WristLog(arm, time, signals)
    shown, notes = _recognise(log, frame, declared)
    kind = declared or shown
    if shown != kind:
        notes.append(f"The wrist readings look {shown.describe()}. If they are, give --wrench {shown}.")
    elif declared is None and kind != WrenchKind():
        notes.append(recognition_note(kind))
    if kind != WrenchKind():
        log.convert(kind)
    return notes


class _WristLog:
    """The wrist readings of a recording, and the sensor's motion at its probes."""

    def __init__(self, arm: Arm, time: Array, signals: dict[str, Array]) -> None:
        self.arm = arm
        self._time = time
        self._signals = signals
        steps = np.diff(time)
        self._half_window = max(1, round(_HALF_WINDOW / np.median(steps[steps > 0])))  # samples
        self._probes = np.unique(np.linspace(0, len(time) - 1, _PROBE_COUNT).astype(int))
        self.readings = signals["ft"][self._probes]
        self.rotations, self._weight_field, self._inertial_field = self._motion(self._probes)
        self.field = self._weight_field + self._inertial_field

    def convert(self, kind: WrenchKind) -> None:
        """Make all the readings raw."""
        ft = self._signals["ft"]
        lacks_inertia = kind.compensated and self._lacks_inertia(kind)
        for rows in np.array_split(np.arange(len(ft)), 1 + len(ft) // _CHUNK_ROWS):
            rotations, weight_field, inertial_field = self._motion(rows)
            ft[rows] = kind.in_sensor_axes(ft[rows], rotations)
            if kind.compensated:
                ft[rows] += self._load_wrench(weight_field + lacks_inertia * inertial_field)

    def push_errors(self, kinds: list[WrenchKind]) -> tuple[Array, float] | None:
        """What each kind leaves of the external joint torques (Nm RMS), and their size. None if no push shows."""
        if "tau" not in self._signals:
            return None
        contacts = [self._contacts(kind) for kind in kinds]
        is_pushed = np.min([np.linalg.norm(contact[:, :3], axis=1) for contact in contacts], axis=0) > _MIN_PUSH
        if is_pushed.sum() < _MIN_PUSHED_PROBES:
            return None

        tau_ext = self._external_torques()
        tau_ext -= np.median(tau_ext, axis=0)
        _, jacobians = tool_poses(self._mount_chain(), self._signals["q"][self._probes])
        errors = [tau_ext - np.einsum("taj,ta->tj", jacobians, _rotated(self.rotations, each)) for each in contacts]
        return np.array([_rms(error[is_pushed]) for error in errors]), _rms(tau_ext[is_pushed])

    def _contacts(self, kind: WrenchKind) -> Array:
        """The contact at the probes if the readings are of this kind, in the sensor's axes, shape (probes, 6)."""
        readings = kind.in_sensor_axes(self.readings, self.rotations)
        if not kind.compensated:
            readings = readings - self._load_wrench(self.field)
        return np.asarray(readings - np.median(readings, axis=0))

    def _lacks_inertia(self, kind: WrenchKind) -> bool:
        """Whether the load's inertial force has been taken off together with its weight."""
        forces = kind.in_sensor_axes(self.readings, self.rotations)[:, :3]
        return _fit_weight(forces, self._inertial_field).mass < self.arm.payload.mass / 2

    def _load_wrench(self, field: Array) -> Array:
        """The payload's force and moment (samples, 6) in a field (samples, 3) of m/s², all in the sensor's axes."""
        force = self.arm.payload.mass * field
        com = self.arm.sensor_in_mount[:3, :3].T @ self.arm.payload.com
        return np.hstack([force, np.cross(com, force)])

    def _external_torques(self) -> Array:
        """τ_ext = p' - μ (Nm), as the mean over the window around each probe, shape (probes, joints)."""
        offsets = np.unique(np.linspace(-self._half_window, self._half_window, _WINDOW_SAMPLES).round().astype(int))
        windows = np.clip(self._probes[:, None] + offsets, 0, len(self._time) - 1)
        rows = windows.ravel()
        terms = ModelTerms(self.arm, self._signals["q"][rows], self._signals["dq"][rows])
        p, mu = (values.reshape(*windows.shape, -1) for values in terms.momentum(self._signals["tau"][rows]))
        durations = np.maximum(np.ptp(self._time[windows], axis=1), _HALF_WINDOW)
        return np.asarray((p[:, -1] - p[:, 0]) / durations[:, None] - mu.mean(axis=1))

    def _mount_chain(self) -> Array:
        """The kinematic chain up to the sensor's face."""
        return Arm(self.arm.robot, self.arm.sensor).chain

    def _motion(self, rows: NDArray[np.intp]) -> tuple[Rotation, Array, Array]:
        """R at these rows, and the fields Rᵀ·g and -Rᵀ·a (m/s²). At the ends of the log, a is taken as zero."""
        before = np.maximum(rows - self._half_window, 0)
        after = np.minimum(rows + self._half_window, len(self._time) - 1)
        chain = self._mount_chain()
        earlier, poses, later = (tool_poses(chain, self._signals["q"][each])[0] for each in (before, rows, after))
        mounting = Rotation.from_matrix(self.arm.sensor_in_mount[:3, :3])
        rotations = Rotation.from_quat(poses[:, 3:], scalar_first=True) * mounting

        back = (self._time[rows] - self._time[before])[:, None]
        ahead = (self._time[after] - self._time[rows])[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            change = (later - poses)[:, :3] / ahead - (poses - earlier)[:, :3] / back
            acceleration = np.where(np.minimum(back, ahead) > _HALF_WINDOW / 2, 2 * change / (back + ahead), 0.0)
        to_sensor = rotations.inv()
        return rotations, to_sensor.apply(np.array(self.arm.robot.gravity)), to_sensor.apply(-acceleration)


def _recognise(log: _WristLog, frame: str, declared: WrenchKind | None) -> tuple[WrenchKind, list[str]]:
    """The kind that the log shows, and warnings. What the log does not show is as declared, or else raw."""
    kind, fit = kind_by_weight(log.readings, log.rotations, log.field, "base" if declared and declared.base else frame)
    mass = log.arm.payload.mass
    if fit.shows_load and abs(fit.mass) > _MAX_COMPENSATED_FRACTION * mass:
        is_other_load = abs(fit.mass - mass) > max(fit.tolerance, _MIN_MASS, _MAX_COMPENSATED_FRACTION * mass)
        note = f"The wrist readings show a load of {fit.mass:.2g} kg, but --payload has {mass:g} kg."
        return kind, [note] if is_other_load else []

    lacks_weight = mass > max(fit.tolerance, _MIN_MASS) and abs(fit.mass) <= _MAX_COMPENSATED_FRACTION * mass
    kind = declared or WrenchKind(base=kind.base)
    if lacks_weight:
        kind = dataclasses.replace(kind, compensated=True)

    kinds = [WrenchKind(base, opposite, kind.compensated) for base in (False, True) for opposite in (False, True)]
    evidence = log.push_errors(kinds)
    if evidence is None:
        return kind, []
    errors, size = evidence
    limit = _PUSH_RATIO * errors.min()  # a kind that leaves less explains the push about as well as the best
    if errors[kinds.index(kind)] < limit or errors.min() > size:
        return kind, []
    plausible = [kinds[k] for k in np.argsort(errors) if errors[k] < limit]
    if len(plausible) == 1 and size > limit:
        return plausible[0], []
    flags = " or ".join(f"--wrench {each}" for each in plausible)
    return kind, [f"The joint torques contradict the direction of the wrist readings. They agree with {flags}."]


def _fit_weight(forces: Array, field: Array) -> WeightFit:
    """Fit forces = bias + mass·field by least absolute errors, which pushes disturb little. Both are (samples, 3)."""
    weights = np.ones(len(forces))
    for _ in range(_FIT_ITERATIONS):
        centred_forces = forces - np.average(forces, axis=0, weights=weights)
        centred_field = field - np.average(field, axis=0, weights=weights)
        weighted_field = weights[:, None] * centred_field
        mass = np.vdot(weighted_field, centred_forces) / (np.vdot(weighted_field, centred_field) + _TINY)
        errors = np.linalg.norm(centred_forces - mass * centred_field, axis=1)
        weights = 1 / np.maximum(errors, _MIN_RESIDUAL)

    distances = np.linalg.norm(centred_field, axis=1)
    swing = float(distances.mean()) if len(field) >= _MIN_POSES else 0.0
    # Where the tool has turned, the errors count as far as the weight does. A long rest must not hide them.
    order = np.argsort(errors)
    shares = np.cumsum(distances[order])
    residual = errors[order][np.searchsorted(shares, shares[-1] / 2)]
    return WeightFit(float(mass), max(float(residual), _MIN_RESIDUAL), swing)


def _rotated(rotations: Rotation, wrenches: Array) -> Array:
    return np.hstack([rotations.apply(wrenches[:, :3]), rotations.apply(wrenches[:, 3:])])


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
