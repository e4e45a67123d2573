"""Homogeneous transforms and rigid bodies, for building models. Kernels use `core.spatial` instead."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.core.types import Array, Values


def transform(xyz: Values = (0, 0, 0), rpy: Values = (0, 0, 0)) -> Array:
    """The 4×4 transform with the given origin (m) and roll, pitch and yaw about fixed axes (rad)."""
    matrix = np.eye(4)
    if np.any(rpy):
        matrix[:3, :3] = Rotation.from_euler("xyz", np.array(rpy, dtype=float)).as_matrix()
    matrix[:3, 3] = xyz
    return matrix


def inverse(frame: Array) -> Array:
    return np.asarray(np.linalg.inv(frame), dtype=float)


def z_onto(axis: Values) -> Array:
    """The 4×4 rotation that takes z onto `axis` by the shortest way."""
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.align_vectors(np.array(axis, dtype=float), [0, 0, 1])[0].as_matrix()
    return matrix


def quaternion_of(rotation: Array) -> Array:
    return np.asarray(Rotation.from_matrix(rotation[:3, :3]).as_quat(canonical=True, scalar_first=True))


def pose_array(matrix: Array) -> Array:
    """x y z qw qx qy qz of a 4×4 transform."""
    return np.concatenate([matrix[:3, 3], quaternion_of(matrix)])


def inertia_tensor(entries: Values) -> Array:
    """The 3×3 tensor from xx yy zz, optionally followed by the entries xy xz yz."""
    xx, yy, zz, xy, xz, yz = np.concatenate([np.asarray(entries, dtype=float), np.zeros(3)])[:6]
    return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])


def check_inertia(what: str, entries: tuple[float, ...], *, allow_point: bool = False) -> None:
    """Raise ValueError unless some rigid body has this inertia."""
    if len(entries) not in (3, 6):
        raise ValueError(f"{what} needs xx, yy, zz, and optionally xy, xz, yz; got {len(entries)} values")
    moments = np.linalg.eigvalsh(inertia_tensor(entries))
    slack = 1e-9 * abs(moments[2])
    if moments[0] < -slack or (moments[0] <= 0 and not allow_point):
        raise ValueError(f"{what} is not physical: its principal moments {moments} must be positive")
    if moments[0] + moments[1] < moments[2] - slack:
        raise ValueError(f"{what} is not physical: of its principal moments {moments}, one exceeds the other two")


@dataclass(frozen=True)
class Body:
    """Mass (kg), centre of mass (m), and inertia about that centre (kg m², 3×3), in some frame's axes."""

    mass: float
    com: Array
    inertia: Array

    @classmethod
    def from_array(cls, values: Array) -> "Body":
        return cls(float(values[0]), values[1:4].copy(), inertia_tensor(values[4:]))

    def as_array(self) -> Array:
        """The mass, the centre, and the inertia as xx yy zz xy xz yz."""
        return np.array([self.mass, *self.com, *np.diag(self.inertia), *self.inertia[[0, 0, 1], [1, 2, 2]]])

    def seen_from(self, frame: Array) -> "Body":
        """The same body in the parent of its frame, given that frame's 4×4 transform."""
        rotation = frame[:3, :3]
        return Body(self.mass, rotation @ self.com + frame[:3, 3], rotation @ self.inertia @ rotation.T)

    def inertia_about(self, point: Array) -> Array:
        offset = self.com - point
        return self.inertia + self.mass * (offset @ offset * np.eye(3) - np.outer(offset, offset))

    def __add__(self, other: "Body") -> "Body":
        mass = self.mass + other.mass
        com = (self.mass * self.com + other.mass * other.com) / mass
        return Body(mass, com, self.inertia_about(com) + other.inertia_about(com))
