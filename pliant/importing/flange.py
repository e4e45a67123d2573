"""Where an imported arm's tool is. The first of these rules that applies decides:

1. The link that the user named as the tip, unless that is the one which the last joint moves.
2. A fixed frame on the last link that is named like a tool point. Without a gripper, a flange's name serves too.
3. Without a gripper, the outermost fixed frame on the last link, if that frame has no geometry.
4. The far end of the last link's geometry.

The user's frame is taken as it is. Any other is rotated if need be, so that z points away from the arm.
"""

import re
from typing import NamedTuple

import numpy as np

from pliant.core.types import Array
from pliant.importing.chain import Chain
from pliant.importing.tree import Link
from pliant.robots.rigid_body import z_onto

# Patterns of names, in order of preference.
_TOOL_POINT_NAMES = ("tcp", "grasp", "pinch", "end_?effector")
_FLANGE_NAMES = ("tool0", "attachment", "flange", r"(\b|_)(ee|eef|tool|tip)(\b|_)")

_MIN_OUTWARD_COSINE = 0.5  # a frame whose z is within 60° of the outward direction is not rotated

# Where the last link's centre lies, measured from the last joint.
_MIN_RADIAL_OFFSET = 0.02  # m from the axis, for the joint to swing the link and not roll it
_UNCLEAR_AXIAL_OFFSETS = (-0.05, 0.02)  # m along the axis, between which the centre does not show the tool's side
_MIN_JOINT_OFFSET = 0.01  # m along the axis from the joint before, for that offset to show the side
_ROUNDING = 1e-6  # m


class Flange(NamedTuple):
    """The frame to which a sensor or a payload is bolted."""

    frame: Array  # (4, 4) in the world
    choice: str  # how it was chosen, for the user


def find_flange(chain: Chain) -> Flange:
    if chain.tip and chain.tip is not chain.links[-1]:
        return Flange(chain.tip.pose, f"the frame {chain.tip.name!r}")

    outward = _outward_direction(chain)
    link = _tool_link(chain, outward)
    if link is not None:
        return Flange(_pointing_outward(link.pose, outward), f"the frame {link.name!r}")

    last_frame = chain.link_frames[-1]
    origin = last_frame[:3, 3]
    points = np.vstack([origin] + [solid.vertices for solid in chain.solids[-1]])
    length = ((points - origin) @ outward).max()
    frame = _pointing_outward(last_frame, outward)
    frame[:3, 3] += length * outward
    return Flange(frame, "the far end of the last link")


def _tool_link(chain: Chain, outward: Array) -> Link | None:
    """The fixed frame that rule 2 or rule 3 chooses."""
    last_link = chain.links[-1]
    fixed_links = [link for link in last_link.subtree(fixed_only=True) if link is not last_link]
    has_gripper = bool(chain.held_joints)

    patterns = _TOOL_POINT_NAMES if has_gripper else _TOOL_POINT_NAMES + _FLANGE_NAMES
    for pattern in patterns:
        for link in fixed_links:
            if re.search(pattern, link.name, re.IGNORECASE):
                return link

    if has_gripper or not fixed_links:
        return None
    origin = chain.joints[-1].point
    outermost = max(fixed_links, key=lambda link: (link.position - origin) @ outward)
    return None if outermost.read_solids() else outermost


def _outward_direction(chain: Chain) -> Array:
    """The unit vector in the world that points from the last joint towards the tool.

    If that joint rolls the tool, the vector lies along the joint's axis. Otherwise it is the axis of the last link's
    frame that best follows the link's length.
    """
    joint = chain.joints[-1]
    points = [link.position for link in chain.carried_links[-1]]
    points += [solid.vertices.mean(axis=0) for solid in chain.solids[-1]]
    to_centre = np.mean(points, axis=0) - joint.point
    axial_offset = to_centre @ joint.axis
    radial_offset = to_centre - axial_offset * joint.axis

    if np.linalg.norm(radial_offset) > max(_MIN_RADIAL_OFFSET, abs(axial_offset)):
        frame_axes = chain.link_frames[-1][:3, :3].T
        directions = np.vstack([frame_axes, -frame_axes])
        return np.array(directions[np.argmax(directions @ radial_offset)])

    # The tool is on the side of the link's centre. Where that is unclear, it is on the side away from the joint before.
    joint_offset = (joint.point - chain.frames[-2][:3, 3]) @ joint.axis
    low, high = _UNCLEAR_AXIAL_OFFSETS
    is_unclear = low < axial_offset < high
    side = joint_offset if is_unclear and abs(joint_offset) > _MIN_JOINT_OFFSET else axial_offset
    return joint.axis if side >= -_ROUNDING else -joint.axis


def _pointing_outward(frame: Array, outward: Array) -> Array:
    """A copy of `frame`, rotated if need be so that its z points outward."""
    outward_in_frame = frame[:3, :3].T @ outward
    if outward_in_frame[2] > _MIN_OUTWARD_COSINE:
        return frame.copy()
    return frame @ z_onto(outward_in_frame)
