"""How far the simulated arm is from its model: levels of error, noise and delay."""

import dataclasses
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import Field, StrictBool

from pliant.core.documents import Each, NonNegative, Section
from pliant.core.types import Array
from pliant.core.validation import broadcast_to_size, one_of
from pliant.robots.arm import Arm
from pliant.robots.model_errors import MAX_DELAY, Delay, Fraction, ModelErrors, is_delay
from pliant.robots.robot import Robot
from pliant.robots.sensor import Sensor

Level = Literal["ideal", "nominal", "harsh"]
LEVELS: tuple[Level, ...] = get_args(Level)
MIN_PHYSICS_STEP = 1e-5  # s

_ERROR_FACTOR = {"ideal": 0.0, "nominal": 1.0, "harsh": 2.0}
_DELAY_FACTOR = {"ideal": 0.0, "nominal": 1.0, "harsh": 1.5}
_MAX_SCALED_ERROR = 0.9  # a level raises no `_error` beyond this, so that masses and gains stay positive
_UNLIMITED_RANGE = 1e9  # N and Nm, of a wrist sensor that does not saturate
_NO_DRY_FRICTION = {"motor_coulomb": 0.0, "link_coulomb": 0.0, "motor_load": 0.0, "link_load": 0.0}


class Realism(Section):
    """A level of realism, with any of its values replaced: `Realism(level="ideal", command_lag=(0.02, 0.04))`.

    The fields from `mass_error` to `dry_friction` default to None, which leaves them to the level.

    An `_error` is one number, the half-width of a uniform draw per episode. A delay is one time or a range (lowest,
    highest), of at most 0.5 s, and is drawn uniformly per episode. The other values of the joints are one value, or one
    per joint. Those of the wrist sensor, `ft_`, are one value, a (force, moment) pair, or six values.

    Attributes:
        level: `nominal`, the default, takes the values of the robot and sensor files. `ideal` has no error, noise,
            quantisation, delay, dry friction or saturation. `harsh` doubles every error, noise and quantisation step,
            and lengthens the delays by half.
        mass_error: Relative error of each link's mass and inertia, below 1.
        com_error: Error of each link's centre of mass along each axis, in m.
        rotor_inertia_error: Relative error of each rotor's inertia, below 1.
        friction_error: Relative error of each joint's Coulomb and viscous friction, below 1.
        payload_error: Relative error of the payload's mass and inertia, below 1. The payload's centre of mass is also
            off along each axis, by this fraction of its distance from the mount.
        torque_gain_error: Relative error of the gain of each torque reading, below 1.
        torque_offset: Standard deviation of a torque reading's offset, which is drawn per episode, in Nm.
        torque_wander: RMS of a torque reading's drift, which changes over about a second, in Nm.
        torque_noise: Standard deviation of a torque reading's white noise, in Nm.
        torque_ripple: RMS of a torque reading's ripple, in Nm. It fades out below 0.2 rad/s.
        torque_step: Resolution of a torque reading, in Nm; 0 for no quantisation.
        position_step: Resolution of an encoder, in rad; 0 for no quantisation.
        velocity_noise: Standard deviation of a velocity reading's white noise, in rad/s. It fades out below 0.2 rad/s.
        sensor_delay: Delay of all readings, in s.
        command_lag: Delay from a position command to the servo's set-point, in s. It is never below 1.5 ticks.
        torque_lag: Delay from a torque command to the motor, in s.
        ft_noise: Standard deviation of the wrist sensor's white noise, in N and Nm.
        ft_bias: Standard deviation of its offset, which is drawn per episode, in N and Nm.
        ft_drift: Standard deviation of its rate of drift, which is drawn per episode, in N/s and Nm/s.
        ft_step: Its resolution, in N and Nm; 0 for no quantisation.
        ft_saturation: Whether it saturates at the `range` of its file.
        dry_friction: Whether the joints have dry friction. They always have viscous friction.
        start_spread: How far each joint may start from the home posture, in rad, up to 1. Default 0.05.
        physics_step: The longest physics step, in s, from 1e-5 to 2e-3. Default 1e-3.
        source: Where the values come from, by field name. Default empty.
    """

    level: Level = "nominal"
    mass_error: Fraction | None = None
    com_error: NonNegative | None = None
    rotor_inertia_error: Fraction | None = None
    friction_error: Fraction | None = None
    payload_error: Fraction | None = None
    torque_gain_error: Fraction | None = None
    torque_offset: Each[NonNegative] | None = None
    torque_wander: Each[NonNegative] | None = None
    torque_noise: Each[NonNegative] | None = None
    torque_ripple: Each[NonNegative] | None = None
    torque_step: Each[NonNegative] | None = None
    position_step: Each[NonNegative] | None = None
    velocity_noise: Each[NonNegative] | None = None
    sensor_delay: Delay | None = None
    command_lag: Delay | None = None
    torque_lag: Delay | None = None
    ft_noise: Each[NonNegative] | None = None
    ft_bias: Each[NonNegative] | None = None
    ft_drift: Each[NonNegative] | None = None
    ft_step: Each[NonNegative] | None = None
    ft_saturation: StrictBool | None = None
    dry_friction: StrictBool | None = None
    start_spread: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.05
    physics_step: Annotated[float, Field(strict=True, ge=MIN_PHYSICS_STEP, le=2e-3)] = 1e-3

    @classmethod
    def of(cls, realism: "str | Realism") -> "Realism":
        """The `Realism` that an environment's option stands for: itself, or a level's name."""
        if isinstance(realism, Realism):
            return realism
        return cls(level=one_of("realism", realism, LEVELS))

    def applied_to(self, arm: Arm) -> Arm:
        """The arm with these values in place of those of its files. Each episode then draws its errors from them."""
        robot = self._applied_to_robot(arm.robot)
        sensor = self._applied_to_sensor(arm.sensor) if arm.sensor else None
        return dataclasses.replace(arm, robot=robot, sensor=sensor)

    def _applied_to_robot(self, robot: Robot) -> Robot:
        names = [name for name in ModelErrors.model_fields if name != "source"]
        errors = {name: self._value(name, getattr(robot.realism, name)) for name in names}
        friction = {} if self._is_on(self.dry_friction) else _NO_DRY_FRICTION
        return robot.replace(realism=errors, friction=friction)

    def _applied_to_sensor(self, sensor: Sensor) -> Sensor:
        return sensor.replace(
            noise=self._per_axis("ft_noise", sensor.noise),
            bias=self._per_axis("ft_bias", sensor.bias),
            drift=self._per_axis("ft_drift", sensor.drift),
            step=self._per_axis("ft_step", sensor.step),
            range=sensor.range if self._is_on(self.ft_saturation) else (_UNLIMITED_RANGE,) * 6,
        )

    def _per_axis(self, name: str, nominal: tuple[float, ...]) -> Array:
        """A `_value` of the wrist sensor, as an array (6,)."""
        values = np.squeeze(self._value(name, nominal))
        if values.shape == (2,):  # force and moment
            values = np.repeat(values, 3)
        return broadcast_to_size(name, values, 6)

    def _value(self, name: str, nominal: Any) -> Any:
        """The field of this name if it is set, or else the file's value `nominal`, scaled for the level."""
        given = getattr(self, name)
        if given is not None:
            return given
        if is_delay(name):
            return np.minimum(_DELAY_FACTOR[self.level] * np.array(nominal), MAX_DELAY)
        scaled = _ERROR_FACTOR[self.level] * np.array(nominal)
        if name.endswith("_error"):
            return np.minimum(scaled, max(_MAX_SCALED_ERROR, nominal))
        return scaled

    def _is_on(self, switch: bool | None) -> bool:
        if switch is None:
            return self.level != "ideal"
        return switch


def error_factors(error: float, size: int, rng: np.random.Generator) -> Array:
    """Draw `size` factors for a relative error, uniformly from 1 - error to 1 + error."""
    return 1 + error * rng.uniform(-1, 1, size)
