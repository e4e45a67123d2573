"""What an agent observes of its admittance: asinh(signal/unit), clipped to ±BOUND, and then its last action."""

import math

from pliant.controllers.admittance.dynamics import spring_deflection
from pliant.core.types import Array, Flags, Record, Records, record_type
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import clip, copy_into
from pliant.numerics.se3 import dot, inverse, norm, put_vector, rotate, scale, subtract, vector_at

OBSERVATION_BOUND = 8.0
# The units of the signals, for translation and for rotation.
FORCE = (4.0, 0.3)
SPEED = (0.05, 0.15)
ACCELERATION = (0.5, 1.5)
DISTANCE = (0.03, 0.1)
DAMPING_UNIT = (50.0, 1.0)
QUICK_TIME, SLOW_TIME, LONG_TIME = 0.04, 0.15, 0.8  # s over which signals are smoothed
_VECTOR_SHARE = 0.25  # the vectors in the law's axes are scaled down, as they matter least

SIGNALS = (
    *(f"{vector}_{axis}" for vector in ("wrench", "velocity") for axis in "xyz"),
    *("speed", "recent_speed", "speeding", "recent_speeding", "push", "push_along", "push_across", "push_rising"),
    *("estimate", "estimate_along", "shaking", "guard_damping"),
)
SPRING_SIGNALS = ("offset", "push_outward", "speed_outward")
MEMORY = record_type(quick_velocity=6, slow_velocity=6, quick_wrench=6, slow_wrench=6, speed=2, shaking=2)


@kernel
def observe(
    memories: Records,
    states: Records,
    guards: Records,
    dt: float,
    has_spring: bool,
    restart: Flags,
    estimates: Array,
    actions: Array,
    observations: Array,
    stretch: Array,
    estimate: Array,
) -> None:
    width = (observations.shape[1] - actions.shape[1]) // 2
    for i in range(len(states)):
        state = states[i]
        frame = states[i].frame
        spring_deflection(state, stretch)
        for part in range(2):
            into_frame = inverse((frame[0], frame[1], frame[2], frame[3]))
            put_vector(estimate, 3 * part, rotate(into_frame, vector_at(estimates[i], 3 * part)))
            row = observations[i, part * width : (part + 1) * width]
            _remember(memories[i], state, estimate, part, dt, restart[i])
            _describe(memories[i], state, estimate, stretch, guards[i].floor[part], part, has_spring, row)
            for k in range(width):
                row[k] = clip(math.asinh(row[k]), -OBSERVATION_BOUND, OBSERVATION_BOUND) * (
                    _VECTOR_SHARE if k < 6 else 1.0
                )
        copy_into(observations[i, 2 * width :], actions[i])


@kernel
def _remember(memory: Record, state: Record, estimate: Array, part: int, dt: float, restarts: bool) -> None:
    kept = 0.0 if restarts else 1.0
    for k in range(3 * part, 3 * part + 3):
        memory.quick_velocity[k] = _smoothed(kept * memory.quick_velocity[k], state.velocity[k], dt, QUICK_TIME)
        memory.slow_velocity[k] = _smoothed(kept * memory.slow_velocity[k], state.velocity[k], dt, SLOW_TIME)
        memory.quick_wrench[k] = _smoothed(kept * memory.quick_wrench[k], estimate[k], dt, QUICK_TIME)
        memory.slow_wrench[k] = _smoothed(kept * memory.slow_wrench[k], estimate[k], dt, SLOW_TIME)
    change = norm(subtract(vector_at(estimate, 3 * part), vector_at(memory.quick_wrench, 3 * part)))
    memory.shaking[part] = _smoothed(kept * memory.shaking[part], change, dt, LONG_TIME)
    memory.speed[part] = _smoothed(kept * memory.speed[part], norm(vector_at(state.velocity, 3 * part)), dt, LONG_TIME)


@kernel
def _smoothed(before: float, signal: float, dt: float, time: float) -> float:
    return before + dt / (time + dt) * (signal - before)


@kernel
def _describe(
    memory: Record,
    state: Record,
    estimate: Array,
    stretch: Array,
    floor: float,
    part: int,
    has_spring: bool,
    row: Array,
) -> None:
    """Write `SIGNALS` and `SPRING_SIGNALS`, in their units. `along` is the direction of motion, fading at rest."""
    start = 3 * part
    velocity = scale(1.0 / SPEED[part], vector_at(state.velocity, start))
    push = vector_at(state.wrench, start)
    push = scale(1.0 / FORCE[part], push)
    whole = scale(1.0 / FORCE[part], vector_at(estimate, start))
    along = scale(1.0 / (norm(velocity) + 0.1), velocity)
    put_vector(row, 0, whole)
    put_vector(row, 3, velocity)
    speed = norm(vector_at(state.velocity, start))
    row[6] = norm(velocity)
    row[7] = memory.speed[part] / SPEED[part]
    row[8] = (speed - norm(vector_at(memory.quick_velocity, start))) / QUICK_TIME / ACCELERATION[part]
    row[9] = (speed - norm(vector_at(memory.slow_velocity, start))) / SLOW_TIME / ACCELERATION[part]
    row[10] = norm(push)
    row[11] = dot(push, along)
    row[12] = norm(subtract(push, scale(row[11], along)))
    rise = subtract(vector_at(memory.quick_wrench, start), vector_at(memory.slow_wrench, start))
    row[13] = 2.0 * dot(rise, along) / FORCE[part]
    row[14] = norm(whole)
    row[15] = dot(whole, along)
    row[16] = 4.0 * memory.shaking[part] / FORCE[part]
    row[17] = floor / DAMPING_UNIT[part]
    if has_spring:
        offset = scale(1.0 / DISTANCE[part], vector_at(stretch, start))
        outward = scale(1.0 / (norm(offset) + 0.1), offset)
        row[18] = norm(offset)
        row[19] = dot(push, outward)
        row[20] = dot(velocity, outward)
