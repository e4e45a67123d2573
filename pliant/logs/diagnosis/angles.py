"""Joint angles that are wrapped into one turn, that have run on for several turns, or that are in degrees."""

import math
from typing import NamedTuple, Self

import numpy as np

from pliant.core.types import Array, Flags
from pliant.robots.robot import Robot

TURN = 2 * math.pi  # rad
DEGREE = math.pi / 180  # rad
RANGE_SLACK = 0.5  # rad beyond a joint's range that still passes for that joint

_TURN_IN_DEGREES = 360.0
_MIN_WRAP = 5 / 6  # of a turn; the rest is what a fast joint may travel between the samples of a slow log
_ROUNDING = 1.001  # times a turn is still one turn


class Extent(NamedTuple):
    """The lowest and the highest position of each joint in a log. Each has the shape (..., joints)."""

    lowest: Array
    highest: Array

    @classmethod
    def of(cls, q: Array) -> Self:
        return cls(q.min(axis=0), q.max(axis=0))

    @property
    def exceeds_a_turn(self) -> Flags:
        """Which joints get further from zero than radians usually do."""
        return np.asarray(np.maximum(-self.lowest, self.highest) > TURN + RANGE_SLACK)

    def is_outside(self, robot: Robot, slack: float = RANGE_SLACK) -> Flags:
        """Which joints leave the robot's range by more than `slack` (rad)."""
        is_below = self.lowest < robot.per_joint(robot.limits.lower) - slack
        is_above = self.highest > robot.per_joint(robot.limits.upper) + slack
        return np.asarray(is_below | is_above)

    def missing_turns(self, robot: Robot) -> Array:
        """The whole turns that bring each wrapped joint back into its range: -1 or 1, and 0 for any other joint."""
        may_be_wrapped = self.is_outside(robot) & ~self.exceeds_a_turn
        turns = np.zeros(may_be_wrapped.shape)
        for turn in (-1, 1):
            shifted = Extent(self.lowest + turn * TURN, self.highest + turn * TURN)
            turns[may_be_wrapped & ~shifted.is_outside(robot, slack=0.0)] = turn
        return turns

    def is_impossible(self, robot: Robot) -> Flags:
        """Which joints are outside their range, and are neither wrapped nor endless."""
        return np.asarray(self.is_outside(robot) & ~may_be_endless(robot) & (self.missing_turns(robot) == 0))


def may_be_endless(robot: Robot) -> Flags:
    """Which joints have a range of a whole turn or more. A robot file gives an endless joint such a range."""
    span = robot.per_joint(robot.limits.upper) - robot.per_joint(robot.limits.lower)
    return np.asarray(span * _ROUNDING >= TURN)


def unwrap(q: Array) -> list[int]:
    """Take the jumps of a whole turn out of `q` (samples, joints), in place, and return the joints that had any.

    A joint counts as wrapped if it stays within one turn and jumps by nearly all of it, in radians or in degrees.
    """
    wrapped = []
    for j, angles in enumerate(q.T):
        largest_jump = np.abs(np.diff(angles)).max()
        for turn in (TURN, _TURN_IN_DEGREES):
            if largest_jump > _MIN_WRAP * turn and np.ptp(angles) < _ROUNDING * turn:
                angles[:] = np.unwrap(angles, period=turn)
                if np.abs(angles).max() > turn:  # as when a joint near zero starts at just under a turn
                    angles -= turn * np.round(np.median(angles) / turn)
                wrapped.append(j)
                break
    return wrapped


def align_turns(q_ref: Array, q: Array) -> None:
    """Shift set-points by whole turns, in place, so that each lies next to its position. Both are (samples, joints)."""
    for set_points, angles in zip(q_ref.T, q.T, strict=True):
        set_points -= TURN * np.round((set_points - angles) / TURN)
