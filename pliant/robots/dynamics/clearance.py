"""How near an arm's shapes come to the floor and to each other."""

import math

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.robots.arm import Arm
from pliant.robots.dynamics.surface_points import joint_frames

_AT_ONCE = 32  # postures


class Clearance:
    """Each shape is covered by balls along its axis, which errs on the safe side.

    Two links are checked unless they are neighbours, or already within twice `margin` (m) at the home posture,
    like the links of a wrist. Likewise for the floor, which the first two links are always near.
    """

    def __init__(self, arm: Arm, margin: float) -> None:
        frames = [np.eye(4), *arm.link_frames]
        last = arm.joint_count - 1
        shapes = [(shape.link, shape, frames[shape.link + 1]) for shape in arm.robot.shapes]
        shapes += [(last, shape, arm.payload_mount) for shape in arm.payload.shapes]
        balls = [(last, 0.03, *arm.chain[-1, :3])]  # the tool point, in case the payload has no shapes
        for link, shape, frame in shapes:
            count = 2 + int(math.dist(shape.start, shape.end) / shape.radius)
            centres = np.linspace(shape.start, shape.end, min(count, 30)) @ frame[:3, :3].T + frame[:3, 3]
            balls += [(link, shape.radius, *centre) for centre in centres]
        if not arm.robot.shapes:
            raise InputError(f"The {arm.robot.name}'s file has no shapes, so no motion can be checked for collisions.")
        table = np.array(sorted(balls, key=lambda ball: ball[0]))
        self._arm = arm
        self.links = table[:, 0].astype(int)
        self.radii, self.centres = table[:, 1].copy(), table[:, 2:].copy()  # in the frames of their joints
        self.may_meet_floor = self.links >= min(2, last)
        self.pairs = np.array(np.nonzero(self.links[:, None] + 1 < self.links))
        link_pairs = self.links[self.pairs[0]] * 100 + self.links[self.pairs[1]]
        touching = link_pairs[self._gaps(self._placed(np.array([arm.robot.home])))[0] < 2 * margin]
        self.pairs = np.ascontiguousarray(self.pairs[:, ~np.isin(link_pairs, touching)])

    def least(self, path: Array) -> tuple[float, float]:
        """The least distance (m) to the floor, and between links, along postures (samples, joints)."""
        floor = own = math.inf
        for start in range(0, len(path), _AT_ONCE):
            centres = self._placed(path[start : start + _AT_ONCE])
            floor = min(floor, (centres[..., 2] - self.radii)[:, self.may_meet_floor].min())
            own = min(own, self._gaps(centres).min(initial=math.inf))
        return float(floor), float(own)

    def _placed(self, path: Array) -> Array:
        """The balls' centres in the base frame, shape (postures, balls, 3)."""
        base = np.broadcast_to(np.eye(4), (len(path), 1, 4, 4))
        frames = np.concatenate([base, joint_frames(self._arm, path)], axis=1)[:, self.links + 1]
        return np.asarray(np.einsum("pkab,kb->pka", frames[..., :3, :3], self.centres) + frames[..., :3, 3])

    def _gaps(self, centres: Array) -> Array:
        first, second = self.pairs
        apart = centres.take(first, axis=1) - centres.take(second, axis=1)
        return np.asarray(np.sqrt(np.einsum("pka,pka->pk", apart, apart)) - self.radii[first] - self.radii[second])
