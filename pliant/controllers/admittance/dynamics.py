"""The kernels of the admittance law M·a + B·v + K·x = F, where x is the offset from the reference.

The offset is a shift and a rotation in base axes; v, F and the gains are in the compliance frame.
"""

import math

from pliant.core.types import Array, Flags, Pose, Quaternion, Record, Records, Vector, record_type
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import cho_solve, cholesky, clip, copy_into
from pliant.numerics.se3 import (
    IDENTITY,
    UNIT_VECTORS,
    ZERO,
    add,
    displaced,
    displacement,
    inverse,
    multiply,
    norm,
    normalised,
    pose_of,
    put_pose,
    put_vector,
    rotate,
    rotation_between,
    scale,
    vector_at,
)

MASS, DAMPING, STIFFNESS = 0, 1, 2  # along the second axis of the gains (arms, 3, 6, 6)

# The rotational spring grows with the angle up to here, then fades to zero at 180°, where the shortest
# way back changes sides.
SPRING_PEAK = math.radians(150)

LAW = record_type(frame=4, turns_with_tool=bool, free=6, threshold=6, own_threshold=bool, soft=bool, max_speed=6)
STATE = record_type(offset=7, reference=7, frame=4, velocity=6, wrench=6, guided=bool)


@kernel
def _turned(rotation: Quaternion, linear: Vector, angular: Vector, out: Array) -> None:
    put_vector(out, 0, rotate(rotation, linear))
    put_vector(out, 3, rotate(rotation, angular))


@kernel
def _quaternion(array: Array) -> Quaternion:
    return array[0], array[1], array[2], array[3]


@kernel
def _target(state: Record) -> Pose:
    offset = pose_of(state.offset)
    reference = pose_of(state.reference)
    return add(reference[0], offset[0]), multiply(offset[1], reference[1])


@kernel
def _move_offset(state: Record, step: Array) -> None:
    frame = _quaternion(state.frame)
    shift = rotate(frame, vector_at(step, 0))
    turn = rotate(frame, vector_at(step, 3))
    position, rotation = displaced(pose_of(state.offset), shift, turn)
    put_pose(state.offset, (position, normalised(rotation)))


@kernel
def sense(
    laws: Records,
    states: Records,
    dt: float,
    restart: Flags,
    references: Array,
    reached: Array,
    wrenches: Array,
    thresholds: Array,
    scratch: Array,
) -> None:
    """Give up what the limits refused last tick, and pass the wrench through the dead band."""
    law = laws[0]
    for i in range(len(states)):
        state = states[i]
        if restart[i]:
            put_pose(state.offset, (ZERO, IDENTITY))
            copy_into(state.reference, references[i])
            for axis in range(6):
                state.velocity[axis] = 0.0
        else:
            _unwind(law, state, pose_of(reached[i]), dt, scratch)
        frame = _target(state)[1] if law.turns_with_tool else _quaternion(law.frame)
        state.frame[0], state.frame[1], state.frame[2], state.frame[3] = frame
        _turned(inverse(frame), vector_at(wrenches[i], 0), vector_at(wrenches[i], 3), state.wrench)
        state.guided = False
        for axis in range(6):
            threshold = law.threshold[axis] if law.own_threshold else _threshold_along(frame, axis, thresholds[i])
            wrench = state.wrench[axis]
            passes = law.free[axis] > 0.0 and abs(wrench) > threshold
            state.wrench[axis] = wrench - law.soft * math.copysign(threshold, wrench) if passes else 0.0
            state.guided |= passes


@kernel
def _threshold_along(frame: Quaternion, axis: int, thresholds: Array) -> float:
    """An estimator's thresholds are in base axes: combine them for an axis of the compliance frame."""
    x, y, z = rotate(frame, UNIT_VECTORS[axis % 3])
    along_x, along_y, along_z = vector_at(thresholds, 3 * (axis // 3))
    return norm((x * along_x, y * along_y, z * along_z))


@kernel
def _unwind(law: Record, state: Record, reached: Pose, dt: float, refused: Array) -> None:
    """Anti-windup: on the free axes, the offset becomes what was commanded, and no speed is stored up."""
    shift, turn = displacement(_target(state), reached)
    _turned(inverse(_quaternion(state.frame)), shift, turn, refused)
    for axis in range(6):
        refused[axis] *= law.free[axis]
        velocity = state.velocity[axis]
        state.velocity[axis] = clip(velocity + refused[axis] / dt, min(velocity, 0.0), max(velocity, 0.0))
    _move_offset(state, refused)


@kernel
def integrate(
    laws: Records,
    states: Records,
    gains: Array,
    dt: float,
    references: Array,
    previous: Array,
    targets: Array,
    stretch: Array,
    impulse: Array,
    matrix: Array,
) -> None:
    """(M + dt·B + dt²·K)·v⁺ = M·v + dt·(F - K·x): backward Euler, which is stable for all gains."""
    law = laws[0]
    for i in range(len(states)):
        state = states[i]
        put_pose(previous[i], _target(state))
        spring_deflection(state, stretch)
        for row in range(6):
            impulse[row] = dt * state.wrench[row]
            for k in range(6):
                free = law.free[row] * law.free[k]
                mass = gains[i, MASS, row, k]
                stiffness = gains[i, STIFFNESS, row, k]
                impulse[row] += free * (mass * state.velocity[k] - dt * stiffness * stretch[k])
                matrix[row, k] = free * (mass + dt * gains[i, DAMPING, row, k] + dt**2 * stiffness)
            matrix[row, row] += 1.0 - law.free[row]
        cholesky(matrix)
        cho_solve(matrix, impulse)
        for axis in range(6):
            state.velocity[axis] = clip(impulse[axis], -law.max_speed[axis], law.max_speed[axis])
            impulse[axis] = dt * state.velocity[axis]
        _move_offset(state, impulse)
        copy_into(state.reference, references[i])
        put_pose(targets[i], _target(state))


@kernel
def spring_deflection(state: Record, stretch: Array) -> None:
    """Write the x on which the spring acts."""
    shift, rotation = pose_of(state.offset)
    _turned(inverse(_quaternion(state.frame)), shift, _spring_angle(rotation), stretch)


@kernel
def _spring_angle(rotation: Quaternion) -> Vector:
    turn = rotation_between(IDENTITY, rotation)
    angle = norm(turn)
    if angle <= SPRING_PEAK:
        return turn
    return scale(SPRING_PEAK * (math.pi - angle) / (math.pi - SPRING_PEAK) / angle, turn)
