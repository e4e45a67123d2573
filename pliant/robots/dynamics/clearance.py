"""How near an arm's shapes come to the floor and to each other."""

import math
from typing import NamedTuple

import numpy as np

from pliant.core.types import Array, Indices
from pliant.core.validation import InputError
from pliant.robots.arm import Arm
from pliant.robots.dynamics.surface_points import joint_frames
from pliant.robots.geometry import BASE_LINK
from pliant.robots.rigid_body import transform_points

_TOOL_RADIUS = 0.03  # m, of a ball at the tool point, in case the payload has no shapes
_MAX_BALLS_PER_SHAPE = 30
_LINKS_NEAR_FLOOR = 2  # the first links, which are always near it
_POSTURES_PER_CHUNK = 32  # bounds the memory that a long path takes


class Clearance:
    """The distances from an arm to the floor and between its links.

    Each shape is covered by balls along its axis, which errs on the safe side. Two links are checked against each other
    unless they are neighbours, or are within twice `margin` (m) at the home posture, like the links of a wrist.

    Attributes:
        links: (balls,) the link that each ball moves with, in ascending order from BASE_LINK.
        radii: (balls,) in m.
        centres: (balls, 3) in m, each in the joint frame of its link.
        may_meet_floor: (balls,) whether the ball is checked against the floor. The first two links are not.
        pairs: (2, pairs) the balls that are checked against each other.
    """

    def __init__(self, arm: Arm, margin: float) -> None:
        if not arm.robot.shapes:
            raise InputError(f"The {arm.robot.name}'s file has no shapes, so no motion can be checked for collisions.")
        self._arm = arm
        balls = sorted(_covering_balls(arm), key=lambda ball: ball.link)
        self.links = np.array([ball.link for ball in balls])
        self.radii = np.array([ball.radius for ball in balls])
        self.centres = np.array([ball.centre for ball in balls])
        self.may_meet_floor = self.links >= min(_LINKS_NEAR_FLOOR, arm.joint_count - 1)
        self.pairs = self._pairs_to_check(margin)

    def min_distances(self, path: Array) -> tuple[float, float]:
        """The smallest distance (m) to the floor z = 0, and that between links, over postures (samples, joints)."""
        to_floor = math.inf
        between_links = math.inf
        for start in range(0, len(path), _POSTURES_PER_CHUNK):
            centres = self._centres_in_base(path[start : start + _POSTURES_PER_CHUNK])
            heights = centres[..., 2] - self.radii
            to_floor = min(to_floor, heights[:, self.may_meet_floor].min())
            between_links = min(between_links, self._gaps(centres, self.pairs).min(initial=math.inf))
        return float(to_floor), float(between_links)

    def _pairs_to_check(self, margin: float) -> Indices:
        """All pairs of balls (2, pairs) whose links are neither neighbours nor close at the home posture."""
        has_link_between = self.links[:, None] + 1 < self.links
        pairs = np.array(np.nonzero(has_link_between))
        at_home = self._centres_in_base(np.array([self._arm.robot.home]))
        is_close = self._gaps(at_home, pairs)[0] < 2 * margin

        # One close pair of balls exempts all the balls of those two links.
        first_link, second_link = self.links[pairs] - BASE_LINK
        size = self._arm.joint_count + 1
        links_are_close = np.zeros((size, size), dtype=bool)
        links_are_close[first_link[is_close], second_link[is_close]] = True
        return np.ascontiguousarray(pairs[:, ~links_are_close[first_link, second_link]])

    def _centres_in_base(self, path: Array) -> Array:
        """The balls' centres in the base frame, (postures, balls, 3)."""
        base = np.broadcast_to(np.eye(4), (len(path), 1, 4, 4))
        base_and_joints = np.concatenate([base, joint_frames(self._arm, path)], axis=1)
        frames = base_and_joints[:, self.links - BASE_LINK]
        return np.asarray(np.einsum("pkab,kb->pka", frames[..., :3, :3], self.centres) + frames[..., :3, 3])

    def _gaps(self, centres: Array, pairs: Indices) -> Array:
        """The distance (m) between the surfaces of each pair of balls, (postures, pairs)."""
        first, second = pairs
        offsets = centres.take(first, axis=1) - centres.take(second, axis=1)
        distances = np.sqrt(np.einsum("pka,pka->pk", offsets, offsets))
        return np.asarray(distances - self.radii[first] - self.radii[second])


class _Ball(NamedTuple):
    """A ball that moves with a link."""

    link: int
    radius: float  # m
    centre: Array  # (3,) m, in the link's joint frame


def _covering_balls(arm: Arm) -> list[_Ball]:
    balls = [_Ball(arm.joint_count - 1, _TOOL_RADIUS, arm.tool_frame[:3, 3])]
    for link, shape, frame in arm.shapes:
        num_balls = 2 + int(math.dist(shape.start, shape.end) / shape.radius)  # at most a radius apart
        along_axis = np.linspace(shape.start, shape.end, min(num_balls, _MAX_BALLS_PER_SHAPE))
        balls += [_Ball(link, shape.radius, centre) for centre in transform_points(frame, along_axis)]
    return balls
