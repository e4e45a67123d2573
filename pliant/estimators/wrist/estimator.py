"""The contact wrench from a wrist sensor that carries a load."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from pliant.core.types import Array, Values
from pliant.core.validation import InputError, UnsuitableError, check_bool, check_float, check_per_axis, one_of
from pliant.estimators.base import Estimate, Estimator
from pliant.estimators.wrist import compensation
from pliant.estimators.wrist.pose_filter import PoseFilter
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.butterworth import LowPass
from pliant.robots.arm import Arm
from pliant.robots.rigid_body import pose_array, transform


@dataclass(kw_only=True)
class Wrist(Estimator):
    """Wrist sensor, less the load's weight and inertia (Farsoni et al.): contact = ft + V(a, ω, ω', g)·Φ - bias.

    compensation: `dynamic` takes the motion from two Kalman filters on the pose; `weight` takes it as zero.
    tare: the seconds at the start over which the bias is averaged, with nothing touching; 0 for none.
    drift: how fast (N/s, Nm/s) the bias is followed while nothing touches; 0 for not at all.
    adaptive: whether the threshold adds to `margin` (N, Nm) the uncertainty of the motion and of the load.
    load_uncertainty: as a share of each of the load's parameters.
    cutoff: of the fourth-order Butterworth filter (Hz); 0 for none. It delays by 0.42/cutoff seconds, which
        a stiff hand makes unstable, so the default is 30 Hz or a quarter of the rate, not the paper's 2.5 Hz.
    dead_band: whether the threshold is taken off the wrench. The threshold reported is then zero.
    q_velocity, q_acceleration, r: the Kalman filters' variances; the first two are per 2 ms.
    """

    reads: ClassVar[tuple[str, ...]] = ("ft",)
    presets: ClassVar = {"farsoni": {"cutoff": 2.5, "drift": 0}}

    compensation: Literal["dynamic", "weight", "none"] = "dynamic"
    tare: float = 0.1
    drift: Values = (0.03, 0.002)
    adaptive: bool = True
    margin: Values = (0.4, 0.1)
    load_uncertainty: float = 0.02
    cutoff: float | None = None
    dead_band: bool = True
    q_velocity: float = 1e-6
    q_acceleration: float = 1e-2
    r: float = 1e-10

    def __post_init__(self) -> None:
        self._own_settings()
        check_float("cutoff", 0 if self.cutoff is None else self.cutoff, "non-negative")
        check_float("q_velocity", self.q_velocity, "non-negative")
        check_float("q_acceleration", self.q_acceleration, "positive")
        check_float("r", self.r, "positive")

    @property
    def bias(self) -> Array:
        """The sensor's bias as a running `policy.estimator` knows it: (6,) in sensor axes, or (arms, 6)."""
        return np.array(self._running()["bias"][slice(None) if self._batched else 0])

    def tare_again(self) -> None:
        """Measure the bias anew, from the next tick on. Nothing may touch the tool meanwhile."""
        self._running()["tared_for"] = self._running()["tare_samples"] = 0

    def leaks_load_inertia(self) -> bool:
        """The Kalman filters lag by 14 ms. Only a low cut-off hides what they miss."""
        return self.compensation != "dynamic" or not 0 < (np.inf if self.cutoff is None else self.cutoff) <= 5

    def start(self, setup: Setup) -> None:
        arm = setup.arm
        count = setup.num_arms
        if arm.sensor is None:
            raise UnsuitableError(
                "This estimator needs a wrist sensor. Fit one, as in sensor='mini45' or --sensor mini45."
            )
        _check_range(arm)
        self._settings = self._own_settings()
        self._batched = setup.batched
        self._settings["sensor"] = pose_array(np.linalg.inv(transform(arm.payload.tool_point)) @ arm.sensor_in_mount)
        self._settings["gravity"] = arm.robot.gravity
        self._settings["range"] = arm.sensor.range
        self._settings["unseen_drift"] = 2 * np.array(arm.sensor.drift) * (self._settings["drift"] > 0)
        self._states = np.zeros(count, compensation.STATE)
        self._poses = np.zeros((count, 7))
        self._motion = PoseFilter(count, self.q_velocity, self.q_acceleration, self.r)
        cutoff = default_cutoff(setup) if self.cutoff is None else self.cutoff
        self._low_pass = LowPass(4, cutoff, setup.dt, count, 6) if cutoff else None

    def update(self, measurement: Measurement, estimate: Estimate) -> None:
        settings = self._settings
        states = self._states
        motion = self._motion
        compensation.locate_sensor(settings, measurement.pose, self._poses)
        motion.update(self._poses, measurement.dt, measurement.reinit_filter)
        compensation.compensate(
            settings,
            states,
            measurement.dt,
            measurement.episode_start,
            measurement.valid,
            measurement.ft,
            measurement.payload,
            self._poses,
            motion.linear,
            motion.linear_covariance,
            motion.angular,
            motion.angular_covariance,
            estimate.wrench,
            estimate.threshold,
        )
        if self._low_pass:
            self._low_pass.apply(estimate.wrench, measurement.reinit_filter)
        compensation.decide(
            settings,
            states,
            measurement.dt,
            measurement.valid,
            measurement.terms.jacobian,
            estimate.wrench,
            estimate.threshold,
            estimate.tau_ext,
            estimate.contact,
            estimate.link,
        )

    def _running(self) -> Any:
        if not hasattr(self, "_states"):
            raise InputError("This Wrist is not running. A policy runs its own copy, which is policy.estimator.")
        return self._states

    def _own_settings(self) -> Any:
        settings = np.zeros(1, compensation.SETTINGS)
        mode = one_of("compensation", self.compensation, ["dynamic", "weight", "none"])
        settings["has_weight"] = mode != "none"
        settings["has_motion"] = mode == "dynamic"
        settings["adaptive"] = check_bool("adaptive", self.adaptive)
        settings["dead_band"] = check_bool("dead_band", self.dead_band)
        settings["tare"] = check_float("tare (s)", self.tare, "non-negative")
        settings["load_uncertainty"] = check_float("load_uncertainty", self.load_uncertainty, low=0, high=1)
        settings["drift"] = check_per_axis("drift", self.drift, "non-negative")
        settings["margin"] = check_per_axis("margin", self.margin, "non-negative")
        return settings


def default_cutoff(setup: Setup) -> float:
    return min(30.0, 0.25 / setup.dt)


def _check_range(arm: Arm) -> None:
    assert arm.sensor is not None
    weight = arm.payload.mass * float(np.linalg.norm(arm.robot.gravity))
    moment = weight * float(np.linalg.norm(arm.payload.com))
    ranges = arm.sensor.range
    if weight > min(ranges[:3]) or moment > min(ranges[3:5]):
        raise UnsuitableError(
            f"The payload's weight alone puts up to {weight:.0f} N and {moment:.1f} Nm on the {arm.sensor.name}, which "
            f"reads to {min(ranges[:3]):g} N and {min(ranges[3:5]):g} Nm. wrist cannot compensate a saturated sensor."
        )
