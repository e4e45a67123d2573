"""Which of a description's joints are the arm, what each of them carries, and where the tool is."""

import functools
import operator
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.importing.tree import Description, Joint, Link
from pliant.robots.geometry import MAX_JOINTS
from pliant.robots.mesh import Solid
from pliant.robots.rigid_body import Body, inverse, z_onto

_GRIPPER = re.compile(r"finger|grip|jaw|knuckle|claw|hand|thumb|robotiq", re.IGNORECASE)
_GRIPPER_REACH = 0.35  # m from the last link
_TOOL_POINTS = ("tcp", "grasp", "pinch", "end_?effector")
_FLANGES = ("tool0", "attachment", "flange", r"(\b|_)(ee|eef|tool|tip)(\b|_)")


@dataclass(frozen=True)
class Chain:
    """The `links` that the arm's joints move, from the base outward. `base` is the base frame in the world."""

    description: Description
    links: list[Link]
    base: Array
    tip: Link | None

    @classmethod
    def of(cls, description: Description, base: str | None, tip: str | None) -> "Chain":
        end = None if tip is None else description.link(tip)
        origin = description.root if base is None else description.link(base)
        holder = next(link for link in origin.ancestry() if origin in link.subtree(fixed_only=True))
        start = origin if origin.next_moving() else holder  # a bare frame, such as UR's `base`, holds nothing itself
        if end is not None and start not in end.ancestry():
            raise InputError(f"The link {tip!r} is not on an arm that stands on {origin.name!r}.")
        links = (
            _walk(start) if end is None else [link for link in end.ancestry()[len(start.ancestry()) :] if link.joint]
        )
        chain = cls(description, links, origin.pose, end)
        for joint in chain.joints:
            kind = "coupled to others, or in a loop" if joint.is_coupled else joint.kind
            if kind != "revolute":
                raise InputError(
                    f"The joint {joint.name!r} is {kind}, and "
                    "Pliant takes independent revolute joints only. --base LINK or --tip LINK can leave it out."
                )
        if not 1 <= len(links) <= MAX_JOINTS:
            raise InputError(f"The arm has {len(links)} joints, and Pliant takes 1 to {MAX_JOINTS}.")
        return chain

    @property
    def joints(self) -> list[Joint]:
        return [link.joint for link in self.links if link.joint]

    @cached_property
    def groups(self) -> list[list[Link]]:
        """The base's links, and then those that move with each joint, when all other joints are held at zero."""
        standing = [link for link in self.links[0].ancestry()[:-1] if link.joint or not link.parent][-1]
        beyond = [[*link.subtree()] for link in self.links]
        carried = [
            [link for link in own if link not in rest] for own, rest in zip(beyond, [*beyond[1:], []], strict=True)
        ]
        return [[*standing.subtree(fixed_only=True)], *carried]

    @cached_property
    def held_joints(self) -> list[str]:
        return [link.joint.name for group in self.groups[1:] for link in group[1:] if link.joint]

    @cached_property
    def frames(self) -> list[Array]:
        """In the world: the base's frame, and each link's, moved onto its joint."""
        frames = [self.base, *(link.pose.copy() for link in self.links)]
        for frame, joint in zip(frames[1:], self.joints, strict=True):
            frame[:3, 3] = joint.point
        return frames

    @cached_property
    def bodies(self) -> list[Body | None]:
        """What each joint carries, in its link's frame."""
        parts = [[link.body for link in group if link.body] for group in self.groups[1:]]
        return [
            functools.reduce(operator.add, bodies).seen_from(inverse(frame)) if bodies else None
            for bodies, frame in zip(parts, self.frames[1:], strict=True)
        ]

    @cached_property
    def solids(self) -> list[list[Solid]]:
        """Of the base and of each link, in the world."""
        return [[solid for link in group for solid in link.solids()] for group in self.groups]

    def flange(self) -> tuple[Array, str]:
        """The tool's frame in the world, with z pointing away from the arm, and how it was chosen."""
        if self.tip and self.tip is not self.links[-1]:
            return self.tip.pose, f"the frame {self.tip.name!r}"
        last = self.frames[-1]
        outward = self._outward()
        fixed = [*self.links[-1].subtree(fixed_only=True)][1:]
        patterns = _TOOL_POINTS + (() if self.held_joints else _FLANGES)
        named = [link for pattern in patterns for link in fixed if re.search(pattern, link.name, re.IGNORECASE)]
        farthest = sorted(fixed, key=lambda link: -(link.pose[:3, 3] - last[:3, 3]) @ outward)
        for link in named or [link for link in farthest[:1] if not (self.held_joints or link.solids())]:
            return _pointing(link.pose, outward), f"the frame {link.name!r}"
        frame = _pointing(last, outward)
        points = [last[None, :3, 3], *(solid.vertices for solid in self.solids[-1])]
        frame[:3, 3] += outward * ((np.vstack(points) - last[:3, 3]) @ outward).max()
        return frame, "the far end of the last link"

    def _outward(self) -> Array:
        """The last joint's axis if that joint rolls the tool, and otherwise the last link's length."""
        joint = self.joints[-1]
        points = [link.pose[:3, 3] for link in self.groups[-1]]
        points += [solid.vertices.mean(axis=0) for solid in self.solids[-1]]
        lever = np.mean(points, axis=0) - joint.point
        along = lever @ joint.axis
        across = lever - (lever @ joint.axis) * joint.axis
        if np.linalg.norm(across) > max(0.02, abs(along)):
            axes = np.hstack([self.frames[-1][:3, :3], -self.frames[-1][:3, :3]]).T
            return np.array(axes[np.argmax(axes @ across)])
        behind = joint.point - self.frames[-2][:3, 3]
        side = behind @ joint.axis if abs(behind @ joint.axis) > 0.01 and along < 0.02 and along > -0.05 else along
        return joint.axis if side >= -1e-6 else -joint.axis


