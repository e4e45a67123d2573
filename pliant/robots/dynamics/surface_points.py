"""Points on the outside of an arm's shapes, and how a force at one of them loads the joints."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from pliant.core.types import Array, Indices
from pliant.robots.arm import Arm
from pliant.robots.geometry import Shape
from pliant.robots.rigid_body import transform, z_onto

SPACING = 0.01  # m between samples along a shape
_AROUND = 24  # samples around it


@dataclass(frozen=True)
class Surface:
    """Sample k lies on `links[k]`. Points (m) and outward normals are in joint frames, shape (samples, 3).

    The payload's shapes count as the last link's, and a box as the cylinder inside it.
    """

    arm: Arm
    links: Indices
    points: Array
    normals: Array

    @classmethod
    def of(cls, arm: Arm) -> Self:
        links = []
        samples = [np.zeros((0, 6))]
        for link, frame in enumerate(arm.link_frames):
            shapes = [(shape, frame) for shape in arm.robot.shapes if shape.link == link]
            if link == arm.joint_count - 1:
                shapes += [(shape, arm.payload_mount) for shape in arm.payload.shapes]
            solids = [(shape, frame @ _axis_frame(shape)) for shape, frame in shapes]
            for shape, frame in solids:
                points, normals = (values @ frame[:3, :3].T for values in _sample(shape))
                points += frame[:3, 3]
                outside = ~np.any([_contains(*solid, points) for solid in solids], axis=0)
                samples.append(np.hstack([points, normals])[outside])
                links += [link] * int(outside.sum())
        return cls(arm, np.array(links, dtype=np.int64), *np.hsplit(np.vstack(samples), 2))

    def at(self, q: Array) -> tuple[Array, Array]:
        """The points and the normals in the base frame."""
        frames = joint_frames(self.arm, q)[self.links]
        points, normals = (np.einsum("kab,kb->ka", frames[:, :3, :3], v) for v in (self.points, self.normals))
        return points + frames[:, :3, 3], normals


def joint_frames(arm: Arm, q: Array) -> Array:
    """The 4×4 transform of each joint frame in the base frame: (..., joints, 4, 4) for postures (..., joints)."""
    frames = np.tile(np.eye(4), (*np.shape(q), 1, 1))
    last = np.eye(4)
    frames[..., 0, 0] = frames[..., 1, 1] = np.cos(q)
    frames[..., 0, 1] = -np.sin(q)
    frames[..., 1, 0] = np.sin(q)
    for j, placement in enumerate(arm.placements):
        frames[..., j, :, :] = last = last @ placement @ frames[..., j, :, :]
    return frames


def point_jacobians(arm: Arm, q: Array, links: int | Indices, points: Array) -> Array:
    """Jᵀ (points, joints, 3) of base-frame points fixed to one link, or one each: τ = Jᵀ·force."""
    frames = joint_frames(arm, q)
    columns = np.cross(frames[:, :3, 2], points[:, None] - frames[:, :3, 3])
    return np.asarray(columns * (np.arange(len(q)) <= np.reshape(links, (-1, 1)))[..., None])


def _axis_frame(shape: Shape) -> Array:
    return transform(shape.start) @ z_onto(np.subtract(shape.end, shape.start))


def _sample(shape: Shape) -> tuple[Array, Array]:
    """Points and normals of a shape along z: its outline, as (radius, height, latitude of the normal), spun round."""
    length = math.dist(shape.start, shape.end)
    radius = shape.radius
    outline = [(radius, z, 0.0) for z in np.linspace(0, length, min(200, 2 + int(length / SPACING)))]
    for end, side in ((0.0, -1), (length, 1)):
        for latitude in side * np.linspace(0, np.pi / 2, 7)[1:]:
            rounded = (radius * math.cos(latitude), end + radius * math.sin(latitude), latitude)
            outline.append(rounded if shape.kind == "capsule" else (radius, end, latitude))
        if shape.kind != "capsule":
            outline += [(share * radius, end, side * np.pi / 2) for share in (0.25, 0.5, 0.75)]
    radii, heights, latitudes = np.repeat(outline, _AROUND, axis=0).T
    angles = np.tile(np.linspace(0, 2 * np.pi, _AROUND, endpoint=False), len(outline))
    outward = np.column_stack([np.cos(angles), np.sin(angles)])
    normals = np.column_stack([outward * np.cos(latitudes)[:, None], np.sin(latitudes)])
    return np.column_stack([outward * radii[:, None], heights]), normals


def _contains(shape: Shape, frame: Array, points: Array) -> Array:
    x, y, z = ((points - frame[:3, 3]) @ frame[:3, :3]).T
    length = math.dist(shape.start, shape.end)
    slack = 1e-6
    if shape.kind == "capsule":
        return np.asarray(np.sqrt(x**2 + y**2 + (z - np.clip(z, 0, length)) ** 2) < shape.radius - slack)
    return np.asarray((np.hypot(x, y) < shape.radius - slack) & (z > slack) & (z < length - slack))
