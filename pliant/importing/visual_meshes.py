"""A description's meshes, put on a robot and kept beside its file."""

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

_TOLERANCE = 0.003  # m and rad between the same joint in two models


def matching_base(chain: Chain, robot: Robot) -> Array:
    """The frame of the description in which its joints are `robot`'s. UR's turn theirs half a turn from the root."""
    own = joint_frames(Arm(robot), np.zeros(robot.joint_count))
    if len(chain.joints) != robot.joint_count:
        raise InputError(f"The description has {len(chain.joints)} joints, and the {robot.name} {robot.joint_count}.")
    points, axes = (np.array([getattr(joint, name) for joint in chain.joints]) for name in ("point", "axis"))
    frames = [link.pose @ np.diag([sign, sign, 1, 1]) for link in chain.groups[0] for sign in (1, -1)]
    for frame in frames:
        placed = frame @ own
        apart = np.cross(points - placed[:, :3, 3], axes)
        if max(np.abs(apart).max(), np.abs(placed[:, :3, 2] - axes).max()) < _TOLERANCE:
            return np.asarray(frame)
    raise InputError(f"The description's joints are not where the {robot.name}'s are, so it is another arm.")


def attach_meshes(robot: Robot, chain: Chain, base: Array, folder: Path, *, with_gripper: bool) -> Robot:
    """`robot` with a mesh per link and colour. Files are named by content, so no older robot file loses one."""
    arm = Arm(robot)
    meshes = []
    joints = base @ joint_frames(arm, np.zeros(robot.joint_count))
    frames = [base, *(joints @ np.array(arm.link_frames))]
    flange = joints[-1] @ arm.flange
    for link, (solids, frame) in enumerate(zip(chain.solids, frames, strict=True), -1):
        if link == robot.joint_count - 1 and not with_gripper:
            solids = [solid for solid in solids if _is_before(solid, flange)]
        for colour in dict.fromkeys(solid.colour for solid in solids):
            joined = Solid.joined(solid for solid in solids if solid.colour == colour)
            content = joined.seen_from(inverse(frame)).as_stl()
            path = folder / f"{f'link{link}' if link >= 0 else 'base'}-{hashlib.sha256(content).hexdigest()[:8]}.stl"
            with replacing(path) as draft:
                draft.write_bytes(content)
            meshes.append(Mesh(link=link, file=str(path.absolute()), colour=colour or GREY))
    return robot.replace(meshes=meshes)


def _is_before(solid: Solid, flange: Array) -> bool:
    return bool(np.median(solid.seen_from(inverse(flange)).vertices[:, 2]) < _TOLERANCE)
