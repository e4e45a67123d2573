"""The reward, and what counts as a failed episode. Both depend on the true motion alone, or on a stop."""

from pliant.core.types import Array, Flags, Indices
from pliant.numerics.jit import kernel
from pliant.numerics.se3 import displacement, norm, pose_of, vector_at

FORCE_UNIT, MOMENT_UNIT = 20.0, 2.0  # N and Nm of effort that cost 1 per second
DISTANCE_UNIT, ANGLE_UNIT = 0.1, 0.4  # m and rad off the goal that cost 1 per second
WORST_COST = 30.0  # per second

MAX_FORCE, MAX_DISTANCE, MAX_OVERSPEED = 400.0, 0.8, 1.5  # N; m; times a joint's speed limit


@kernel
def score(
    dt: float,
    floor: float,
    ticks_left: Array,
    max_speed: Array,
    faults: Indices,
    goals: Array,
    task_cost: Array,
    poses: Array,
    dq: Array,
    wrenches: Array,
    contacts: Array,
    grips: Array,
    rewards: Array,
    failed: Flags,
) -> None:
    """reward = -dt·min(WORST_COST, effort + (1 - grip)·error + surcharge).

    A failure is charged the worst cost for all the time that was left, so failing never pays.
    """
    for i in range(len(rewards)):
        force = norm(vector_at(wrenches[i], 0))
        moment = norm(vector_at(wrenches[i], 3))
        shift, turn = displacement(pose_of(goals[i]), pose_of(poses[i]))
        contact = norm(vector_at(contacts[i], 0))
        effort = (force**2 + contact**2) / FORCE_UNIT**2 + (moment / MOMENT_UNIT) ** 2
        error = norm(shift) / DISTANCE_UNIT + norm(turn) / ANGLE_UNIT
        sound = force < MAX_FORCE and contact < MAX_FORCE  # False for NaN
        sound = sound and norm(shift) < MAX_DISTANCE and poses[i, 2] > floor and faults[i] == 0
        for j in range(len(max_speed)):
            sound = sound and abs(dq[i, j]) < MAX_OVERSPEED * max_speed[j]
        failed[i] = not sound
        cost = min(WORST_COST, effort + (1.0 - grips[i]) * error + task_cost[i])
        rewards[i] = -dt * (cost if sound else WORST_COST * (1.0 + ticks_left[i]))
