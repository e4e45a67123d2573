"""A hand on the tool, at the physics rate.

The hand is a mass. The person's arm pulls it toward an intended pose with a spring and a damper, and a
much stiffer grip ties it to the tool point. Moments come from a rotational spring and damper alone.
"""

import math
from collections.abc import Mapping

import numpy as np

from pliant.core.types import Pose, Record, Records, Vector, record_type
from pliant.numerics.jit import kernel
from pliant.numerics.se3 import (
    ZERO,
    add,
    displaced,
    displacement,
    pose_of,
    put_vector,
    rotation_between,
    scale,
    subtract,
    vector_at,
)

MAX_STIFFNESS = 20_000.0  # N/m; beyond it the grip would need a shorter physics step
_LEAST_GRIP_STIFFNESS = 20_000.0
_GRIP_RATIO = 5.0
_GRIP_DAMPING_RATIO = 0.3

# What the task asks of the hand at one instant: where to be, how firmly to hold (0 to 1), and a further
# wrench to apply at the tool point whatever the arm does.
INTENT = record_type(pose=7, grip=float, wrench=6)
HAND = record_type(
    **dict.fromkeys(("mass", "stiffness", "damping", "grip_stiffness", "grip_damping"), float),
    **dict.fromkeys(("turn_stiffness", "turn_damping", "grip"), float),
    position=3,
    velocity=3,
    wrench=6,
    applied=6,
)


def set_hand(hand: Record, person: Mapping[str, float]) -> None:
    """Set a hand that holds nothing. A person's `stiffness` (N/m) is what the tool feels: arm and grip in series."""
    mass = person["mass"]
    stiffness = person["stiffness"]
    damping = person["damping"]
    grip = max(_LEAST_GRIP_STIFFNESS, _GRIP_RATIO * stiffness)
    in_series = 1 / (1 - stiffness / grip)
    hand.mass = mass
    hand.stiffness = stiffness * in_series
    hand.damping = damping * in_series**2
    hand.grip_stiffness = grip
    hand.grip_damping = 2 * _GRIP_DAMPING_RATIO * math.sqrt(grip * mass)
    hand.turn_stiffness = person["turn_stiffness"]
    hand.turn_damping = person["turn_damping"]
    hand.grip = 0.0


def no_intents(count: int) -> Records:
    """Intents (arms, 2): at the start of the coming tick, and at its end."""
    intents = np.zeros((count, 2), INTENT)
    intents["pose"][..., 3] = 1
    return intents


@kernel
def pull(
    hand: Record, intents: Records, phase: float, dt: float, step: float, tool: Pose, twist: tuple[Vector, Vector]
) -> None:
    """Advance the hand one physics step, at `phase` (0 to 1) of the tick, and set its wrench on the tool."""
    start = intents[0]
    end = intents[1]
    if hand.grip == 0.0:  # it arrives moving with the tool
        put_vector(hand.position, 0, tool[0])
        put_vector(hand.velocity, 0, twist[0])
    hand.grip = start.grip + phase * (end.grip - start.grip)
    shift, turn = displacement(pose_of(start.pose), pose_of(end.pose))
    wanted = displaced(pose_of(start.pose), scale(phase, shift), scale(phase, turn))
    position = vector_at(hand.position, 0)
    velocity = vector_at(hand.velocity, 0)

    force = _spring(hand.grip_stiffness, subtract(position, tool[0]), hand.grip_damping, subtract(velocity, twist[0]))
    lag = rotation_between(tool[1], wanted[1])
    slip = subtract(scale(1.0 / dt, turn), twist[1])
    moment = _spring(hand.turn_stiffness, lag, hand.turn_damping, slip)
    put_vector(hand.wrench, 0, scale(hand.grip, force))
    put_vector(hand.wrench, 3, scale(hand.grip, moment))

    muscle = _spring(
        hand.stiffness, subtract(wanted[0], position), hand.damping, subtract(scale(1.0 / dt, shift), velocity)
    )
    velocity = add(velocity, scale(step / hand.mass, subtract(muscle, force)))
    put_vector(hand.velocity, 0, velocity)
    put_vector(hand.position, 0, add(position, scale(step, velocity)))


@kernel
def felt_stiffness(hand: Record) -> float:
    """Of the arm and the grip in series (N/m); zero if there is no person."""
    return hand.stiffness * hand.grip_stiffness / max(hand.stiffness + hand.grip_stiffness, 1e-9)


@kernel
def let_go(hand: Record) -> None:
    hand.grip = 0.0
    put_vector(hand.wrench, 0, ZERO)
    put_vector(hand.wrench, 3, ZERO)


@kernel
def _spring(stiffness: float, stretch: Vector, damping: float, speed: Vector) -> Vector:
    return add(scale(stiffness, stretch), scale(damping, speed))
