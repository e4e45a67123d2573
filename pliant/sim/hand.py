"""A person's hand on the tool, at the physics rate.

The hand is a point mass at x. The person's arm is a spring and a damper that pull it toward an intended position x_d. A
much stiffer grip ties it to the tool point x_t:

    f_arm    = stiffness·(x_d - x) + damping·(x_d' - x')
    f_grip   = grip_stiffness·(x - x_t) + grip_damping·(x' - x_t')
    mass·x'' = f_arm - f_grip

In rotation the hand has no inertia. A spring and a damper join the intended orientation R_d to the tool's, R_t:

    m = turn_stiffness·log(R_d·R_tᵀ) + turn_damping·(ω_d - ω_t)

The tool receives the wrench grip·[f_grip; m] at the tool point, where `grip` goes from 0 to 1 as the hand closes. All
vectors are in base axes.
"""

import math
from collections.abc import Mapping

import numpy as np

from pliant.core.types import Pose, Record, Records, Vector, record_type
from pliant.numerics.jit import kernel
from pliant.numerics.se3 import (
    IDENTITY,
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

MAX_STIFFNESS = 20_000.0  # N/m, of a person; beyond it the grip would need a shorter physics step
_MIN_GRIP_STIFFNESS = 20_000.0  # N/m
_GRIP_STIFFNESS_RATIO = 5.0  # the grip is at least this many times as stiff as the person
_GRIP_DAMPING_RATIO = 0.3  # of the hand's mass on the grip's spring

# What a task asks of the hand at one instant.
INTENT = record_type(
    pose=7,  # x_d in m, then R_d as a quaternion
    grip=float,  # from 0, open, to 1, closed
    wrench=6,  # N and Nm: a scripted wrench, which acts at the tool point whatever the arm and the hand do
)
HAND = record_type(
    # The parameters
    mass=float,  # kg
    stiffness=float,  # N/m, of the person's arm
    damping=float,  # Ns/m, of the person's arm
    grip_stiffness=float,  # N/m
    grip_damping=float,  # Ns/m
    turn_stiffness=float,  # Nm/rad
    turn_damping=float,  # Nms/rad
    # The state
    grip=float,  # from 0, open, to 1, closed
    position=3,  # m: x
    velocity=3,  # m/s: x'
    wrench=6,  # N and Nm: of the hand on the tool
    scripted_wrench=6,  # N and Nm: the intents' wrench at this instant
)


def set_hand(hand: Record, person: Mapping[str, float]) -> None:
    """Give a hand a person's parameters, and open it.

    A person's `stiffness` and `damping` are what the tool meets in slow motion, through the arm and the grip in series.
    The arm alone is therefore made stiffer.
    """
    grip_stiffness = max(_MIN_GRIP_STIFFNESS, _GRIP_STIFFNESS_RATIO * person["stiffness"])
    series_correction = 1 / (1 - person["stiffness"] / grip_stiffness)
    hand.mass = person["mass"]
    hand.stiffness = person["stiffness"] * series_correction
    hand.damping = person["damping"] * series_correction**2
    hand.grip_stiffness = grip_stiffness
    hand.grip_damping = 2 * _GRIP_DAMPING_RATIO * math.sqrt(grip_stiffness * person["mass"])
    hand.turn_stiffness = person["turn_stiffness"]
    hand.turn_damping = person["turn_damping"]
    hand.grip = 0.0


def no_intents(num_arms: int) -> Records:
    """Intents (arms, 2) that leave the tool alone. Each arm has one for the start of a tick, and one for its end."""
    intents = np.zeros((num_arms, 2), INTENT)
    intents["pose"][..., 3:] = IDENTITY
    return intents


@kernel
def step_hand(
    hand: Record, intents: Records, phase: float, dt: float, step: float, tool: Pose, twist: tuple[Vector, Vector]
) -> None:
    """Advance the hand by one physics step, and set its wrench on the tool.

    Args:
        hand: A HAND record.
        intents: (2,) the intents at the start and the end of the tick, between which the hand's goal moves steadily.
        phase: How much of the tick has passed, from 0 to 1.
        dt: The length of the tick, in s.
        step: The length of the physics step, in s.
        tool: The tool's pose.
        twist: The tool's linear and angular velocity.
    """
    start = intents[0]
    end = intents[1]
    x_t, R_t = tool
    v_t, omega_t = twist

    if hand.grip == 0.0:  # the hand arrives moving with the tool
        put_vector(hand.position, 0, x_t)
        put_vector(hand.velocity, 0, v_t)
    hand.grip = start.grip + phase * (end.grip - start.grip)
    x = vector_at(hand.position, 0)
    v = vector_at(hand.velocity, 0)

    start_pose = pose_of(start.pose)
    translation, rotvec = displacement(start_pose, pose_of(end.pose))
    x_d, R_d = displaced(start_pose, scale(phase, translation), scale(phase, rotvec))
    v_d = scale(1.0 / dt, translation)
    omega_d = scale(1.0 / dt, rotvec)

    f_arm = _spring_damper(hand.stiffness, subtract(x_d, x), hand.damping, subtract(v_d, v))
    f_grip = _spring_damper(hand.grip_stiffness, subtract(x, x_t), hand.grip_damping, subtract(v, v_t))
    m = _spring_damper(hand.turn_stiffness, rotation_between(R_t, R_d), hand.turn_damping, subtract(omega_d, omega_t))
    put_vector(hand.wrench, 0, scale(hand.grip, f_grip))
    put_vector(hand.wrench, 3, scale(hand.grip, m))

    # Semi-implicit Euler, as MuJoCo integrates the arm.
    v_next = add(v, scale(step / hand.mass, subtract(f_arm, f_grip)))
    put_vector(hand.velocity, 0, v_next)
    put_vector(hand.position, 0, add(x, scale(step, v_next)))


@kernel
def series_stiffness(hand: Record) -> float:
    """The stiffness (N/m) of the person's arm and the grip in series. It is zero if there is no person."""
    return hand.stiffness * hand.grip_stiffness / max(hand.stiffness + hand.grip_stiffness, 1e-9)


@kernel
def let_go(hand: Record) -> None:
    hand.grip = 0.0
    put_vector(hand.wrench, 0, ZERO)
    put_vector(hand.wrench, 3, ZERO)


@kernel
def _spring_damper(stiffness: float, deflection: Vector, damping: float, velocity: Vector) -> Vector:
    return add(scale(stiffness, deflection), scale(damping, velocity))
