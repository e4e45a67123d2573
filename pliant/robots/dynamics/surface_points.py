"""Points on the outside of an arm's shapes, and how a force at one of them loads the joints."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pliant.core.types import Array, Flags, Indices
from pliant.robots.arm import Arm, PlacedShape
from pliant.robots.geometry import Shape
from pliant.robots.rigid_body import transform, transform_points, z_onto

SPACING = 0.01  # m between the rings of samples along a shape
_MAX_SIDE_RINGS = 200
_RINGS_PER_END = 6  # over which the normal swings from radial to axial
_FLAT_END_RADII = (0.25, 0.5, 0.75)  # of further rings on a flat end, as fractions of the shape's radius
_SAMPLES_PER_RING = 24
_INSIDE_DEPTH = 1e-6  # m; a point that is less deep in a shape counts as on its surface


@dataclass(frozen=True)
class Surface:
    """Samples of the outer surface of an arm's moving links.

    The payload's shapes count as the last link's. A box counts as the cylinder inside it.
    """

    arm: Arm
    links: Indices  # (samples,) the link that each sample lies on
    points: Array  # (samples, 3) m, in the joint frame of that link
    normals: Array  # (samples, 3) outward unit vectors, in the same frame

    @classmethod
    def of(cls, arm: Arm) -> Self:
        """Sample each shape, and drop the samples that lie inside another shape of the same link."""
        all_shapes = arm.shapes
        links = []
        points = [np.zeros((0, 3))]
        normals = [np.zeros((0, 3))]
        for link in range(arm.joint_count):
            shapes = [(placed.shape, _axis_frame(placed)) for placed in all_shapes if placed.link == link]
            for shape, frame in shapes:
                local_points, local_normals = _sample(shape)
                candidates = transform_points(frame, local_points)
                is_outside = np.ones(len(candidates), dtype=bool)
                for other_shape, other_frame in shapes:
                    is_outside &= ~_contains(other_shape, other_frame, candidates)

                links += [link] * int(is_outside.sum())
                points.append(candidates[is_outside])
                normals.append((local_normals @ frame[:3, :3].T)[is_outside])
        return cls(arm, np.array(links, dtype=np.int64), np.vstack(points), np.vstack(normals))

    def at(self, q: Array) -> tuple[Array, Array]:
        """The points and the normals in the base frame, each (samples, 3), at the posture `q` (joints,)."""
        frames = joint_frames(self.arm, q)[self.links]
        rotations = frames[:, :3, :3]
        points = np.einsum("kab,kb->ka", rotations, self.points) + frames[:, :3, 3]
        normals = np.einsum("kab,kb->ka", rotations, self.normals)
        return points, normals


def joint_frames(arm: Arm, q: Array) -> Array:
    """The 4×4 transform of each joint frame in the base frame: (..., joints, 4, 4) for postures (..., joints)."""
    about_z = np.tile(np.eye(4), (*np.shape(q), 1, 1))
    about_z[..., 0, 0] = about_z[..., 1, 1] = np.cos(q)
    about_z[..., 0, 1] = -np.sin(q)
    about_z[..., 1, 0] = np.sin(q)

    frames = np.empty_like(about_z)
    frame = np.eye(4)
    for j, placement in enumerate(arm.placements):
        frame = frame @ placement @ about_z[..., j, :, :]
        frames[..., j, :, :] = frame
    return frames


def point_jacobians(arm: Arm, q: Array, links: int | Indices, points: Array) -> Array:
    """Jᵀ (points, joints, 3) of points that are fixed to links, so that a force at a point gives τ = Jᵀ·force.

    `points` (points, 3) is in the base frame. `links` is one link for all points, or one for each.
    """
    frames = joint_frames(arm, q)
    axes = frames[:, :3, 2]
    origins = frames[:, :3, 3]
    columns = np.cross(axes, points[:, None] - origins)
    joint_moves_point = np.arange(len(q)) <= np.reshape(links, (-1, 1))
    return np.where(joint_moves_point[..., None], columns, 0.0)


def _axis_frame(placed: PlacedShape) -> Array:
    """The frame that has its origin at a shape's start and z toward its end, in the joint frame."""
    shape = placed.shape
    return placed.frame @ (transform(shape.start) @ z_onto(np.subtract(shape.end, shape.start)))


class _Ring(NamedTuple):
    """A circle of samples about a shape's axis."""

    radius: float  # m
    height: float  # m along the axis
    latitude: float  # rad, of the normal: 0 is radial, and π/2 is along the axis


def _rings(shape: Shape) -> list[_Ring]:
    """The rings on a shape's side, and then those on each of its ends."""
    length = math.dist(shape.start, shape.end)
    radius = shape.radius
    num_side_rings = min(_MAX_SIDE_RINGS, 2 + int(length / SPACING))
    rings = [_Ring(radius, height, 0.0) for height in np.linspace(0, length, num_side_rings)]

    for end, direction in ((0.0, -1), (length, 1)):
        latitudes = direction * np.linspace(0, np.pi / 2, _RINGS_PER_END + 1)[1:]
        if shape.kind == "capsule":
            rings += [_Ring(radius * math.cos(angle), end + radius * math.sin(angle), angle) for angle in latitudes]
        else:
            rings += [_Ring(radius, end, angle) for angle in latitudes]  # a sharp edge has all these normals
            rings += [_Ring(fraction * radius, end, direction * np.pi / 2) for fraction in _FLAT_END_RADII]
    return rings


def _sample(shape: Shape) -> tuple[Array, Array]:
    """Points and normals on a shape, each (samples, 3), in its `_axis_frame`."""
    rings = _rings(shape)
    radii, heights, latitudes = np.repeat(rings, _SAMPLES_PER_RING, axis=0).T
    longitudes = np.tile(np.linspace(0, 2 * np.pi, _SAMPLES_PER_RING, endpoint=False), len(rings))
    radial = np.column_stack([np.cos(longitudes), np.sin(longitudes)])
    points = np.column_stack([radial * radii[:, None], heights])
    normals = np.column_stack([radial * np.cos(latitudes)[:, None], np.sin(latitudes)])
    return points, normals


def _contains(shape: Shape, axis_frame: Array, points: Array) -> Flags:
    """Which of the points (samples, 3), in the joint frame, lie strictly inside a shape."""
    x, y, z = ((points - axis_frame[:3, 3]) @ axis_frame[:3, :3]).T
    length = math.dist(shape.start, shape.end)
    inner_radius = shape.radius - _INSIDE_DEPTH
    if shape.kind == "capsule":
        beyond_ends = z - np.clip(z, 0, length)
        return np.asarray(np.sqrt(x**2 + y**2 + beyond_ends**2) < inner_radius)
    is_between_ends = (z > _INSIDE_DEPTH) & (z < length - _INSIDE_DEPTH)
    return np.asarray((np.hypot(x, y) < inner_radius) & is_between_ends)
