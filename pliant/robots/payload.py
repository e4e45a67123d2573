"""The payload file: the rigid body that an arm carries, and its tool point."""

from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from pliant.core.documents import Document, Number, Triple
from pliant.robots.geometry import Shape
from pliant.robots.rigid_body import Body, check_inertia, inertia_tensor

MAX_REACH = 2.0


class Payload(Document):
    """A load, in the frame of the face that it is bolted to: the wrist sensor's, or else the flange's.

    `mass` in kg, `com` and `tool_point` in m, and `inertia` in kg m² about the centre of mass, as
    xx yy zz and optionally the tensor's entries xy xz yz. The default inertia is a point mass's.
    """

    KIND: ClassVar[str] = "payload"

    name: str = "payload"
    mass: Annotated[float, Field(strict=True, ge=0)]
    com: Triple = (0.0, 0.0, 0.0)
    inertia: tuple[Number, ...] = (0.0, 0.0, 0.0)
    tool_point: Triple = (0.0, 0.0, 0.0)
    shapes: tuple[Shape, ...] = Field(default=(), repr=False)

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_inertia("the inertia", self.inertia, allow_point=True)
        if np.trace(inertia_tensor(self.inertia)) > 2 * self.mass * MAX_REACH**2:
            raise ValueError(f"the inertia is too large for a mass of {self.mass:g} kg; is it in kg m²?")
        for name in ("com", "tool_point"):
            if np.linalg.norm(getattr(self, name)) > MAX_REACH:
                raise ValueError(f"{name} is over {MAX_REACH:g} m from the mounting face; is it in metres?")
        return self

    @property
    def body(self) -> Body:
        return Body(self.mass, np.array(self.com), inertia_tensor(self.inertia))
