"""The `[geometry]`, `[[shapes]]` and `[[meshes]]` sections: where the joints are, and what the links look like."""

from typing import Annotated, Literal, NamedTuple, Self, TypeAlias

import numpy as np
from pydantic import Field, model_validator

from pliant.core.documents import NonNegative, Number, Positive, Section, Triple
from pliant.core.types import Array
from pliant.robots.rigid_body import transform, z_onto

MAX_JOINTS = 12
BASE_LINK = -1  # the index of the base; link j is moved by joint j
GREY = (0.75, 0.75, 0.75)
_MIN_AXIS_LENGTH = 1e-9
_MIN_SHAPE_LENGTH = 1e-5  # m
_DH_FIELDS = ("a", "d", "alpha")
_ORIGIN_FIELDS = ("xyz", "rpy", "axis")

LinkIndex: TypeAlias = Annotated[int, Field(strict=True, ge=BASE_LINK)]
Rgb: TypeAlias = tuple[NonNegative, NonNegative, NonNegative]


class JointTransforms(NamedTuple):
    """The fixed transforms on either side of a joint. Link frame j, in link frame j - 1, is before·Rz(q)·after."""

    before: Array  # (4, 4)
    after: Array  # (4, 4)


class Geometry(Section):
    """The `[geometry]` section: a serial chain of 1 to 12 revolute joints.

    The convention says how link frame j lies in link frame j - 1:

        dh            Rz(q)·Tz(d)·Tx(a)·Rx(alpha)    the frame is at the far end of link j
        modified-dh   Tx(a)·Rx(alpha)·Tz(d)·Rz(q)    the frame is on joint j, as in Craig
        origins       T(xyz)·R(rpy)·R(axis, q)       as in a URDF

    Attributes:
        convention: `dh` or `modified-dh`, which take `a`, `d` and `alpha`; or `origins`, which takes `xyz`, `rpy` and
            `axis`. The other three fields must stay empty, which is their default.
        a: Link lengths, in m. Shape (joints,).
        d: Link offsets, in m. Shape (joints,).
        alpha: Link twists, in rad. Shape (joints,).
        xyz: The origin of each joint in the previous link frame, in m. Shape (joints, 3).
        rpy: The roll, pitch and yaw of each joint about that frame's fixed axes, in rad. Shape (joints, 3).
        axis: The direction of each joint's axis in its link frame, of any length. Shape (joints, 3).
        flange_xyz: The origin of the flange in the last link frame, in m. Shape (3,). Default zero.
        flange_rpy: The roll, pitch and yaw of the flange in that frame, in rad. Shape (3,). Default zero.
        source: Where the values come from, by field name or for `all`. Default empty.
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
        used = _ORIGIN_FIELDS if self.convention == "origins" else _DH_FIELDS
        unused = _DH_FIELDS if self.convention == "origins" else _ORIGIN_FIELDS
        if any(getattr(self, name) for name in unused):
            raise ValueError(f"the convention {self.convention!r} takes {used}, not {unused}")

        lengths = [len(getattr(self, name)) for name in used]
        if len(set(lengths)) > 1 or not 1 <= lengths[0] <= MAX_JOINTS:
            raise ValueError(f"{used} each need one entry per joint, 1 to {MAX_JOINTS}; got {lengths}")

        if any(np.linalg.norm(axis) < _MIN_AXIS_LENGTH for axis in self.axis):
            raise ValueError("an axis has zero length")
        return self

    def around_joint(self, j: int) -> JointTransforms:
        """Joint j in a form that all three conventions have in common: a rotation about z between two transforms."""
        if self.convention == "origins":
            onto_axis = z_onto(self.axis[j])
            return JointTransforms(before=transform(self.xyz[j], self.rpy[j]) @ onto_axis, after=onto_axis.T)

        along_x = transform((self.a[j], 0, 0), (self.alpha[j], 0, 0))
        along_z = transform((0, 0, self.d[j]))
        if self.convention == "dh":
            return JointTransforms(before=np.eye(4), after=along_z @ along_x)
        return JointTransforms(before=along_x @ along_z, after=np.eye(4))


class Shape(Section):
    """One of the `[[shapes]]`: a primitive solid, used for display, contact and clearance.

    Attributes:
        link: The link that it belongs to, from 0. Default -1, the base. A payload's shapes need none.
        kind: `cylinder` (the default), `capsule` or `box`.
        start: One end of its axis, in m. Shape (3,). It is in the link frame, or for a payload in the mount's frame.
        end: The other end, likewise.
        radius: Its radius, or half the width of a box, in m.
        colour: Red, green and blue, each from 0 to 1. Default light grey.
        source: Where the values come from, by field name. Default empty.
    """

    link: LinkIndex = BASE_LINK
    kind: Literal["cylinder", "capsule", "box"] = "cylinder"
    start: Triple
    end: Triple
    radius: Positive
    colour: Rgb = GREY

    @model_validator(mode="after")
    def _check(self) -> Self:
        if np.linalg.norm(np.subtract(self.end, self.start)) < _MIN_SHAPE_LENGTH:
            raise ValueError("start and end must differ")
        return self


class Mesh(Section):
    """One of the `[[meshes]]`: a mesh file that is shown in place of a link's shapes. Nothing ever touches it.

    Attributes:
        link: The link that it belongs to, from 0. Default -1, the base.
        file: The path of the mesh, whose vertices are in m in the link frame. In a robot file, a relative path starts
            from that file's folder.
        colour: Red, green and blue, each from 0 to 1, for a mesh that has no colour. Default light grey.
        source: Where the values come from, by field name. Default empty.
    """

    link: LinkIndex = BASE_LINK
    file: str
    colour: Rgb = GREY