def _pointing(frame: Array, outward: Array) -> Array:
    """`frame`, turned if need be so that z points outward."""
    local = frame[:3, :3].T @ outward
    return frame.copy() if local[2] > 0.5 else frame @ z_onto(local)


def _walk(root: Link) -> list[Link]:
    links: list[Link] = []
    while branches := [link for link in (links[-1] if links else root).next_moving() if not _is_loose(link)]:
        if len(links) > 1 and all(_is_finger(link, links[-1], len(branches)) for link in branches):
            break
        if len(branches) > 1:
            ends = [end.name for end in sorted(map(_farthest, branches), key=_depth, reverse=True)]
            raise InputError(
                f"The chain branches after the link {(links[-1] if links else root).name!r}, and Pliant takes one "
                f"serial arm. Name the link at its end, as in --tip {ends[0]} or --tip {ends[1]}."
            )
        links += branches
    return links


def _depth(link: Link) -> int:
    return sum(each.joint is not None and each.joint.kind == "revolute" for each in link.ancestry())


def _farthest(link: Link) -> Link:
    return max(link.subtree(), key=_depth)


def _is_loose(link: Link) -> bool:
    """Whether it is an object that lies about in a scene."""
    return bool(link.joint and link.joint.kind == "free" and not link.next_moving())


def _is_finger(link: Link, wrist: Link, count: int) -> bool:
    assert link.joint
    names = [link.joint.name, *(each.name for each in link.ancestry()[len(wrist.ancestry()) :])]
    is_named = any(map(_GRIPPER.search, names)) and not (
        count == 1 and link.next_moving() and not link.joint.is_coupled
    )
    is_paired = count > 1 and any(
        each.joint and (each.joint.kind == "prismatic" or each.joint.is_coupled) for each in wrist.next_moving()
    )
    reach = max(np.linalg.norm(each.pose[:3, 3] - wrist.pose[:3, 3]) for each in link.subtree())
    return bool((is_named or is_paired) and reach < _GRIPPER_REACH)
