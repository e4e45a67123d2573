"""How near an arm's shapes come to the floor and to each other."""

import math

import numpy as np

from pliant.core.checks import InputError
from pliant.core.types import Array
from pliant.robots.arm import Arm
from pliant.robots.surface import joint_frames


class Clearance:
    """Each shape is covered by balls along its axis, which errs on the safe side.

    Two links are checked unless they are neighbours, or already within twice `margin` (m) at the home posture,
    like the links of a wrist. Likewise for the floor, which the first two links are always near.
    """

    def __init__(self, arm: Arm, margin: float) -> None:
        frames, last = [np.eye(4), *arm.link_frames], arm.joint_count - 1
        shapes = [(shape.link, shape, frames[shape.link + 1]) for shape in arm.robot.shapes]
        shapes += [(last, shape, arm.face) for shape in arm.payload.shapes]
        balls = [(last, 0.03, *arm.chain[-1, :3])]  # the tool point, in case the payload has no shapes
        for link, shape, frame in shapes:
            count = 2 + int(math.dist(shape.start, shape.end) / shape.radius)
            centres = np.linspace(shape.start, shape.end, min(count, 30)) @ frame[:3, :3].T + frame[:3, 3]
            balls += [(link, shape.radius, *centre) for centre in centres]
        if not arm.robot.shapes:
            raise InputError(f"The {arm.robot.name}'s file has no shapes, so no motion can be checked for collisions.")
        table = np.array(balls)
        self._arm, self._links, self._radii, self._centres = arm, table[:, 0].astype(int), table[:, 1], table[:, 2:]
        self._pairs = np.nonzero(self._links[:, None] + 1 < self._links)
        link_pairs = self._links[self._pairs[0]] * 100 + self._links[self._pairs[1]]
        touching = link_pairs[self._gaps(self._placed(np.array(arm.robot.home))) < 2 * margin]
        self._pairs = tuple(balls_of[~np.isin(link_pairs, touching)] for balls_of in self._pairs)

    def least(self, path: Array) -> tuple[float, float]:
        """The least distance (m) to the floor, and between links, along postures (samples, joints)."""
        floor = own = math.inf
        for q in path:
            centres = self._placed(q)
            floor = min(floor, (centres[:, 2] - self._radii)[self._links >= min(2, self._links.max())].min())
            own = min(own, self._gaps(centres).min(initial=math.inf))
        return float(floor), float(own)

    def _placed(self, q: Array) -> Array:
        frames = np.vstack([np.eye(4)[None], joint_frames(self._arm, q)])[self._links + 1]
        return np.asarray(np.einsum("kab,kb->ka", frames[:, :3, :3], self._centres) + frames[:, :3, 3])

    def _gaps(self, centres: Array) -> Array:
        first, second = self._pairs
        return np.asarray(
            np.linalg.norm(centres[first] - centres[second], axis=1) - self._radii[first] - self._radii[second]
        )
