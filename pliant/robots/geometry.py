"""The `[geometry]`, `[[shapes]]` and `[[meshes]]` tables: where the joints are, and what the links look like."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pliant.core.documents import NonNegative, Number, Positive, Section, Triple
from pliant.core.types import Array
from pliant.robots.rigid_body import transform, z_onto

MAX_JOINTS = 12
GREY = (0.75, 0.75, 0.75)


class Geometry(Section):
    """A serial chain of revolute joints, in metres and radians.

    `dh`: link frame i lies at the far end of link i. `modified-dh`: it lies on joint i, as in Craig.
    `origins`: each joint has `xyz`, `rpy` and `axis`, as in a URDF. The flange is placed in the last
    link's frame.
    """

    convention: Literal["dh", "modified-dh", "origins"]
    a: tuple[Number, ...] = ()
    d: tuple[Number, ...] = ()
    alpha: tuple[Number, ...] = ()
    xyz: tuple[Triple, ...] = ()
    rpy: tuple[Triple, ...] = ()
    axis: tuple[Triple, ...] = ()
    flange_xyz: Triple = (0.0, 0.0, 0.0)
    flange_rpy: Triple = (0.0, 0.0, 0.0)

    @property
    def joint_count(self) -> int:
        return len(self.xyz or self.a)

    @model_validator(mode="after")
    def _check(self) -> Self:
        used = ("a", "d", "alpha")
        unused = ("xyz", "rpy", "axis")
        if self.convention == "origins":
            used, unused = unused, used
        if any(getattr(self, name) for name in unused):
            raise ValueError(f"the convention {self.convention!r} takes {used}, not {unused}")
        lengths = [len(getattr(self, name)) for name in used]
        if len(set(lengths)) > 1 or not 1 <= lengths[0] <= MAX_JOINTS:
            raise ValueError(f"{used} each need one entry per joint, 1 to {MAX_JOINTS}; got {lengths}")
        if any(np.linalg.norm(axis) < 1e-9 for axis in self.axis):
            raise ValueError("an axis has zero length")
        return self

    def around_joint(self, j: int) -> tuple[Array, Array]:
        """(B, A) such that link frame j, seen from the link frame before it, is B·Rz(q)·A."""
        if self.convention == "origins":
            onto_axis = z_onto(self.axis[j])
            return transform(self.xyz[j], self.rpy[j]) @ onto_axis, onto_axis.T
        along_x = transform((self.a[j], 0, 0), (self.alpha[j], 0, 0))
        along_z = transform((0, 0, self.d[j]))
        if self.convention == "dh":
            return np.eye(4), along_z @ along_x
        return along_x @ along_z, np.eye(4)


class Shape(Section):
    """A primitive from `start` to `end` in a link's frame (m). Link -1 is the base; a payload has none."""

    link: Annotated[int, Field(strict=True, ge=-1)] = -1
    kind: Literal["cylinder", "capsule", "box"] = "cylinder"
    start: Triple
    end: Triple
    radius: Positive
    colour: tuple[NonNegative, NonNegative, NonNegative] = GREY

    @model_validator(mode="after")
    def _check(self) -> Self:
        if np.linalg.norm(np.subtract(self.end, self.start)) < 1e-5:
            raise ValueError("start and end must differ")
        return self


class Mesh(Section):
    """A mesh file in a link's frame (m), shown in place of that link's shapes. Nothing ever touches it."""

    link: Annotated[int, Field(strict=True, ge=-1)] = -1
    file: str  # in a robot file, from that file's folder
    colour: tuple[NonNegative, NonNegative, NonNegative] = GREY
