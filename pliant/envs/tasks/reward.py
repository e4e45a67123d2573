"""The reward, and what counts as a failed episode.

The reward of a tick of dt seconds is minus a cost per second, integrated over the tick:

    reward = -dt·min(WORST_COST, effort + (1 - grip)·error + task_cost)
    effort = (F² + C²) / FORCE_SCALE² + (M / MOMENT_SCALE)²
    error  = d / DISTANCE_SCALE + θ / ANGLE_SCALE

F and M are the hand's force and moment, and C is the force of the fixture on the arm. The grip goes from 0 for an
open hand to 1 for a closed one. The tool is a distance d and an angle θ from the task's goal. So the arm should
yield while it is held, and be at its goal otherwise. The task sets the goal and `task_cost`.

A tick that fails is charged the worst cost for itself and for all the ticks that were left, so failing never pays:

    reward = -dt·WORST_COST·(1 + ticks_left)

Both depend on the true motion alone, and on whether the supervisor has stopped the arm.
"""

from typing import NamedTuple

from pliant.core.types import Array, Flags, Indices
from pliant.numerics.jit import kernel
from pliant.numerics.se3 import displacement, norm, pose_of, vector_at

# The weights. Each is the amount that costs 1 per second.
FORCE_SCALE = 20.0  # N
MOMENT_SCALE = 2.0  # Nm
DISTANCE_SCALE = 0.1  # m
ANGLE_SCALE = 0.4  # rad
WORST_COST = 30.0  # per second

# An episode fails at any of these, or at the task's floor.
MAX_FORCE = 400.0  # N, of the hand or of the fixture
MAX_DISTANCE = 0.8  # m from the goal
MAX_OVERSPEED = 1.5  # times a joint's speed limit


class Objective(NamedTuple):
    """What the task and the robot ask for."""

    goals: Array  # (arms, 7) poses
    task_cost: Array  # (arms,) per second
    floor: float  # m, the height that the tool must stay above
    speed_limits: Array  # (joints,) in rad/s


class TrueState(NamedTuple):
    """The arms at the end of the tick."""

    tool_poses: Array  # (arms, 7)
    dq: Array  # (arms, joints) in rad/s
    hand_wrenches: Array  # (arms, 6) in N and Nm
    contact_forces: Array  # (arms, 3) in N
    grips: Array  # (arms,)
    faults: Indices  # (arms,) not zero once the supervisor has stopped the arm


@kernel
def score(objective: Objective, state: TrueState, dt: float, ticks_left: Array, rewards: Array, failed: Flags) -> None:
    """Write `rewards` and `failed` for the tick just simulated. They and `ticks_left` have shape (arms,)."""
    for i in range(len(rewards)):
        force = norm(vector_at(state.hand_wrenches[i], 0))
        moment = norm(vector_at(state.hand_wrenches[i], 3))
        contact_force = norm(vector_at(state.contact_forces[i], 0))
        translation, rotvec = displacement(pose_of(objective.goals[i]), pose_of(state.tool_poses[i]))
        distance = norm(translation)
        height = state.tool_poses[i, 2]

        # Each comparison is false for NaN, so a simulation that has diverged fails too.
        is_within_limits = (
            force < MAX_FORCE
            and contact_force < MAX_FORCE
            and distance < MAX_DISTANCE
            and height > objective.floor
            and _is_within_speed_limits(state.dq[i], objective.speed_limits)
        )
        failed[i] = not is_within_limits or state.faults[i] != 0

        if failed[i]:
            cost = WORST_COST * (1.0 + ticks_left[i])
        else:
            effort = (force**2 + contact_force**2) / FORCE_SCALE**2 + (moment / MOMENT_SCALE) ** 2
            error = distance / DISTANCE_SCALE + norm(rotvec) / ANGLE_SCALE
            cost = min(WORST_COST, effort + (1.0 - state.grips[i]) * error + objective.task_cost[i])
        rewards[i] = -dt * cost


@kernel
def _is_within_speed_limits(dq: Array, speed_limits: Array) -> bool:
    is_within = True
    for j in range(len(dq)):
        is_within = is_within and abs(dq[j]) < MAX_OVERSPEED * speed_limits[j]
    return is_within
