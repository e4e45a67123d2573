"""The sensor file: a six-axis force/torque sensor at the wrist."""

from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from pliant.core.documents import Document, Each, NonNegative, Number, Positive
from pliant.robots.rigid_body import Body

_PER_AXIS_FIELDS = ("range", "step", "noise", "bias", "drift")


class Sensor(Document):
    """A six-axis force/torque sensor: a disc between the flange and the payload.

    It measures the wrench about the centre of its outer face. The sensor's mass loads the arm, but not the reading.
    `Sensor.load` takes `mini45` or the path of a sensor file.

    The five per-axis fields have the shape (6,), in the order fx fy fz mx my mz.

    Attributes:
        name: What results call the sensor. Default `sensor`.
        mass: Its mass, in kg. Default 0.
        height: The distance from the flange to its outer face, in m. Default 0.
        diameter: Its diameter, in m. Default 0.05.
        yaw: The rotation about z from the flange's axes to the sensor's, in rad. Default 0.
        range: The reading at which each axis saturates, in N and Nm.
        step: The resolution of each axis, in N and Nm. Default 0: no quantisation.
        noise: Standard deviation of each axis's white noise, in N and Nm. Default 0.
        bias: Standard deviation of each axis's offset, which is drawn per episode, in N and Nm. Default 0.
        drift: Standard deviation of each axis's rate of drift, which is drawn per episode, in N/s and Nm/s. Default 0.
        source: Where the values come from, by field name or for `all`. Default empty.
    """

    KIND: ClassVar[str] = "sensor"

    name: str = "sensor"
    mass: NonNegative = 0.0
    height: NonNegative = 0.0
    diameter: Positive = 0.05
    yaw: Number = 0.0
    range: Each[Positive]
    step: Each[NonNegative] = (0.0,) * 6
    noise: Each[NonNegative] = (0.0,) * 6
    bias: Each[NonNegative] = (0.0,) * 6
    drift: Each[NonNegative] = (0.0,) * 6

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in _PER_AXIS_FIELDS:
            if len(getattr(self, name)) != 6:
                raise ValueError(f"{name} needs six values: fx fy fz mx my mz")
        return self

    @property
    def body(self) -> Body:
        """The sensor as a uniform disc, in the flange frame."""
        axial = self.mass * self.diameter**2 / 8
        radial = axial / 2 + self.mass * self.height**2 / 12
        return Body(self.mass, np.array([0, 0, self.height / 2]), np.diag([radial, radial, axial]))
