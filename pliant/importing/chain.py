"""Which of a description's joints form the arm, and what each of them carries."""

import functools
import operator
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.importing.tree import Description, Joint, Link
from pliant.robots.geometry import MAX_JOINTS
from pliant.robots.mesh import Solid
from pliant.robots.rigid_body import Body, inverse

_GRIPPER_NAME = re.compile(r"finger|grip|jaw|knuckle|claw|hand|thumb|robotiq", re.IGNORECASE)
_MAX_GRIPPER_REACH = 0.35  # m from the arm's last link
_MIN_JOINTS_BEFORE_GRIPPER = 2


@dataclass(frozen=True)
class Chain:
    """A serial arm within a description. Every other joint is held at zero.

    Attributes:
        description: The whole tree.
        links: The link that each of the arm's joints moves, from the base outward.
        base: The base frame in the world, as a 4×4 transform.
        tip: The link that the user named as the arm's end, if any.
    """

    description: Description
    links: list[Link]
    base: Array
    tip: Link | None

    @classmethod
    def of(cls, description: Description, base: str | None, tip: str | None) -> Self:
        """Find the arm between two links, and refuse one that Pliant cannot model.

        Args:
            description: The whole tree.
            base: The link whose frame is the base frame. None is the root.
            tip: The link at the arm's end. With None, the arm runs until the tree ends or a gripper starts.
        """
        tip_link = None if tip is None else description.link(tip)
        base_link = description.root if base is None else description.link(base)
        # The base may be a bare frame beside the arm, as UR's `base` is. The arm then starts from the same rigid body.
        start = base_link if base_link.next_moving() else base_link.rigid_root()

        if tip_link is None:
            links = _follow_arm(start)
        elif start in tip_link.ancestry():
            links = [link for link in tip_link.path_from(start) if link.joint]
        else:
            raise InputError(f"The link {tip!r} is not on an arm that stands on {base_link.name!r}.")

        chain = cls(description, links, base_link.pose, tip_link)
        _check_joints(chain.joints)
        return chain

    @property
    def joints(self) -> list[Joint]:
        return [link.joint for link in self.links if link.joint]

    @cached_property
    def base_links(self) -> list[Link]:
        """The links of the rigid body on which the arm stands."""
        mount = self.links[0].parent
        assert mount is not None
        return list(mount.rigid_root().subtree(fixed_only=True))

    @cached_property
    def carried_links(self) -> list[list[Link]]:
        """For each joint, the links that move with it and not with the next. The joint's link comes first."""
        carried = []
        for j, link in enumerate(self.links):
            is_last = j == len(self.links) - 1
            beyond_next_joint = set() if is_last else set(self.links[j + 1].subtree())
            carried.append([each for each in link.subtree() if each not in beyond_next_joint])
        return carried

    @cached_property
    def held_joints(self) -> list[str]:
        """The names of the joints that the arm carries, such as a gripper's."""
        return [link.joint.name for links in self.carried_links for link in links[1:] if link.joint]

    @cached_property
    def link_frames(self) -> list[Array]:
        """Each link's frame in the world, with its origin moved onto the joint's axis."""
        frames = []
        for link, joint in zip(self.links, self.joints, strict=True):
            frame = link.pose.copy()
            frame[:3, 3] = joint.point
            frames.append(frame)
        return frames

    @property
    def frames(self) -> list[Array]:
        """The base frame, and then the `link_frames`."""
        return [self.base, *self.link_frames]

    @cached_property
    def bodies(self) -> list[Body | None]:
        """All that each joint carries as one body, in its link's frame. None where that has no mass."""
        combined: list[Body | None] = []
        for links, frame in zip(self.carried_links, self.link_frames, strict=True):
            bodies = [link.body for link in links if link.body]
            if bodies:
                combined.append(functools.reduce(operator.add, bodies).seen_from(inverse(frame)))
            else:
                combined.append(None)
        return combined

    @cached_property
    def solids(self) -> list[list[Solid]]:
        """The geometry of the base, and then of all that each joint carries, in the world."""
        groups = [self.base_links, *self.carried_links]
        return [[solid for link in links for solid in link.read_solids()] for links in groups]


def _check_joints(joints: list[Joint]) -> None:
    for joint in joints:
        kind = "coupled to others, or in a loop" if joint.is_coupled else joint.kind
        if kind != "revolute":
            raise InputError(
                f"The joint {joint.name!r} is {kind}, and "
                "Pliant takes independent revolute joints only. --base LINK or --tip LINK can leave it out."
            )
    if not 1 <= len(joints) <= MAX_JOINTS:
        raise InputError(f"The arm has {len(joints)} joints, and Pliant takes 1 to {MAX_JOINTS}.")


def _follow_arm(start: Link) -> list[Link]:
    """The moving links from `start` outward, until the tree ends or only fingers remain."""
    links: list[Link] = []
    last = start
    while True:
        branches = [link for link in last.next_moving() if not _is_loose_object(link)]
        if not branches:
            return links
        may_carry_gripper = len(links) >= _MIN_JOINTS_BEFORE_GRIPPER
        if may_carry_gripper and all(_is_finger(link, last, len(branches)) for link in branches):
            return links
        if len(branches) > 1:
            ends = sorted(map(_deepest_link, branches), key=_revolute_depth, reverse=True)
            raise InputError(
                f"The chain branches after the link {last.name!r}, and Pliant takes one serial arm. "
                f"Name the link at its end, as in --tip {ends[0].name} or --tip {ends[1].name}."
            )
        last = branches[0]
        links.append(last)


def _is_loose_object(link: Link) -> bool:
    """Whether a link is a free rigid body, such as a ball that lies in the scene."""
    return bool(link.joint and link.joint.kind == "free" and not link.next_moving())


def _is_finger(link: Link, wrist: Link, branch_count: int) -> bool:
    """Whether `link`, which is one of `branch_count` moving links after `wrist`, belongs to a gripper.

    A finger is short. It also has a gripper's name, or is one of several branches of which some slide or are coupled.
    """
    assert link.joint
    reach = max(np.linalg.norm(each.position - wrist.position) for each in link.subtree())
    if reach >= _MAX_GRIPPER_REACH:
        return False

    joints_after_wrist = [each.joint for each in wrist.next_moving() if each.joint]
    if branch_count > 1 and any(joint.kind == "prismatic" or joint.is_coupled for joint in joints_after_wrist):
        return True

    # A single independent joint with more joints beyond it is still the arm, even if it is called a hand.
    if branch_count == 1 and link.next_moving() and not link.joint.is_coupled:
        return False
    names = [link.joint.name] + [each.name for each in link.path_from(wrist)]
    return any(_GRIPPER_NAME.search(name) for name in names)


def _revolute_depth(link: Link) -> int:
    """The number of revolute joints between the root and a link."""
    return len([each for each in link.ancestry() if each.joint and each.joint.kind == "revolute"])


def _deepest_link(link: Link) -> Link:
    return max(link.subtree(), key=_revolute_depth)
