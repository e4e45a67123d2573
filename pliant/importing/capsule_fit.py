"""Capsules around a link, for contact and clearance, where meshes would be too slow.

Points are sampled on the link's surface, and enclosed in one capsule. The points are then cut in two across their
longest axis, recursively, wherever that saves enough volume.
"""

import math
from typing import NamedTuple

import numpy as np

from pliant.core.types import Array
from pliant.robots.geometry import Shape
from pliant.robots.mesh import Solid

_SAMPLE_COUNT = 3000
_DIRICHLET_CONCENTRATION = 0.3  # below 1, a triangle's samples gather at its edges and corners
_MIN_AREA = 1e-18  # m², added so that a degenerate mesh can be sampled

_MAX_SPLIT_DEPTH = 2  # which gives up to four capsules
_CUT_QUANTILES = (0.25, 0.5, 0.75)  # of the points along their longest axis, at which a cut is tried
_MIN_POINTS = 10  # on each side of a cut
_MAX_SPLIT_VOLUME = 0.85  # of the single capsule's, for a split to be kept

_MIN_RADIUS = 0.005  # m
_MIN_LENGTH = 1e-3  # m
_DECIMALS = 4  # of a metre, in the robot file


class Capsule(NamedTuple):
    """The points within `radius` of the segment from `start` to `end`, in m."""

    start: Array  # (3,)
    end: Array  # (3,)
    radius: float

    def as_shape(self, link: int) -> Shape:
        """The capsule as a robot file has it, on the link of that index. The base is -1."""
        end = self.end
        if math.dist(self.start, end) <= _MIN_LENGTH:
            end = self.start + np.array([0, 0, _MIN_LENGTH])
        return Shape(
            link=link,
            kind="capsule",
            start=self.start.round(_DECIMALS),
            end=end.round(_DECIMALS),
            radius=round(self.radius, _DECIMALS),
        )


def fit_capsules(solids: list[Solid]) -> list[Capsule]:
    """Up to four capsules around the solids. What lies between the sampled points may stick out."""
    points = _sample_surface(Solid.joined(solids))
    return _cover(points, _MAX_SPLIT_DEPTH)


def _sample_surface(solid: Solid) -> Array:
    """Points (samples, 3) on triangles that are drawn in proportion to their area."""
    rng = np.random.default_rng(0)
    triangles = solid.vertices[solid.faces]
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    weights = np.linalg.norm(normals, axis=1) + _MIN_AREA
    drawn = triangles[rng.choice(len(triangles), _SAMPLE_COUNT, p=weights / weights.sum())]
    barycentric = rng.dirichlet(np.full(3, _DIRICHLET_CONCENTRATION), _SAMPLE_COUNT)
    return np.asarray(np.einsum("kc,kca->ka", barycentric, drawn))


def _cover(points: Array, depth: int) -> list[Capsule]:
    """Capsules around the points, which may be split `depth` more times."""
    single = [_enclose(points)]
    if depth == 0:
        return single

    along = points @ _principal_axes(points)[0]
    splits = []
    for cut in np.quantile(along, _CUT_QUANTILES):
        below = points[along < cut]
        above = points[along >= cut]
        if min(len(below), len(above)) >= _MIN_POINTS:
            splits.append(_cover(below, depth - 1) + _cover(above, depth - 1))

    best = min(splits, key=_volume, default=single)
    return best if _volume(best) < _MAX_SPLIT_VOLUME * _volume(single) else single


def _enclose(points: Array) -> Capsule:
    """The smallest of six capsules around the points: one along each principal axis, and each axis of the frame."""
    candidates = []
    for axes in (_principal_axes(points), np.eye(3)):
        for k in range(3):
            candidates.append(_enclose_along(points, np.roll(axes, k, axis=0)))
    return min(candidates, key=lambda capsule: _volume([capsule]))


def _enclose_along(points: Array, axes: Array) -> Capsule:
    """A capsule around the points that is parallel to the first row of `axes`. The rows are orthonormal."""
    local = points @ axes.T
    along = local[:, 0]
    across = local[:, 1:]
    centre = (across.min(axis=0) + across.max(axis=0)) / 2
    distances = np.linalg.norm(across - centre, axis=1)
    radius = max(float(distances.max()), _MIN_RADIUS)

    # A point may lie this far beyond an end of the segment, and still be inside the cap.
    overhang = np.sqrt(np.maximum(radius**2 - distances**2, 0))
    start = np.append((along + overhang).min(), centre)
    end = np.append((along - overhang).max(), centre)
    return Capsule(start @ axes, end @ axes, radius)


def _principal_axes(points: Array) -> Array:
    """An axis in each row, the longest first."""
    eigenvectors = np.linalg.eigh(np.cov(points.T)).eigenvectors
    return np.asarray(eigenvectors.T[::-1])


def _volume(capsules: list[Capsule]) -> float:
    """The total volume divided by π. The caps count half, since they mostly overlap."""
    return sum(radius**2 * (math.dist(start, end) + 2 / 3 * radius) for start, end, radius in capsules)
