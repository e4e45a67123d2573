"""A person's moves: grasp the tool, take it along a minimum-jerk path, hold it, and let go."""

from dataclasses import dataclass

import numpy as np

from pliant.core.types import Array, Record, Records, Values, Vector, record_type
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import clip, copy_into
from pliant.numerics.se3 import (
    displaced,
    displacement,
    dot,
    norm,
    pose_of,
    put_pose,
    put_vector,
    scale,
    vector_at,
)

GRIP_TIME = 0.1  # s to close or to open the hand
EASING = 0.3  # share of their strength over which a person slows to a halt
MAX_MOVES = 8

_MOVE = record_type(start=float, duration=float, release=float, shift=3, turn=3, progress=float, grasp=6)
_MOVER = record_type(stiffness=float, turn_stiffness=float, strength=float, turn_strength=float)


@dataclass(frozen=True)
class Move:
    """Times are in s. `shift` (m) and `turn` (rad) are in base axes, on top of the reference's own motion."""

    start: float
    duration: float
    hold: float
    shift: Values = (0.0, 0.0, 0.0)
    turn: Values = (0.0, 0.0, 0.0)


class Moves:
    """The moves of one person per arm. They keep to the clock, but advance only while they have strength left."""

    def __init__(self, count: int) -> None:
        self._moves = np.zeros((count, MAX_MOVES), _MOVE)
        self._movers = np.zeros(count, _MOVER)

    def plan(self, i: int, moves: list[Move], person: dict[str, float]) -> None:
        self._moves[i] = 0
        self._moves[i]["start"] = np.inf
        for slot, move in zip(self._moves[i], moves, strict=False):
            slot.start = move.start
            slot.duration = move.duration
            slot.shift = move.shift
            slot.turn = move.turn
            slot.release = move.start + GRIP_TIME + move.duration + move.hold
        self._movers[i] = tuple(person[name] for name in _MOVER.names or ())

    def intend(self, times: Array, dt: float, before: Array, after: Array, poses: Array, intents: Records) -> None:
        """Set the intents at `times`, a tick ahead of the true `poses`, as the reference goes `before` → `after`."""
        _intend(self._moves, self._movers, times, dt, before, after, poses, intents)


@kernel
def minimum_jerk(progress: float) -> float:
    """10·s³ - 15·s⁴ + 6·s⁵, for s clipped to [0, 1]."""
    s = clip(progress, 0.0, 1.0)
    return s**3 * (10.0 - 15.0 * s + 6.0 * s**2)


def random_direction(rng: np.random.Generator) -> Array:
    direction = rng.standard_normal(3)
    return np.asarray(direction / np.linalg.norm(direction))


@kernel
def _intend(
    all_moves: Records,
    movers: Records,
    times: Array,
    dt: float,
    before: Array,
    after: Array,
    poses: Array,
    intents: Records,
) -> None:
    for i in range(len(times)):
        start = intents[i, 0]
        end = intents[i, 1]
        tool = pose_of(poses[i])
        copy_into(start.pose, end.pose)
        start.grip = end.grip
        end.grip = 0.0
        for move in all_moves[i]:
            if not move.start < times[i] < move.release + GRIP_TIME + dt:
                continue
            if start.grip == 0.0:  # take hold of the tool wherever it is
                shift, turn = displacement(pose_of(before[i]), tool)
                put_vector(move.grasp, 0, shift)
                put_vector(move.grasp, 3, turn)
                put_pose(start.pose, tool)
            if times[i] > move.start + GRIP_TIME:
                move.progress += dt / move.duration * _pace(move, movers[i], displacement(tool, pose_of(start.pose)))
            grasped = displaced(pose_of(after[i]), vector_at(move.grasp, 0), vector_at(move.grasp, 3))
            share = minimum_jerk(move.progress)
            put_pose(
                end.pose,
                displaced(grasped, scale(share, vector_at(move.shift, 0)), scale(share, vector_at(move.turn, 0))),
            )
            end.grip = minimum_jerk(min(times[i] - move.start, move.release + GRIP_TIME - times[i]) / GRIP_TIME)


@kernel
def _pace(move: Record, mover: Record, lead: tuple[Vector, Vector]) -> float:
    """1 while the push is easy, falling to 0 as the arm's spring, along the move, reaches the person's strength."""
    shift = vector_at(move.shift, 0)
    turn = vector_at(move.turn, 0)
    pushing = mover.stiffness * dot(lead[0], shift) / max(norm(shift), 1e-9) / mover.strength
    twisting = mover.turn_stiffness * dot(lead[1], turn) / max(norm(turn), 1e-9) / mover.turn_strength
    return spare_strength(max(pushing, twisting))


@kernel
def spare_strength(effort: float) -> float:
    """1 while an effort, as a share of the person's strength, is easy; 0 once it takes all of that."""
    return clip((1.0 - effort) / EASING, 0.0, 1.0)
