"""What an agent observes of its admittance law.

The observation has the `Signals` of translation, then those of rotation, and then the last action. Where the agent sets
a spring, `SpringSignals` follow each `Signals`. The names and the order of their fields are part of the policy file.

A signal is divided by its unit, and observed as asinh(signal/unit) within ±OBSERVATION_BOUND. Vectors are in the
compliance frame. A pair of constants is for translation and for rotation, and `group` (0 or 1) says which applies.
"""

import math
from typing import NamedTuple

from pliant.controllers.admittance.dynamics import compliance_frame, spring_deflection
from pliant.core.types import Array, Flags, Record, Records, Vector, record_type
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import clip, copy_into
from pliant.numerics.se3 import dot, inverse, norm, rotate, scale, subtract, vector_at

OBSERVATION_BOUND = 8.0
COMPONENT_WEIGHT = 0.25  # the components of the wrench and the velocity are scaled down, as they matter least
DIRECTION_SOFTENING = 0.1  # units added to a vector's length, so that its direction fades out near zero

WRENCH_UNIT = (4.0, 0.3)  # N and Nm
SPEED_UNIT = (0.05, 0.15)  # m/s and rad/s
ACCELERATION_UNIT = (0.5, 1.5)  # m/s² and rad/s²
DISTANCE_UNIT = (0.03, 0.1)  # m and rad
DAMPING_UNIT = (50.0, 1.0)  # Ns/m and Nms/rad

# The time constants of the first-order filters.
FAST_TIME = 0.04  # s
SLOW_TIME = 0.15  # s
LONG_TIME = 0.8  # s


class Signals(NamedTuple):
    """One group's signals, each in its unit. w is the estimated wrench, and F and v are the law's."""

    wrench_x: float  # w
    wrench_y: float
    wrench_z: float
    velocity_x: float  # v
    velocity_y: float
    velocity_z: float
    speed: float  # |v|
    recent_speed: float  # |v|, filtered over LONG_TIME
    speeding: float  # the rate of |v| over FAST_TIME
    recent_speeding: float  # the rate of |v| over SLOW_TIME
    push: float  # |F|, which is what has passed the dead band
    push_along: float  # F along the motion
    push_across: float  # the size of F across the motion
    push_rising: float  # twice the recent rise of w along the motion
    estimate: float  # |w|
    estimate_along: float  # w along the motion
    shaking: float  # four times the recent unsteadiness of w
    guard_damping: float  # the guard's floor under the damping


class SpringSignals(NamedTuple):
    """One group's further signals where the agent sets a spring. x is the spring's deflection."""

    offset: float  # |x|
    push_outward: float  # F along x
    speed_outward: float  # v along x


NUM_COMPONENTS = Signals._fields.index("speed")  # the signals before this one are components of vectors

FILTER_STATE = record_type(
    fast_velocity=3,  # v, filtered over FAST_TIME
    slow_velocity=3,  # v, filtered over SLOW_TIME
    fast_wrench=3,  # w, likewise
    slow_wrench=3,
    recent_speed=float,  # |v|, filtered over LONG_TIME
    unsteadiness=float,  # |w - fast_wrench|, filtered over LONG_TIME
)


class ObservedLaw(NamedTuple):
    """The state of the law that an agent steers."""

    states: Records  # (arms,) `dynamics.STATE`
    guards: Records  # (arms,) `GUARD_STATE`, all zero without a guard
    actions: Array  # (arms, actions) those last taken
    has_spring: bool  # whether the agent sets the stiffness


def signal_names(has_spring: bool) -> tuple[str, ...]:
    """The names of one group's signals, in the order of the observation."""
    return Signals._fields + SpringSignals._fields if has_spring else Signals._fields


@kernel
def observe(
    law: ObservedLaw, filters: Records, dt: float, x: Array, observations: Array, episode_start: Flags, wrenches: Array
) -> None:
    """Advance the `filters` (arms, 2), and write `observations` (arms, values).

    `wrenches` (arms, 6) are the estimates, in base axes. `x` (6,) is scratch.
    """
    for i in range(len(observations)):
        state = law.states[i]
        observation = observations[i]
        from_base = inverse(compliance_frame(state))
        spring_deflection(state, x)

        written = 0
        for group in range(2):
            w = rotate(from_base, vector_at(wrenches[i], 3 * group))
            F = vector_at(state.wrench, 3 * group)
            v = vector_at(state.velocity, 3 * group)
            _update_filters(filters[i, group], w, v, dt, episode_start[i])

            signals = _signals(filters[i, group], w, F, v, law.guards[i].floor[group], group)
            for k in range(len(signals)):
                weight = COMPONENT_WEIGHT if k < NUM_COMPONENTS else 1.0
                observation[written] = weight * _compress(signals[k])
                written += 1

            if law.has_spring:
                for signal in _spring_signals(vector_at(x, 3 * group), F, v, group):
                    observation[written] = _compress(signal)
                    written += 1

        copy_into(observation[written:], law.actions[i])


