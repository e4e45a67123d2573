"""Capsules around a link, for contact and clearance, where meshes would be too slow."""

import math

import numpy as np

from pliant.core.types import Array
from pliant.robots.geometry import Shape
from pliant.robots.mesh import Solid

_SAMPLES = 3000
_SPLITS = 2
_WORTH_A_SPLIT = 0.85
_THINNEST = 0.005


def fit_capsules(link: int, solids: list[Solid]) -> list[Shape]:
    """Up to four capsules that hold the solids, but for what lies between the sampled points."""
    whole = Solid.joined(solids)
    rng = np.random.default_rng(0)
    corners = whole.vertices[whole.faces]
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) + 1e-18
    chosen = corners[rng.choice(len(corners), _SAMPLES, p=areas / areas.sum())]
    points = np.einsum("kc,kca->ka", rng.dirichlet((0.3,) * 3, _SAMPLES), chosen)
    return [capsule(link, *segment) for segment in _cover(points, _SPLITS)]


def capsule(link: int, start: Array, end: Array, radius: float) -> Shape:
    end = end if math.dist(start, end) > 1e-3 else np.add(start, (0, 0, 1e-3))
    return Shape(link=link, kind="capsule", start=start.round(4), end=end.round(4), radius=round(radius, 4))


def _cover(points: Array, splits: int) -> list[tuple[Array, Array, float]]:
    whole = [_capsule(points)]
    if not splits:
        return whole
    along = points @ _axes(points)[0]
    cuts = [along < cut for cut in np.quantile(along, (0.25, 0.5, 0.75))]
    halves = [_cover(points[a], splits - 1) + _cover(points[~a], splits - 1) for a in cuts if 9 < a.sum() < len(a) - 9]
    best = min(halves, key=_bulk, default=whole)
    return best if _bulk(best) < _WORTH_A_SPLIT * _bulk(whole) else whole


def _capsule(points: Array) -> tuple[Array, Array, float]:
    """The smallest of those along a principal axis or one of the link's own."""
    capsules = []
    for axes in (np.roll(frame, k, axis=0) for frame in (_axes(points), np.eye(3)) for k in range(3)):
        local = points @ axes.T
        middle = (local[:, 1:].min(axis=0) + local[:, 1:].max(axis=0)) / 2
        distances = np.linalg.norm(local[:, 1:] - middle, axis=1)
        radius = max(float(distances.max()), _THINNEST)
        cap = np.sqrt(np.maximum(radius**2 - distances**2, 0))
        low = (local[:, 0] + cap).min()
        high = (local[:, 0] - cap).max()
        capsules.append((np.append(low, middle) @ axes, np.append(high, middle) @ axes, radius))
    return min(capsules, key=lambda capsule: _bulk([capsule]))


def _axes(points: Array) -> Array:
    return np.asarray(np.linalg.eigh(np.cov(points.T))[1].T[::-1])


def _bulk(capsules: list[tuple[Array, Array, float]]) -> float:
    """Their volume, counting half of the caps, which mostly overlap."""
    return sum(radius**2 * (math.dist(start, end) + 2 / 3 * radius) for start, end, radius in capsules)
