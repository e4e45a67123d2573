"""The estimator `wrist`: its parameters, and the order of its steps."""

import warnings
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from pliant.core.types import Array, Records, Values
from pliant.core.validation import InputError, UnsuitableError, check_bool, check_float, check_per_axis, one_of
from pliant.estimators.base import FORCE_FLOOR, MOMENT_FLOOR, Estimate, Estimator
from pliant.estimators.wrist.compensation import (
    DEFAULT_TARE_TIME,
    SENSOR_STATE,
    Inputs,
    Model,
    SensorMotion,
    compensate,
    locate_sensors,
)
from pliant.estimators.wrist.load_regressor import NUM_LOAD_PARAMETERS
from pliant.estimators.wrist.pose_filter import PoseFilter
from pliant.estimators.wrist.threshold import SIGMAS, Outputs, ThresholdRule, decide, set_thresholds
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.butterworth import LowPass
from pliant.numerics.jit import bind
from pliant.robots.arm import Arm
from pliant.robots.rigid_body import pose_array, transform
from pliant.robots.sensor import Sensor

LOW_PASS_ORDER = 4  # of the paper's Butterworth filter
DEFAULT_CUTOFF = 30.0  # Hz
MAX_LEAK_FREE_CUTOFF = 5.0  # Hz, up to which the low-pass filter hides the lag of the Kalman filters


