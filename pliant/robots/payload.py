"""The payload file: the rigid body that an arm carries, and its tool point."""

from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from pliant.core.documents import Document, Number, Triple
from pliant.robots.geometry import Shape
from pliant.robots.rigid_body import Body, check_inertia, inertia_tensor

MAX_REACH = 2.0  # m from the mount; a payload that reaches farther is probably in the wrong unit


class Payload(Document):
    """A rigid load on the arm, and the tool point on it.

    Everything is in the frame of the face that the load is bolted to: the wrist sensor's, or else the flange's.
    `Payload.load` takes `cylinder`, `franka-hand` or the path of a payload file.

    Attributes:
        name: What results call the payload. Default `payload`.
        mass: Its mass, in kg. It may be 0, and must be within the robot's `rated_payload`.
        com: Its centre of mass, in m. Shape (3,). Default zero.
        inertia: Its inertia about that centre, in kg m²: xx yy zz, optionally followed by the tensor's entries
            xy xz yz. Shape (3,) or (6,). Default zero, a point mass.
        tool_point: The point to which poses and wrenches refer, in m. Shape (3,). Default zero.
        shapes: Cylinders, capsules and boxes, for display, contact and clearance. Default none.
        source: Where the values come from, by field name or for `all`. Default empty.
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
        # The trace of an inertia tensor is 2·Σ m·r².
        if np.trace(inertia_tensor(self.inertia)) > 2 * self.mass * MAX_REACH**2:
            raise ValueError(f"the inertia is too large for a mass of {self.mass:g} kg; is it in kg m²?")
        for name in ("com", "tool_point"):
            if np.linalg.norm(getattr(self, name)) > MAX_REACH:
                raise ValueError(f"{name} is over {MAX_REACH:g} m from the mounting face; is it in metres?")
        return self

    @property
    def body(self) -> Body:
        """The rigid body, in the frame of the mounting face."""
        return Body(self.mass, np.array(self.com), inertia_tensor(self.inertia))
