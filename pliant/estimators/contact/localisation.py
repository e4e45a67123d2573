"""Where on the arm a collision is: De Luca and Mattone (8)-(10), for any chain and any shapes."""

from dataclasses import dataclass

import numpy as np

from pliant.core.types import Array
from pliant.estimators.base import joint_torque_floor
from pliant.robots.arm import Arm
from pliant.robots.dynamics.surface_points import Surface, point_jacobians

# A point is identified if CONFIDENCE of the likelihood lies within RESOLUTION of it.
RESOLUTION = 0.05  # m
CONFIDENCE = 0.9

_MAX_CHI_SQUARED = 40.0  # above it, no single push explains the torques
_THRESHOLD_SIGMAS = 4  # standard deviations of a torque's error in its threshold, above the floor
_SAMPLING_ERROR = 0.01  # fraction of a torque that the spacing of the candidate points may miss

# These keep the divisions and the logarithm finite.
_MIN_TORQUE_STD = 1e-6  # Nm
_MIN_NORMAL_FORCE = 1e-6  # N
_MIN_FRICTION = 1e-3
_RIDGE = 1e-9  # weight of the squared force, relative to the squared normal force
_EPSILON = 1e-12


@dataclass(frozen=True)
class Collision:
    """Where an arm is touched, and with what force.

    Attributes:
        link: The index of the link that is touched, or None without a contact.
        point: (3,) the point of contact in the base frame, in m. None if the joint torques do not identify it.
        force: (3,) the force on the arm in base axes, in N. None whenever `point` is.
        reason: Why the point of a contact is not identified. Empty otherwise.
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
    """Try every point of a link's surface as the place of one push, nearly along the normal.

    The links beyond are tried too, since a push through a joint's axis leaves that joint's torque at zero.

    Args:
        surface: The candidate points on all the links.
        q: (joints,) the joint positions, in rad.
        tau_ext: (joints,) the estimated external torques, in Nm.
        tau_threshold: (joints,) their thresholds, in Nm.
        link: The link that the detector found, or -1 for none.
        friction: The expected force along the surface, as a fraction of the normal force.
    """
    if link < 0:
        return Collision(None)
    if not (surface.links == link).any():
        return Collision(link, reason="the robot file gives this link no shape")

    is_candidate = surface.links >= link
    all_points, all_normals = surface.at(q)
    points = all_points[is_candidate]
    normals = all_normals[is_candidate]
    jacobians = point_jacobians(surface.arm, q, surface.links[is_candidate], points)

    tau_std = _torque_std(surface.arm, tau_ext, tau_threshold)
    chi_squared, forces = _fit_forces(
        jacobians / tau_std[:, None], tau_ext / tau_std, normals, max(friction, _MIN_FRICTION)
    )

    # Of the points that fit equally well, prefer the one with the gentlest force.
    force_penalty = np.log(np.linalg.norm(forces, axis=1) + _EPSILON)
    best = int(np.argmin(chi_squared + force_penalty))
    if chi_squared[best] > _MAX_CHI_SQUARED:
        return Collision(link, reason="no single push explains the joint torques")

    distances = np.linalg.norm(points - points[best], axis=1)
    likelihoods = np.exp((chi_squared[best] - chi_squared) / 2)
    radius = np.quantile(distances, CONFIDENCE, weights=likelihoods, method="inverted_cdf")
    if radius > RESOLUTION:
        return Collision(link, reason=f"points {100 * radius:.0f} cm apart explain the joint torques as well")
    return Collision(link, points[best], forces[best])


def _torque_std(arm: Arm, tau_ext: Array, tau_threshold: Array) -> Array:
    """The standard deviation of each estimated torque's error, (joints,) in Nm."""
    # The floor is a safety margin and no error, except on an arm whose coarse velocity makes the estimate noisy.
    floor = 0.0 if arm.has_coarse_velocity else joint_torque_floor(arm.robot)
    estimation_std = np.maximum(tau_threshold - floor, 0) / _THRESHOLD_SIGMAS
    return estimation_std + _SAMPLING_ERROR * np.abs(tau_ext) + _MIN_TORQUE_STD


def _fit_forces(jacobians: Array, torques: Array, normals: Array, friction: float) -> tuple[Array, Array]:
    """At each point, find the force f that minimises χ² = |Jᵀ·f - τ|² + |f_t|²/(friction·f_n)².

    f_t is the part of f along the surface. f_n is the size of the best push that is exactly along the normal.

    Args:
        jacobians: (points, joints, 3) Jᵀ of each point, with each row divided by its torque's standard deviation.
        torques: (joints,) τ, divided likewise.
        normals: (points, 3) the outward normals.
        friction: The expected |f_t|/f_n.

    Returns:
        χ² (points,), which is infinite where f would pull on the surface, and f (points, 3) in N.
    """
    torques_per_newton = -np.einsum("kja,ka->kj", jacobians, normals)
    f_n = torques_per_newton @ torques / (np.sum(torques_per_newton**2, axis=1) + _EPSILON)
    f_n = np.maximum(f_n, _MIN_NORMAL_FORCE)[:, None, None]

    tangent_projectors = np.eye(3) - normals[:, :, None] * normals[:, None]
    tangent_weights = tangent_projectors / (friction * f_n) ** 2
    hessians = jacobians.mT @ jacobians + tangent_weights + _RIDGE * np.eye(3) / f_n**2
    forces = np.linalg.solve(hessians, (torques @ jacobians)[..., None])[..., 0]

    residuals = np.einsum("kja,ka->kj", jacobians, forces) - torques
    chi_squared = np.sum(residuals**2, axis=1) + np.einsum("ka,kab,kb->k", forces, tangent_weights, forces)
    is_push = np.sum(forces * normals, axis=1) < 0
    return np.where(is_push, chi_squared, np.inf), forces