@dataclass(kw_only=True)
class Wrist(Estimator):
    """Wrist sensor, less the load's weight and inertia (Farsoni et al.).

        contact   = ft + V(a - g, ω, ω')·Φ - bias             (28)-(30)
        threshold = margin + √Σ (∂contact/∂Θ_j·ΔΘ_j)²         (31)-(32)

    Φ is the load's ten inertial parameters. Two Kalman filters, (13)-(27), find the sensor's motion a, ω and ω' from
    its pose. Θ is that motion together with Φ. The contact then passes a low-pass filter and a dead band (33).

    A value per axis is a (force, moment) pair or six values. A parameter that is set, but whose step is switched off,
    gives a warning.

    Args:
        compensation: `dynamic` (the default) takes off the load's weight and inertia. `weight` takes the motion as
            zero. `none` takes off only the bias.
        tare: The time at the start over which the bias is averaged, in s; 0 for none. Nothing may touch the tool
            meanwhile. Default 0.1.
        drift: How fast the bias is followed while nothing touches, per axis in N/s and Nm/s; 0 for not at all.
            Default (0.03, 0.002).
        adaptive: Whether the threshold adds the uncertainty of the motion and of the load to `margin`. Default True.
        margin: The constant part of the threshold, per axis in N and Nm. Default (0.4, 0.1).
        load_uncertainty: The uncertainty of each entry of Φ in an adaptive threshold, as a fraction of that entry.
            Default 0.02.
        cutoff: Cut-off of the fourth-order Butterworth filter, in Hz; 0 for none. The filter delays by 0.42/cutoff
            seconds, which makes the arm unstable in a stiff hand. So the default is not the paper's 2.5 Hz, but 30 Hz
            or a quarter of the sampling rate if that is less.
        dead_band: Whether the threshold is taken off the wrench. The reported threshold is then zero. Default True.
        q_velocity: The Kalman filters' process variance of a velocity per 2 ms, in m²/s² and rad²/s². Default 1e-6.
        q_acceleration: Their process variance of an acceleration per 2 ms, in m²/s⁴ and rad²/s⁴. Default 0.01.
        r: Their variance of a measured coordinate: m² for the position, and no unit for the quaternion. Default 1e-10.
    """

    reads: ClassVar[tuple[str, ...]] = ("ft",)
    presets: ClassVar = {"farsoni": {"cutoff": 2.5, "drift": 0}}

    compensation: Literal["dynamic", "weight", "none"] = "dynamic"
    tare: float = DEFAULT_TARE_TIME
    drift: Values = (0.03, 0.002)
    adaptive: bool = True
    margin: Values = (FORCE_FLOOR, MOMENT_FLOOR)
    load_uncertainty: float = 0.02
    cutoff: float | None = None
    dead_band: bool = True
    q_velocity: float = 1e-6
    q_acceleration: float = 1e-2
    r: float = 1e-10

    def __post_init__(self) -> None:
        self._check_parameters()
        self._warn_of_unused_parameters()
        self._states: Records | None = None

    @property
    def bias(self) -> Array:
        """A copy of the sensor's bias, as a running `policy.estimator` knows it.

        It is (6,) in N and Nm, in the sensor's axes. In a batch it is (arms, 6).
        """
        biases = self._running_states()["bias"]
        return np.array(biases if self._batched else biases[0])

    def tare_again(self) -> None:
        """Measure the bias of a running `policy.estimator` anew, from the next tick on.

        That takes `tare` seconds, or 0.1 s if `tare` is 0. Nothing may touch the tool meanwhile.
        """
        self._running_states()["is_tare_requested"] = True

    def leaks_load_inertia(self) -> bool:
        """Whether a sudden acceleration of the payload shows as a contact.

        The Kalman filters lag by 14 ms, and only a low cut-off hides what they miss.
        """
        has_low_cutoff = self.cutoff is not None and 0 < self.cutoff <= MAX_LEAK_FREE_CUTOFF
        return self.compensation != "dynamic" or not has_low_cutoff

    def start(self, setup: Setup) -> None:
        arm = setup.arm
        num_arms = setup.num_arms
        if arm.sensor is None:
            raise UnsuitableError(
                "This estimator needs a wrist sensor. Fit one, as in sensor='mini45' or --sensor mini45."
            )
        _check_range(arm, arm.sensor)
        self._check_parameters()  # they may have been assigned since the constructor ran

        self._batched = setup.batched
        self._states = states = np.zeros(num_arms, SENSOR_STATE)
        self._sensor_poses = np.zeros((num_arms, 7))
        self._pose_filter = pose_filter = PoseFilter(num_arms, self.q_velocity, self.q_acceleration, self.r)
        cutoff = default_cutoff(setup) if self.cutoff is None else self.cutoff
        self._low_pass = LowPass(LOW_PASS_ORDER, cutoff, setup.dt, num_arms, 6) if cutoff else None

        model = self._model(arm, arm.sensor)
        motion = SensorMotion(self._sensor_poses, pose_filter.linear, pose_filter.angular)
        self._locate_sensors = bind(locate_sensors, model.sensor_in_tool, self._sensor_poses)
        self._compensate = bind(compensate, model, states, motion)

        max_drift = check_per_axis("drift", self.drift, "non-negative")
        self._set_thresholds = bind(
            set_thresholds,
            self._threshold_rule(arm.sensor, max_drift),
            states,
            pose_filter.linear_covariance,
            pose_filter.angular_covariance,
            np.zeros(NUM_LOAD_PARAMETERS),
        )
        self._decide = bind(decide, bool(self.dead_band), max_drift, states)

    def update(self, measurement: Measurement, estimate: Estimate) -> None:
        dt = measurement.dt
        inputs = Inputs(measurement.episode_start, measurement.valid, measurement.ft, measurement.payload)
        outputs = Outputs(estimate.wrench, estimate.threshold, estimate.tau_ext, estimate.contact, estimate.link)

        self._locate_sensors(measurement.pose)
        self._pose_filter.update(self._sensor_poses, dt, measurement.reinit_filter)  # (13)-(27)
        self._compensate(inputs, dt, estimate.wrench)  # (28)-(30)
        self._set_thresholds(estimate.threshold)  # (31)-(32)
        if self._low_pass:
            self._low_pass.apply(estimate.wrench, measurement.reinit_filter)
        self._decide(measurement.valid, measurement.terms.jacobian, dt, outputs)  # (33)

    def _model(self, arm: Arm, sensor: Sensor) -> Model:
        mount_in_tool = np.linalg.inv(transform(arm.payload.tool_point))
        return Model(
            compensates_weight=self.compensation != "none",
            compensates_motion=self.compensation == "dynamic",
            tare_time=float(self.tare),
            sensor_in_tool=pose_array(mount_in_tool @ arm.sensor_in_mount),
            gravity=np.array(arm.robot.gravity, dtype=float),
            sensor_range=np.array(sensor.range, dtype=float),
        )

    def _threshold_rule(self, sensor: Sensor, max_drift: Array) -> ThresholdRule:
        return ThresholdRule(
            margin=check_per_axis("margin", self.margin, "non-negative"),
            has_motion_term=bool(self.adaptive) and self.compensation == "dynamic",
            has_load_term=bool(self.adaptive),
            load_uncertainty=float(self.load_uncertainty),
            drift_uncertainty=np.where(max_drift > 0, SIGMAS * np.array(sensor.drift), 0.0),
        )

    def _running_states(self) -> Records:
        if self._states is None:
            raise InputError(
                "This Wrist is not running. A policy runs its own copy, which is policy.estimator, "
                "or policy.estimator.wrist under fusion."
            )
        return self._states

    def _check_parameters(self) -> None:
        one_of("compensation", self.compensation, ["dynamic", "weight", "none"])
        check_float("tare (s)", self.tare, "non-negative")
        check_per_axis("drift", self.drift, "non-negative")
        check_bool("adaptive", self.adaptive)
        check_per_axis("margin", self.margin, "non-negative")
        check_float("load_uncertainty", self.load_uncertainty, low=0, high=1)
        if self.cutoff is not None:
            check_float("cutoff", self.cutoff, "non-negative")
        check_bool("dead_band", self.dead_band)
        check_float("q_velocity", self.q_velocity, "non-negative")
        check_float("q_acceleration", self.q_acceleration, "positive")
        check_float("r", self.r, "positive")

    def _warn_of_unused_parameters(self) -> None:
        """A warning and not an error, since a sweep or a tuning may switch a step off and leave its parameters set."""
        switched_off_by = {}
        if self.compensation != "dynamic":
            for name in ("q_velocity", "q_acceleration", "r"):
                switched_off_by[name] = f"compensation={self.compensation!r}"
        if self.compensation == "none":
            switched_off_by["load_uncertainty"] = "compensation='none'"
        if not self.adaptive:
            switched_off_by["load_uncertainty"] = "adaptive=False"

        for name, switch in switched_off_by.items():
            default = getattr(Wrist, name)
            if getattr(self, name) != default:
                warnings.warn(f"The wrist estimator's {name} has no effect with {switch}.", stacklevel=4)


def default_cutoff(setup: Setup) -> float:
    """The low-pass filter's default cut-off, in Hz. It is at most a quarter of the sampling rate."""
    return min(DEFAULT_CUTOFF, 0.25 / setup.dt)


def _check_range(arm: Arm, sensor: Sensor) -> None:
    """Refuse a payload whose weight alone can saturate the sensor in some orientation."""
    weight = arm.payload.mass * float(np.linalg.norm(arm.robot.gravity))
    moment = weight * float(np.linalg.norm(arm.payload.com))
    force_range = min(sensor.range[:3])
    bending_range = min(sensor.range[3:5])
    if weight > force_range or moment > bending_range:
        raise UnsuitableError(
            f"The payload's weight alone puts up to {weight:.0f} N and {moment:.1f} Nm on the {sensor.name}, which "
            f"reads to {force_range:g} N and {bending_range:g} Nm. wrist cannot compensate a saturated sensor."
        )
