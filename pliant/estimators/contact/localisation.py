"""Where on the arm a collision is: De Luca and Mattone (8)-(10), for any chain and any shapes."""

from dataclasses import dataclass

import numpy as np

from pliant.core.types import Array
from pliant.estimators.base import JOINT_FLOOR
from pliant.robots.dynamics.surface_points import Surface, point_jacobians

RESOLUTION, CONFIDENCE = 0.05, 0.9  # a point is identified if this share of the likelihood lies within so many m
_COARSENESS = 0.01  # the share of a torque that the spacing of the tried points may miss
_POOR_FIT = 40.0  # χ²


@dataclass(frozen=True)
class Collision:
    """`link` is None without a contact. `point` (m) and `force` (N) are in the base frame.

    They are None where the joint torques do not identify them, and `reason` then says why.
    """

    link: int | None
    point: Array | None = None
    force: Array | None = None
    reason: str = ""

    def __str__(self) -> str:
        if self.link is None:
            return "no collision"
        if self.point is None or self.force is None:
            return f"link {self.link}; the point is not identifiable: {self.reason}"
        return f"link {self.link}, {np.linalg.norm(self.force):.3g} N at {self.point.round(3).tolist()} m"


def locate(surface: Surface, q: Array, tau_ext: Array, tau_threshold: Array, link: int, friction: float) -> Collision:
    """Try every point of the link's surface as the place of one push, nearly along the normal.

    The links beyond are tried too, since a push through a joint's axis leaves that joint's torque at zero.
    `friction` is the share of the force that may lie along the surface.
    """
    if link < 0:
        return Collision(None)
    chosen = surface.links >= link
    if not (surface.links == link).any():
        return Collision(link, reason="the robot file gives this link no shape")
    points, normals = (values[chosen] for values in surface.at(q))
    jacobians = point_jacobians(surface.arm, q, surface.links[chosen], points)
    robot = surface.arm.robot
    margin = 0.0 if surface.arm.has_coarse_velocity else JOINT_FLOOR * robot.per_joint(robot.limits.torque)
    scatter = np.maximum(tau_threshold - margin, 0) / 4 + _COARSENESS * np.abs(tau_ext) + 1e-6
    misfits, forces = _fit(jacobians / scatter[:, None], tau_ext / scatter, normals, max(friction, 1e-3))
    best = int(np.argmin(misfits + np.log(np.linalg.norm(forces, axis=1) + 1e-12)))  # of equals, the gentlest
    if misfits[best] > _POOR_FIT:
        return Collision(link, reason="no single push explains the joint torques")
    distances = np.linalg.norm(points - points[best], axis=1)
    likelihoods = np.exp((misfits[best] - misfits) / 2)
    spread = np.quantile(distances, CONFIDENCE, weights=likelihoods, method="inverted_cdf")
    if spread > RESOLUTION:
        return Collision(link, reason=f"points {100 * spread:.0f} cm apart explain the joint torques as well")
    return Collision(link, points[best], forces[best])


def _fit(jacobians: Array, torques: Array, normals: Array, friction: float) -> tuple[Array, Array]:
    """The χ² and the force at each point, for rows that are scaled to unit scatter."""
    per_newton = -np.einsum("kja,ka->kj", jacobians, normals)
    pressing = np.maximum(per_newton @ torques / (np.sum(per_newton**2, axis=1) + 1e-12), 1e-6)
    along_surface = (np.eye(3) - normals[:, :, None] * normals[:, None]) / (friction * pressing[:, None, None]) ** 2
    normal_matrices = jacobians.mT @ jacobians + along_surface + 1e-9 * np.eye(3) / pressing[:, None, None] ** 2
    forces = np.linalg.solve(normal_matrices, (torques @ jacobians)[..., None])[..., 0]
    misfits = np.sum((np.einsum("kja,ka->kj", jacobians, forces) - torques) ** 2, axis=1)
    misfits += np.einsum("ka,kab,kb->k", forces, along_surface, forces)
    return np.where(np.sum(forces * normals, axis=1) < 0, misfits, np.inf), forces
