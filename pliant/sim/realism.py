"""How unkind the simulation is."""

import dataclasses
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import Field, StrictBool

from pliant.core.documents import Each, NonNegative, Section
from pliant.core.validation import broadcast_to_size, one_of
from pliant.robots.arm import Arm
from pliant.robots.model_errors import MAX_DELAY, Delay, Fraction, ModelErrors, is_delay
from pliant.robots.sensor import Sensor

Level = Literal["ideal", "nominal", "harsh"]
LEVELS: tuple[Level, ...] = get_args(Level)
_ERROR_FACTOR = {"ideal": 0.0, "nominal": 1.0, "harsh": 2.0}
_DELAY_FACTOR = {"ideal": 0.0, "nominal": 1.0, "harsh": 1.5}
_NO_LIMIT = 1e9


class Realism(Section):
    """A level of realism, with any of its figures replaced. `docs/simulation.md` explains each.

    `nominal` takes the figures of the robot and sensor files. `ideal` has no error, noise, delay, dry
    friction or saturation. `harsh` doubles every error and noise, and lengthens the delays by half.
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
    start_spread: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.05  # rad about the home posture
    physics_step: Annotated[float, Field(strict=True, ge=1e-5, le=2e-3)] = 1e-3  # s, at most

    @classmethod
    def of(cls, realism: "str | Realism") -> "Realism":
        return realism if isinstance(realism, Realism) else cls(level=one_of("realism", realism, LEVELS))

    def applied_to(self, arm: Arm) -> Arm:
        """The arm with these figures in place of its own. They are ranges: each episode draws from them."""
        figures = {
            name: self._figure(name, getattr(arm.robot.realism, name))
            for name in ModelErrors.model_fields
            if name != "source"
        }
        friction = (
            {}
            if self._has("dry_friction")
            else dict.fromkeys(("motor_coulomb", "link_coulomb", "motor_load", "link_load"), 0.0)
        )
        robot = arm.robot.replace(realism=figures, friction=friction)
        return dataclasses.replace(arm, robot=robot, sensor=arm.sensor and self._sensor(arm.sensor))

    def _sensor(self, sensor: Sensor) -> Sensor:
        figures = {}
        for name in ("noise", "bias", "drift", "step"):
            values = np.squeeze(self._figure(f"ft_{name}", getattr(sensor, name)))
            figures[name] = broadcast_to_size(f"ft_{name}", np.repeat(values, 3) if values.shape == (2,) else values, 6)
        return sensor.replace(**figures, range=sensor.range if self._has("ft_saturation") else (_NO_LIMIT,) * 6)

    def _figure(self, name: str, nominal: Any) -> Any:
        if getattr(self, name) is not None:
            return getattr(self, name)
        if is_delay(name):
            return np.minimum(_DELAY_FACTOR[self.level] * np.array(nominal), MAX_DELAY)
        scaled = _ERROR_FACTOR[self.level] * np.array(nominal)
        return np.minimum(scaled, max(0.9, nominal)) if name.endswith("_error") else scaled

    def _has(self, feature: str) -> bool:
        chosen = getattr(self, feature)
        return self.level != "ideal" if chosen is None else bool(chosen)
