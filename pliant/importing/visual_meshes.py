"""A description's meshes, attached to a robot and saved beside its file."""

import hashlib
from pathlib import Path

import numpy as np

from pliant.core.files import replacing
from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.importing.chain import Chain
from pliant.robots.arm import Arm
from pliant.robots.dynamics.surface_points import joint_frames
from pliant.robots.geometry import GREY, Mesh
from pliant.robots.mesh import Solid
from pliant.robots.rigid_body import inverse
from pliant.robots.robot import Robot

_TOLERANCE = 0.003  # m and rad between the same joint, or the same flange, in two models
_HALF_TURN_ABOUT_Z = np.diag([-1.0, -1.0, 1.0, 1.0])
_DIGEST_LENGTH = 8  # hexadecimal digits in a file's name


def matching_base(chain: Chain, robot: Robot) -> Array:
    """Find the base frame in which the description's joint axes match the robot's, as a 4×4 transform in the world.

    Each frame of the description's base is tried, both as it is and rotated by 180° about z. UR descriptions need that
    rotation.
    """
    if len(chain.joints) != robot.joint_count:
        raise InputError(f"The description has {len(chain.joints)} joints, and the {robot.name} {robot.joint_count}.")
    joints_in_base = joint_frames(Arm(robot), np.zeros(robot.joint_count))
    for link in chain.base_links:
        for base in (link.pose, link.pose @ _HALF_TURN_ABOUT_Z):
            if _axes_match(chain, base @ joints_in_base):
                return base
    raise InputError(f"The description's joints are not where the {robot.name}'s are, so it is another arm.")


def attach_meshes(robot: Robot, chain: Chain, base: Array, folder: Path, *, with_gripper: bool) -> Robot:
    """The robot with a mesh for each link and colour.

    Args:
        robot: Its joints must be the chain's.
        chain: The arm whose geometry is taken.
        base: The robot's base frame in the description's world, as a 4×4 transform.
        folder: Where the meshes are written.
        with_gripper: Whether to keep the geometry beyond the robot's flange.
    """
    arm = Arm(robot)
    joints_in_world = base @ joint_frames(arm, np.zeros(robot.joint_count))
    links_in_world = joints_in_world @ np.array(arm.link_frames)
    flange = joints_in_world[-1] @ arm.flange

    meshes = []
    link_indices = range(-1, robot.joint_count)  # the base is -1
    for link, solids, frame in zip(link_indices, chain.solids, [base, *links_in_world], strict=True):
        if link == link_indices[-1] and not with_gripper:
            solids = [solid for solid in solids if _is_behind_flange(solid, flange)]
        for colour in dict.fromkeys(solid.colour for solid in solids):
            joined = Solid.joined(solid for solid in solids if solid.colour == colour)
            path = _save(joined.seen_from(inverse(frame)), folder, link)
            meshes.append(Mesh(link=link, file=str(path.absolute()), colour=colour or GREY))
    return robot.replace(meshes=meshes)


def _axes_match(chain: Chain, frames: Array) -> bool:
    """Whether the z axis of each of the frames (joints, 4, 4) is the axis of the chain's joint."""
    points = np.array([joint.point for joint in chain.joints])
    axes = np.array([joint.axis for joint in chain.joints])
    offsets_from_axes = np.cross(points - frames[:, :3, 3], axes)
    direction_errors = frames[:, :3, 2] - axes
    return bool(np.abs(offsets_from_axes).max() < _TOLERANCE and np.abs(direction_errors).max() < _TOLERANCE)


def _is_behind_flange(solid: Solid, flange: Array) -> bool:
    """Whether half of the solid's vertices lie on the arm's side of the flange."""
    heights = solid.seen_from(inverse(flange)).vertices[:, 2]
    return bool(np.median(heights) < _TOLERANCE)


def _save(solid: Solid, folder: Path, link: int) -> Path:
    """Write an STL file. Its name has a digest of its content, so no mesh of an older robot file is overwritten."""
    content = solid.as_stl()
    owner = "base" if link < 0 else f"link{link}"
    digest = hashlib.sha256(content).hexdigest()[:_DIGEST_LENGTH]
    path = folder / f"{owner}-{digest}.stl"
    with replacing(path) as draft:
        draft.write_bytes(content)
    return path
