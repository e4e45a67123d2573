"""Admittance control with fixed gains, which is also the base of the variable laws."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np

from pliant.controllers.admittance.dynamics import STATE, Inputs, Targets, Work, begin_tick, integrate
from pliant.controllers.admittance.idle_gate import IdleGate
from pliant.controllers.admittance.parameters import gain_matrix, make_axes, make_dead_band
from pliant.controllers.admittance.stability_guard import StabilityGuard
from pliant.controllers.admittance.tuned_gains import default_gains
from pliant.controllers.base import Controller
from pliant.controllers.motion.differential_ik import DifferentialIK
from pliant.core.types import Array, Values
from pliant.core.validation import check_bool
from pliant.estimators.base import Estimate
from pliant.interface.measurement import Measurement
from pliant.interface.setup import DEFAULT_ADMITTANCE_GAINS, Setup
from pliant.numerics.jit import bind

GAIN_NAMES = ("mass", "damping", "stiffness")

# Tables III and IV of Huang et al. They give no angular speed limit, and 6 Nm would reach 20 rad/s.
_HUANG: dict[str, Any] = {"dead_band": "hard", "max_speed": (0.9, np.pi)}
_TABLE_III = {"mass": (3, 0.1), "damping": (5, 0.3), "stiffness": (8, 0.5), "threshold": (20, 6)}
_TABLE_IV = {"mass": (40, 4), "damping": (120, 6), "stiffness": (12, 2), "threshold": (4, 4, 15, 2, 2, 2)}


@dataclass(kw_only=True)
class Admittance(Controller):
    """Makes the tool a mass on a spring and a damper: M·x'' + B·x' + K·x = F.

    x is the tool's offset from the task's reference, and F is the estimated wrench after a dead band. With
    `stiffness=0` the tool stays where it is let go. `pliant.controllers.admittance.dynamics` has the discrete
    equations.

    "Per axis" means a (translation, rotation) pair or six values. `policy.controller.set_gains` changes the gains
    while the law runs. Assigning any other parameter of a running law is refused.

    Args:
        mass: M, in kg and kg m², per axis or as a symmetric 6×6 matrix. The default depends on the task.
        damping: B, in Ns/m and Nms/rad, per axis or as a matrix. The default depends on the task.
        stiffness: K, in N/m and Nm/rad, per axis or as a matrix. The default depends on the task.
        threshold: In N and Nm, per axis. A smaller wrench counts as zero. The default is the estimator's threshold.
        dead_band: `soft` (the default) takes the threshold off a larger wrench, and `hard` passes that wrench whole.
        max_speed: In m/s and rad/s, per axis, relative to the reference. Default (0.9, 2).
        axes: The axes that yield, as names (`"x y rz"`) or six booleans. The others follow the reference. Default all.
        frame: The axes of all per-axis values: `base` (the default), `tool`, or a fixed quaternion (w, x, y, z).
        guard: Whether the stability guard is on. The default is what the environment says.
    """

    name: ClassVar[str] = "admittance"  # under which the law's tuned defaults are filed
    parameter_defaults: ClassVar[
        Mapping[str, Values]
    ] = {}  # the untuned defaults of the parameters that a variable law adds
    live_parameters: ClassVar[tuple[str, ...]] = GAIN_NAMES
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

    # Without annotations, so that they are not constructor arguments.
    _is_started = False
    _was_copied = False

    def __post_init__(self) -> None:
        self._configure(DEFAULT_ADMITTANCE_GAINS)

    def __copy__(self) -> Self:
        """A law with the same parameters that is yet to start. A policy runs such a copy of the law it is given."""
        duplicate = super().__copy__()
        vars(duplicate).update(_is_started=False, _was_copied=False)
        self._was_copied = True
        return duplicate

    def __setattr__(self, name: str, value: Any) -> None:
        """Assigning a gain of a running law acts as `set_gains` does. None brings back that gain's default."""
        if self._is_started and name in GAIN_NAMES:
            self._change_gains({name: None if value is None else gain_matrix(name, value)})
        else:
            super().__setattr__(name, value)

    def set_gains(
        self, *, mass: Values | None = None, damping: Values | None = None, stiffness: Values | None = None
    ) -> None:
        """Change gains of `policy.controller`, for all arms, from the next tick on and across resets.

        The tool keeps its position and its speed. A variable law varies about the new gains. The stability guard, if
        it is on, admits them only as fast as its energy tank allows. If one gain is refused, none is changed.

        Args:
            mass: M, in kg and kg m², per axis or as a symmetric 6×6 matrix. By default it stays as it is.
            damping: B, in Ns/m and Nms/rad, likewise.
            stiffness: K, in N/m and Nm/rad, likewise.
        """
        given = {"mass": mass, "damping": damping, "stiffness": stiffness}
        self._change_gains({name: gain_matrix(name, value) for name, value in given.items() if value is not None})
        if self._was_copied:
            warnings.warn(
                "This controller has been copied into a policy, and these gains do not reach that copy. A policy "
                "copies its controller when it is made, and when it is reset on another arm. To change the copy, "
                "call set_gains on that policy's present `.controller`.",
                stacklevel=2,
            )

    def min_mass(self) -> tuple[float, float]:
        M = self._gain("mass")
        return float(np.linalg.eigvalsh(M[:3, :3])[0]), float(np.linalg.eigvalsh(M[3:, 3:])[0])

    def start(self, setup: Setup) -> None:
        num_arms = setup.num_arms
        gains = self._configure(default_gains(setup, self.name))
        self._gains: Array = np.tile(gains, (num_arms, 1, 1, 1))  # (arms, 3, 6, 6), before any variation
        self._states = np.zeros(num_arms, STATE)
        self._targets = Targets(previous=np.zeros((num_arms, 7)), current=np.zeros((num_arms, 7)))

        is_guarded = setup.guard if self.guard is None else self.guard
        self._guard = StabilityGuard(self._states, setup.dt) if is_guarded else None
        is_gated = setup.safety is not None and self.threshold is None
        self._idle_gate = IdleGate(self._states, setup.dt) if is_gated else None
        self._ik = DifferentialIK(setup)
        self._reached = self._ik.reached

        work = Work(x=np.zeros(6), lhs=np.zeros((6, 6)), rhs=np.zeros(6), motion=np.zeros(6))
        self._begin_tick = bind(begin_tick, self._axes, self._dead_band, setup.dt, self._states, np.zeros(6))
        self._integrate = bind(integrate, self._axes, setup.dt, self._states, self._targets, work)
        self._is_started = True

    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        episode_start = measurement.episode_start
        reference = measurement.reference
        self._begin_tick(Inputs(episode_start, reference, self._reached, estimate.wrench, estimate.threshold))

        if self._idle_gate:
            is_idle = self._idle_gate.apply(episode_start, estimate)
            if self._guard:
                self._guard.relax(is_idle)

        gains = self._gains_before_integration(measurement)
        if self._guard:
            gains = self._guard.filter_gains(episode_start, gains)

        self._integrate(gains, reference)
        return self._commands_after_integration(measurement)

    # The hooks that a subclass may override, in the order in which they first run.

    def _on_configure(self) -> None:
        """Check and convert the parameters. It runs at construction, and at the start with the task's defaults."""
        self._axes = make_axes(self.frame, self.axes, self.max_speed)
        self._dead_band = make_dead_band(self.dead_band, self.threshold)
        if self.guard is not None:
            check_bool("guard", self.guard)

    def _gains_on_change(self) -> Array:
        """M, B and K (3, 6, 6) from the parameters. It runs after `_on_configure`, and after `set_gains`."""
        return np.array([self._gain("mass"), self._gain("damping"), self._gain("stiffness")])

    def _gains_before_integration(self, measurement: Measurement) -> Array:
        """This tick's M, B and K (arms, 3, 6, 6). It runs after the dead band, and before the guard."""
        return self._gains

    def _commands_after_integration(self, measurement: Measurement) -> Array:
        """The joint commands for this tick's `_targets`. It must leave the poses that they reach in `_reached`."""
        return self._ik.follow(measurement, self._targets.previous, self._targets.current)

    def _check_before_set_gains(self, names: Collection[str]) -> None:
        """Raise an `InputError` if one of the gains in `names` would have no effect."""

    def _change_gains(self, matrices: Mapping[str, Array | None]) -> None:
        self._check_before_set_gains(matrices.keys())
        vars(self).update(matrices)
        if self._is_started:
            self._gains[:] = self._gains_on_change()

    def _configure(self, task_defaults: Mapping[str, Values]) -> Array:
        """Take in the parameters, with `task_defaults` for those that were not given. Return M, B and K."""
        self._defaults = {**self.parameter_defaults, **task_defaults}
        self._on_configure()
        return self._gains_on_change()

    def _parameter(self, name: str) -> Any:
        """The value that was given for a parameter, or else its default."""
        value = getattr(self, name)
        return self._defaults[name] if value is None else value

    def _gain(self, name: str) -> Array:
        return gain_matrix(name, self._parameter(name))
