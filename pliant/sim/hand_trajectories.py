"""A person's moves: grasp the tool, take it along a minimum-jerk path, hold it, and let go.

During a move, the pose that the hand intends is the task's reference, displaced twice:

    intent = reference + offset at the grasp + minimum_jerk(progress)·move

The progress advances at 1/duration while the move is easy, and stalls as the effort nears the person's strength. The
grasp and the release keep to the clock regardless.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pliant.core.types import Array, Pose, Record, Records, Values, record_type
from pliant.numerics.jit import bind, kernel
from pliant.numerics.linalg import clip, copy_into
from pliant.numerics.se3 import displaced, displacement, dot, norm, pose_of, put_pose, put_vector, scale, vector_at

GRIP_TIME = 0.1  # s to close or to open the hand
EASING = 0.3  # a person slows to a halt over this last fraction of their strength
MAX_MOVES = 8  # per episode

_MOVE = record_type(
    start=float,  # s: when the hand begins to close; infinite in an unused slot
    duration=float,  # s
    release=float,  # s: when the hand begins to open
    translation=3,  # m
    rotvec=3,  # rad
    progress=float,  # 0 at the start of the path, and 1 at its end
    grasp_translation=3,  # m from the reference to the tool, when the hand took hold
    grasp_rotvec=3,  # rad, likewise
)
_PERSON = record_type(
    stiffness=float,  # N/m
    turn_stiffness=float,  # Nm/rad
    strength=float,  # N
    turn_strength=float,  # Nm
)


@dataclass(frozen=True)
class Move:
    """One grasp of the tool, and where the person takes it. The motion adds to that of the task's reference.

    Attributes:
        start: When the hand begins to close, in s since the episode began.
        duration: How long the path takes if the arm yields easily, in s.
        hold: How long the hand stays closed after that, in s.
        translation: The translation, in m in base axes. Shape (3,). Default zero.
        rotvec: The rotation vector, in rad in base axes. Shape (3,). Default zero.
    """

    start: float
    duration: float
    hold: float
    translation: Values = (0.0, 0.0, 0.0)
    rotvec: Values = (0.0, 0.0, 0.0)


class Moves:
    """The planned moves of one person per arm. `intend` turns them into the intents of `pliant.sim.hand`."""

    def __init__(self, num_arms: int) -> None:
        self._plans = _Plans(moves=np.zeros((num_arms, MAX_MOVES), _MOVE), people=np.zeros(num_arms, _PERSON))
        self._intend = bind(_intend, self._plans)

    def plan(self, i: int, moves: list[Move], person: Mapping[str, float]) -> None:
        """Replace the moves of arm i's person. Any beyond MAX_MOVES are ignored."""
        slots = self._plans.moves[i]
        slots[:] = 0
        slots["start"] = np.inf
        for slot, move in zip(slots, moves, strict=False):
            slot.start = move.start
            slot.duration = move.duration
            slot.release = move.start + GRIP_TIME + move.duration + move.hold
            slot.translation = move.translation
            slot.rotvec = move.rotvec

        mover = self._plans.people[i]
        mover.stiffness = person["stiffness"]
        mover.turn_stiffness = person["turn_stiffness"]
        mover.strength = person["strength"]
        mover.turn_strength = person["turn_strength"]

    def update_intents(
        self, times: Array, dt: float, before: Array, after: Array, poses: Array, intents: Records
    ) -> None:
        """Set the intents for the coming tick. The arrays go to a bound kernel, so they must be C-contiguous.

        Args:
            times: (arms,) the time at the end of the tick, in s.
            dt: The length of the tick, in s.
            before: (arms, 7) the reference pose at the start of the tick.
            after: (arms, 7) the reference pose at its end.
            poses: (arms, 7) the true pose of the tool at its start.
            intents: (arms, 2) the intents of the last tick, which are overwritten.
        """
        self._intend(times, dt, before, after, poses, intents)


def random_direction(rng: np.random.Generator) -> Array:
    """A unit vector (3,), uniform on the sphere."""
    direction = rng.standard_normal(3)
    return np.asarray(direction / np.linalg.norm(direction))


@kernel
def minimum_jerk(progress: float) -> float:
    """10·s³ - 15·s⁴ + 6·s⁵, where s is the progress clipped to [0, 1]."""
    s = clip(progress, 0.0, 1.0)
    return s**3 * (10.0 - 15.0 * s + 6.0 * s**2)


@kernel
def strength_reserve(effort: float) -> float:
    """The pace that a person keeps under an effort, which is a fraction of their strength.

    The pace is 1 up to an effort of 1 - EASING, and falls linearly to 0 at an effort of 1.
    """
    return clip((1.0 - effort) / EASING, 0.0, 1.0)


class _Plans(NamedTuple):
    """What each arm's person will do, and how far they have got."""

    moves: Records  # (arms, MAX_MOVES) of _MOVE
    people: Records  # (arms,) of _PERSON


@kernel
def _intend(
    plans: _Plans, times: Array, dt: float, before: Array, after: Array, poses: Array, intents: Records
) -> None:
    for i in range(len(times)):
        time = times[i]
        tool = pose_of(poses[i])

        # This tick starts where the last one ended. It ends with the hand open, unless a move is under way.
        start = intents[i, 0]
        end = intents[i, 1]
        copy_into(start.pose, end.pose)
        start.grip = end.grip
        end.grip = 0.0

        for move in plans.moves[i]:
            fully_open = move.release + GRIP_TIME
            if not move.start < time < fully_open + dt:
                continue

            if start.grip == 0.0:  # take hold of the tool wherever it is
                translation, rotvec = displacement(pose_of(before[i]), tool)
                put_vector(move.grasp_translation, 0, translation)
                put_vector(move.grasp_rotvec, 0, rotvec)
                put_pose(start.pose, tool)

            if time > move.start + GRIP_TIME:
                effort = _effort(move, plans.people[i], tool, pose_of(start.pose))
                move.progress += dt / move.duration * strength_reserve(effort)

            put_pose(end.pose, _pose_on_path(move, pose_of(after[i])))
            end.grip = minimum_jerk(min(time - move.start, fully_open - time) / GRIP_TIME)


@kernel
def _effort(move: Record, person: Record, tool: Pose, intended: Pose) -> float:
    """The pull of the person's spring along the move, as a fraction of their strength.

    Force and moment each give a fraction, and the larger counts.
    """
    lead_translation, lead_rotvec = displacement(tool, intended)
    translation = vector_at(move.translation, 0)
    rotvec = vector_at(move.rotvec, 0)
    force = person.stiffness * dot(lead_translation, translation) / max(norm(translation), 1e-9)
    moment = person.turn_stiffness * dot(lead_rotvec, rotvec) / max(norm(rotvec), 1e-9)
    return max(force / person.strength, moment / person.turn_strength)


@kernel
def _pose_on_path(move: Record, reference: Pose) -> Pose:
    grasp = displaced(reference, vector_at(move.grasp_translation, 0), vector_at(move.grasp_rotvec, 0))
    fraction = minimum_jerk(move.progress)
    translation = scale(fraction, vector_at(move.translation, 0))
    rotvec = scale(fraction, vector_at(move.rotvec, 0))
    return displaced(grasp, translation, rotvec)
