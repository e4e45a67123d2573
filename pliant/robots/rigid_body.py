"""Homogeneous transforms and rigid bodies, for building models. Kernels use `pliant.numerics.se3` instead."""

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


def transform_points(frame: Array, points: Array) -> Array:
    """Points (..., 3) that are given in a frame, in that frame's parent. `frame` is the 4×4 transform."""
    return points @ frame[:3, :3].T + frame[:3, 3]


def inverse(frame: Array) -> Array:
    return np.asarray(np.linalg.inv(frame), dtype=float)


def z_onto(axis: Values) -> Array:
    """The 4×4 rotation that takes z onto `axis` by the shortest way."""
    rotation, _ = Rotation.align_vectors(np.array(axis, dtype=float), [0, 0, 1])
    matrix = np.eye(4)
    matrix[:3, :3] = rotation.as_matrix()
    return matrix


def quaternion_of(rotation: Array) -> Array:
    """The unit quaternion qw qx qy qz, with qw ≥ 0, of a 3×3 rotation or a 4×4 transform."""
    return np.asarray(Rotation.from_matrix(rotation[:3, :3]).as_quat(canonical=True, scalar_first=True))


def pose_array(matrix: Array) -> Array:
    """A 4×4 transform as the pose x y z qw qx qy qz."""
    return np.concatenate([matrix[:3, 3], quaternion_of(matrix)])


def inertia_tensor(entries: Values) -> Array:
    """The 3×3 tensor from xx yy zz, optionally followed by the entries xy xz yz."""
    values = np.asarray(entries, dtype=float)
    xx, yy, zz = values[:3]
    xy, xz, yz = values[3:] if len(values) > 3 else (0.0, 0.0, 0.0)
    return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])


def check_inertia(what: str, entries: tuple[float, ...], *, allow_point: bool = False) -> None:
    """Raise ValueError unless some rigid body has this inertia. `allow_point` admits principal moments of zero."""
    if len(entries) not in (3, 6):
        raise ValueError(f"{what} needs xx, yy, zz, and optionally xy, xz, yz; got {len(entries)} values")

    moments = np.linalg.eigvalsh(inertia_tensor(entries))
    smallest, middle, largest = moments
    rounding = 1e-9 * abs(largest)
    if smallest < -rounding or (smallest <= 0 and not allow_point):
        raise ValueError(f"{what} is not physical: its principal moments {moments} must be positive")
    if smallest + middle < largest - rounding:
        raise ValueError(f"{what} is not physical: of its principal moments {moments}, one exceeds the other two")


@dataclass(frozen=True)
class Body:
    """The inertial parameters of a rigid body, in some frame. Adding two bodies joins them."""

    mass: float  # kg
    com: Array  # (3,) m, the centre of mass
    inertia: Array  # (3, 3) kg m², about the centre of mass

    @classmethod
    def from_array(cls, values: Array) -> "Body":
        """The inverse of `as_array`."""
        return cls(mass=float(values[0]), com=values[1:4].copy(), inertia=inertia_tensor(values[4:]))

    def as_array(self) -> Array:
        """Ten values: the mass, the centre of mass, and the inertia as xx yy zz xy xz yz."""
        above_diagonal = self.inertia[0, 1], self.inertia[0, 2], self.inertia[1, 2]
        return np.array([self.mass, *self.com, *np.diag(self.inertia), *above_diagonal])

    def seen_from(self, frame: Array) -> "Body":
        """The same body in the parent of its frame, given that frame's 4×4 transform."""
        rotation = frame[:3, :3]
        return Body(self.mass, rotation @ self.com + frame[:3, 3], rotation @ self.inertia @ rotation.T)

    def inertia_about(self, point: Array) -> Array:
        """The inertia (3, 3) about another point, by the parallel-axis theorem."""
        offset = self.com - point
        return self.inertia + self.mass * (offset @ offset * np.eye(3) - np.outer(offset, offset))

    def __add__(self, other: "Body") -> "Body":
        mass = self.mass + other.mass
        com = (self.mass * self.com + other.mass * other.com) / mass
        return Body(mass, com, self.inertia_about(com) + other.inertia_about(com))