@kernel
def _signals(filtered: Record, w: Vector, F: Vector, v: Vector, damping_floor: float, group: int) -> Signals:
    wrench = scale(1.0 / WRENCH_UNIT[group], w)
    push = scale(1.0 / WRENCH_UNIT[group], F)
    velocity = scale(1.0 / SPEED_UNIT[group], v)
    along = _soft_direction(velocity)

    push_along = dot(push, along)
    wrench_rise = subtract(vector_at(filtered.fast_wrench, 0), vector_at(filtered.slow_wrench, 0))
    fast_speed_rate = (norm(v) - norm(vector_at(filtered.fast_velocity, 0))) / FAST_TIME
    slow_speed_rate = (norm(v) - norm(vector_at(filtered.slow_velocity, 0))) / SLOW_TIME
    return Signals(
        wrench_x=wrench[0],
        wrench_y=wrench[1],
        wrench_z=wrench[2],
        velocity_x=velocity[0],
        velocity_y=velocity[1],
        velocity_z=velocity[2],
        speed=norm(velocity),
        recent_speed=filtered.recent_speed / SPEED_UNIT[group],
        speeding=fast_speed_rate / ACCELERATION_UNIT[group],
        recent_speeding=slow_speed_rate / ACCELERATION_UNIT[group],
        push=norm(push),
        push_along=push_along,
        push_across=norm(subtract(push, scale(push_along, along))),
        push_rising=2.0 * dot(wrench_rise, along) / WRENCH_UNIT[group],
        estimate=norm(wrench),
        estimate_along=dot(wrench, along),
        shaking=4.0 * filtered.unsteadiness / WRENCH_UNIT[group],
        guard_damping=damping_floor / DAMPING_UNIT[group],
    )


@kernel
def _spring_signals(x: Vector, F: Vector, v: Vector, group: int) -> SpringSignals:
    offset = scale(1.0 / DISTANCE_UNIT[group], x)
    push = scale(1.0 / WRENCH_UNIT[group], F)
    velocity = scale(1.0 / SPEED_UNIT[group], v)
    outward = _soft_direction(offset)
    return SpringSignals(offset=norm(offset), push_outward=dot(push, outward), speed_outward=dot(velocity, outward))


@kernel
def _update_filters(filtered: Record, w: Vector, v: Vector, dt: float, from_zero: bool) -> None:
    for k in range(3):
        filtered.fast_velocity[k] = _low_pass(filtered.fast_velocity[k], v[k], FAST_TIME, dt, from_zero)
        filtered.slow_velocity[k] = _low_pass(filtered.slow_velocity[k], v[k], SLOW_TIME, dt, from_zero)
        filtered.fast_wrench[k] = _low_pass(filtered.fast_wrench[k], w[k], FAST_TIME, dt, from_zero)
        filtered.slow_wrench[k] = _low_pass(filtered.slow_wrench[k], w[k], SLOW_TIME, dt, from_zero)
    deviation = norm(subtract(w, vector_at(filtered.fast_wrench, 0)))
    filtered.unsteadiness = _low_pass(filtered.unsteadiness, deviation, LONG_TIME, dt, from_zero)
    filtered.recent_speed = _low_pass(filtered.recent_speed, norm(v), LONG_TIME, dt, from_zero)


@kernel
def _low_pass(last_output: float, signal: float, time_constant: float, dt: float, from_zero: bool) -> float:
    output = 0.0 if from_zero else last_output
    return output + dt / (time_constant + dt) * (signal - output)


@kernel
def _soft_direction(vector: Vector) -> Vector:
    return scale(1.0 / (norm(vector) + DIRECTION_SOFTENING), vector)


@kernel
def _compress(signal: float) -> float:
    return clip(math.asinh(signal), -OBSERVATION_BOUND, OBSERVATION_BOUND)
