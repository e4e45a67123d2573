"""Admittance control with fixed parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from pliant.controllers.admittance import dynamics
from pliant.controllers.admittance.idle_gate import IdleGate
from pliant.controllers.admittance.stability_guard import StabilityGuard
from pliant.controllers.admittance.tuned_gains import default_gains
from pliant.controllers.base import Controller
from pliant.controllers.motion.differential_ik import DifferentialIK
from pliant.core.types import Array, Values
from pliant.core.validation import InputError, check_array, check_bool, check_per_axis, one_of
from pliant.estimators.base import Estimate
from pliant.interface.measurement import Measurement
from pliant.interface.setup import DEFAULT_ADMITTANCE_GAINS, Setup

AXES = ("x", "y", "z", "rx", "ry", "rz")

# Tables III and IV of Huang et al. They give no angular speed limit, and 6 Nm would reach 20 rad/s.
_HUANG: dict[str, Any] = {"dead_band": "hard", "max_speed": (0.9, np.pi)}
_TABLE_III = {"mass": (3, 0.1), "damping": (5, 0.3), "stiffness": (8, 0.5), "threshold": (20, 6)}
_TABLE_IV = {"mass": (40, 4), "damping": (120, 6), "stiffness": (12, 2), "threshold": (4, 4, 15, 2, 2, 2)}


@dataclass(kw_only=True)
class Admittance(Controller):
    """Makes the tool a mass on a spring and a damper about the reference: M·a + B·v + K·x = F.

    A per-axis parameter is a (translation, rotation) pair or six values, in the axes of `frame`.

    mass, damping, stiffness: in kg, Ns/m, N/m and kg m², Nms/rad, Nm/rad; per axis, or symmetric 6×6
        matrices. `stiffness=0` leaves the tool where it is let go. The defaults depend on the task.
    threshold: in N and Nm, per axis; by default the estimator's own. A smaller wrench counts as zero.
    dead_band: `soft` takes the threshold off a larger wrench, and `hard` passes it whole.
    max_speed: in m/s and rad/s, per axis, relative to the reference.
    axes: those that yield, as names (`"x y rz"`) or as six booleans. The rest follow the reference.
    frame: `base`, `tool`, or the quaternion of fixed axes.
    guard: whether the stability guard is on; by default as the environment says.
    """

    name: ClassVar[str] = "admittance"  # under which its tuned defaults are filed
    usual: ClassVar[Mapping[str, Values]] = {}  # the defaults of a variable law's own parameters
    presets: ClassVar = {"huang-ur5": _HUANG | _TABLE_III, "huang-panda": _HUANG | _TABLE_IV}

    mass: Values | None = None
    damping: Values | None = None
    stiffness: Values | None = None
    threshold: Values | None = None
    dead_band: Literal["soft", "hard"] = "soft"
    max_speed: Values = (0.9, 2.0)
    axes: Values = "x y z rx ry rz"
    frame: Values = "base"
    guard: bool | None = None

    def __post_init__(self) -> None:
        self._defaults: Mapping[str, Values] = {**DEFAULT_ADMITTANCE_GAINS, **self.usual}
        self._law()
        self._own_gains()
        if self.guard is not None:
            check_bool("guard", self.guard)

    def set_gains(
        self, *, mass: Values | None = None, damping: Values | None = None, stiffness: Values | None = None
    ) -> None:
        """Change gains of a running `policy.controller`. The tool keeps its position and its speed."""
        changes = {"mass": mass, "damping": damping, "stiffness": stiffness}
        matrices = {name: _gain_matrix(name, value) for name, value in changes.items() if value is not None}
        for name, matrix in matrices.items():
            setattr(self, name, matrix)
        if hasattr(self, "_gains"):
            self._gains[:] = self._own_gains()

    def least_mass(self) -> tuple[float, float]:
        mass = self._gain("mass")
        return float(np.linalg.eigvalsh(mass[:3, :3])[0]), float(np.linalg.eigvalsh(mass[3:, 3:])[0])

    def start(self, setup: Setup) -> None:
        self._dt, self._laws, self._defaults = setup.dt, self._law(), {**self.usual, **default_gains(setup, self.name)}
        self._gains = np.tile(self._own_gains(), (setup.num_arms, 1, 1, 1))
        self._states = np.zeros(setup.num_arms, dynamics.STATE)
        self._guard = (
            StabilityGuard(setup.num_arms, setup.dt) if (setup.guard if self.guard is None else self.guard) else None
        )
        self._rest = IdleGate(setup.num_arms, setup.dt) if setup.safety and self.threshold is None else None
        self._follower = DifferentialIK(setup)
        self._reached = self._follower.reached
        self._previous = np.zeros((setup.num_arms, 7))
        self._targets = np.zeros((setup.num_arms, 7))
        self._scratch = np.zeros(6), np.zeros(6), np.zeros((6, 6))

    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        laws = self._laws
        states = self._states
        reference = measurement.reference
        dynamics.sense(
            laws,
            states,
            self._dt,
            measurement.episode_start,
            reference,
            self._reached,
            estimate.wrench,
            estimate.threshold,
            self._scratch[0],
        )
        if self._rest:
            is_resting = self._rest.apply(measurement.episode_start, estimate, states)
            if self._guard:
                self._guard.relax(is_resting)
        gains = self._gains_now(measurement)
        if self._guard:
            gains = self._guard.filter_gains(measurement.episode_start, states, gains)
        dynamics.integrate(laws, states, gains, self._dt, reference, self._previous, self._targets, *self._scratch)
        return self._follow(measurement)

    def _follow(self, measurement: Measurement) -> Array:
        """The commands for this tick's targets. It leaves the poses that they reach in `_reached`."""
        return self._follower.follow(measurement, self._previous, self._targets)

    def _gains_now(self, measurement: Measurement) -> Array:
        """This tick's M, B and K, shape (arms, 3, 6, 6). Variable laws override this."""
        return self._gains

    def _own_gains(self) -> Array:
        return np.array([self._gain(name) for name in ("mass", "damping", "stiffness")])

    def _gain(self, name: str) -> Array:
        return _gain_matrix(name, self._setting(name))

    def _setting(self, name: str) -> Any:
        return self._defaults[name] if getattr(self, name) is None else getattr(self, name)

    def _law(self) -> Any:
        law = np.zeros(1, dynamics.LAW)
        law["soft"] = one_of("dead band", self.dead_band, ["soft", "hard"]) == "soft"
        law["max_speed"] = check_per_axis("max_speed", self.max_speed, "positive")
        law["free"] = _axis_mask(self.axes)
        if self.threshold is not None:
            law["own_threshold"] = True
            law["threshold"] = check_per_axis("threshold", self.threshold, "non-negative")
        if isinstance(self.frame, str):
            law["turns_with_tool"] = one_of("frame", self.frame, ["base", "tool"]) == "tool"
            law["frame"] = (1, 0, 0, 0)
        else:
            quaternion = check_array("frame", self.frame)
            if quaternion.shape != (4,) or abs(np.linalg.norm(quaternion) - 1) > 1e-2:
                raise InputError(f"frame must be 'base', 'tool' or a unit quaternion (w, x, y, z), got {self.frame}.")
            law["frame"] = quaternion / np.linalg.norm(quaternion)
        return law


def _gain_matrix(name: str, value: Values) -> Array:
    matrix = check_array(name, value)
    if matrix.shape != (6, 6):
        return np.diag(check_per_axis(name, value, "positive" if name == "mass" else "non-negative"))
    slack = 1e-12 * np.abs(matrix).max()
    smallest = np.linalg.eigvalsh(matrix)[0]
    if np.abs(matrix - matrix.T).max() > slack or (smallest <= 0 if name == "mass" else smallest < -slack):
        kind = "definite" if name == "mass" else "semi-definite"
        raise InputError(f"The {name} matrix must be symmetric and positive {kind}.")
    return matrix


def _axis_mask(axes: Any) -> list[bool]:
    names = axes.replace(",", " ").split() if isinstance(axes, str) else np.atleast_1d(axes).tolist()
    if all(isinstance(name, str) for name in names):
        chosen = {one_of("axis", name, AXES) for name in names}
        return [axis in chosen for axis in AXES]
    if len(names) != 6 or any(flag not in (0, 1) for flag in names):
        raise InputError(f"axes needs names from {AXES}, or six booleans; got {axes!r}.")
    return [bool(flag) for flag in names]
