"""The sensor file: a six-axis force/torque sensor at the wrist."""

from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from pliant.core.documents import Document, Each, NonNegative, Number, Positive
from pliant.robots.rigid_body import Body

AXIS_FIELDS = ("range", "step", "noise", "bias", "drift")


class Sensor(Document):
    """A disc on the flange. It measures about the centre of its outer face, and its own mass is not felt.

    Its axes are the flange's, turned by `yaw` (rad) about z. Per-axis figures are in N and Nm, in the
    order fx fy fz mx my mz. `noise` is the standard deviation per sample, `bias` that of a draw per
    episode, and `drift` that of a rate per second, drawn per episode.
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
        for name in AXIS_FIELDS:
            if len(getattr(self, name)) != 6:
                raise ValueError(f"{name} needs six values: fx fy fz mx my mz")
        return self

    @property
    def body(self) -> Body:
        """A uniform disc, in the flange frame."""
        axial = self.mass * self.diameter**2 / 8
        radial = axial / 2 + self.mass * self.height**2 / 12
        return Body(self.mass, np.array([0, 0, self.height / 2]), np.diag([radial, radial, axial]))
