"""One tick of the admittance law M·x'' + B·x' + K·x = F.

It is (45) of Huang et al., *Variable Parameter Admittance Control of Robot Based on a Virtual Force/Torque Sensor*.

Poses. The task gives a *reference* pose (p_ref, R_ref). The law adds an *offset* (Δp, ΔR), in base axes. The sum is
the *target* (p_ref + Δp, ΔR·R_ref), which inverse kinematics then follows.

Frames. The *compliance frame* has the orientation R_c, which is either fixed or that of the last target. The gains M,
B and K, the deflection x, the velocity v = x' and the wrench F are all in its axes, so v turns with the frame. Each has
six axes: x, y and z for translation, then x, y and z for rotation about the tool point. An axis is free or locked.
v is the velocity of the offset, so it leaves out the reference's own motion.

A tick of length dt has these steps. `begin_tick` makes the first two, and `integrate` the others.

1. Anti-windup. Limits may have kept the last command from its target, by e = reached - target. On the free axes, the
   offset moves by e, and v changes by e/dt, but only toward zero. At the start of an episode, the offset and v are
   set to zero instead. Then R_c is updated.
2. Dead band. With the estimated wrench w and the threshold θ, F = 0 on an axis that is locked or has |w| ≤ θ.
   Elsewhere F = w - θ·sign(w) if the dead band is soft, and F = w if it is hard.
3. Backward Euler, on the free axes: (M + dt·B + dt²·K)·v⁺ = M·v + dt·(F - K·x). Here x = R_cᵀ·(Δp, log ΔR), with the
   angle faded beyond 150°. Unlike the explicit (49)-(50) of Huang et al., this is stable for every positive definite
   M and every positive semi-definite B and K.
4. Speed limit. Each axis of v⁺ is clipped to ±max_speed, as in their Algorithm 1.
5. The offset moves, their (51): Δp ← Δp + dt·R_c·v⁺[:3] and ΔR ← exp(dt·R_c·v⁺[3:])·ΔR.

The gains are chosen between steps 2 and 3, so that a variable law can see this tick's F.
"""

import math
from typing import NamedTuple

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

# Gains have the shape (arms, 3, 6, 6). These index the second axis.
MASS = 0  # kg, and kg m²
DAMPING = 1  # Ns/m, and Nms/rad
STIFFNESS = 2  # N/m, and Nm/rad

SPRING_PEAK_ANGLE = math.radians(150)  # rad at which the rotational spring is strongest

STATE = record_type(
    offset=7,  # Δp in m, then ΔR as a quaternion
    reference=7,  # the reference pose that the last target was built on
    frame=4,  # R_c, as a quaternion
    velocity=6,  # v, in m/s and rad/s
    wrench=6,  # F, in N and Nm: what has passed the dead band
    is_pushed=bool,  # whether any axis has passed the dead band
)


class Axes(NamedTuple):
    """The compliance frame, and how the tool may move in it."""

    fixed_frame: Quaternion  # R_c, unless it follows the tool
    follows_tool: bool
    is_free: Flags  # (6,)
    max_speed: Array  # (6,) m/s and rad/s


class DeadBand(NamedTuple):
    """How a small wrench is kept from moving the tool."""

    threshold: Array  # (6,) θ in N and Nm, unless it is the estimator's
    uses_estimator_threshold: bool
    is_soft: bool


class Targets(NamedTuple):
    """The law's output: tool poses in the base frame, as x y z qw qx qy qz."""

    previous: Array  # (arms, 7) where this tick's motion starts: the last target, after anti-windup
    current: Array  # (arms, 7) where it ends


class Work(NamedTuple):
    """Scratch for `integrate`."""

    x: Array  # (6,) the spring's deflection
    lhs: Array  # (6, 6) M + dt·B + dt²·K, and then its Cholesky factor
    rhs: Array  # (6,) M·v + dt·(F - K·x), and then v⁺
    motion: Array  # (6,) dt·v⁺


class Inputs(NamedTuple):
    """What the law is told at each tick. Poses and wrenches are in base axes."""

    episode_start: Flags  # (arms,)
    reference: Array  # (arms, 7)
    reached: Array  # (arms, 7) the tool pose of the last joint command, after its limits; not a measurement
    wrench: Array  # (arms, 6) the estimated wrench on the tool, about the tool point, in N and Nm
    threshold: Array  # (arms, 6) the estimator's threshold, in N and Nm


@kernel
def begin_tick(axes: Axes, dead_band: DeadBand, dt: float, states: Records, error: Array, inputs: Inputs) -> None:
    """Steps 1 and 2 for every arm. `error` (6,) is scratch for e."""
    for i in range(len(states)):
        state = states[i]
        if inputs.episode_start[i]:
            _reset(state, inputs.reference[i])
        else:
            apply_antiwindup(state, pose_of(inputs.reached[i]), axes.is_free, dt, error)

        frame = _target(state)[1] if axes.follows_tool else axes.fixed_frame
        for k in range(4):
            state.frame[k] = frame[k]

        apply_dead_band(state, dead_band, axes.is_free, inputs.wrench[i], inputs.threshold[i])


@kernel
def apply_antiwindup(state: Record, reached: Pose, is_free: Flags, dt: float, error: Array) -> None:
    """Step 1: give up the motion that the limits refused, and store up no speed. `error` (6,) receives e."""
    translation, rotvec = displacement(_target(state), reached)  # reached - target, in base axes
    _to_compliance_frame(state, translation, rotvec, error)
    for axis in range(6):
        if is_free[axis]:
            v = state.velocity[axis]
            state.velocity[axis] = clip(v + error[axis] / dt, min(v, 0.0), max(v, 0.0))
        else:
            error[axis] = 0.0
    _move_offset(state, error)


@kernel
def apply_dead_band(state: Record, dead_band: DeadBand, is_free: Flags, wrench: Array, thresholds: Array) -> None:
    """Step 2: set F from the estimator's `wrench` and `thresholds`, which are (6,) in base axes."""
    _to_compliance_frame(state, vector_at(wrench, 0), vector_at(wrench, 3), state.wrench)
    state.is_pushed = False
    for axis in range(6):
        if dead_band.uses_estimator_threshold:
            threshold = _threshold_along(compliance_frame(state), axis, thresholds)
        else:
            threshold = dead_band.threshold[axis]

        w = state.wrench[axis]
        if is_free[axis] and abs(w) > threshold:
            state.is_pushed = True
            if dead_band.is_soft:
                state.wrench[axis] = w - math.copysign(threshold, w)
        else:
            state.wrench[axis] = 0.0


@kernel
def integrate(
    axes: Axes, dt: float, states: Records, targets: Targets, work: Work, gains: Array, references: Array
) -> None:
    """Steps 3 to 5 for every arm. `gains` is (arms, 3, 6, 6), and `references` is (arms, 7)."""
    for i in range(len(states)):
        state = states[i]
        put_pose(targets.previous[i], _target(state))

        spring_deflection(state, work.x)
        _backward_euler_system(state, gains[i], work.x, axes.is_free, dt, work.lhs, work.rhs)
        cholesky(work.lhs)
        cho_solve(work.lhs, work.rhs)
        v_next = work.rhs  # solved in place

        for axis in range(6):
            state.velocity[axis] = clip(v_next[axis], -axes.max_speed[axis], axes.max_speed[axis])
            work.motion[axis] = dt * state.velocity[axis]
        _move_offset(state, work.motion)

        copy_into(state.reference, references[i])
        put_pose(targets.current[i], _target(state))


@kernel
def _backward_euler_system(
    state: Record, gains: Array, x: Array, is_free: Flags, dt: float, lhs: Array, rhs: Array
) -> None:
    """Write lhs·v⁺ = rhs of step 3. The row of a locked axis says v⁺ = 0, since its F is zero."""
    for row in range(6):
        rhs[row] = dt * state.wrench[row]
        for column in range(6):
            if is_free[row] and is_free[column]:
                M = gains[MASS, row, column]
                B = gains[DAMPING, row, column]
                K = gains[STIFFNESS, row, column]
                lhs[row, column] = M + dt * B + dt**2 * K
                rhs[row] += M * state.velocity[column] - dt * K * x[column]
            else:
                lhs[row, column] = 1.0 if row == column else 0.0


@kernel
def spring_deflection(state: Record, x: Array) -> None:
    """Write the deflection x (6,) that the spring acts on, in m and rad.

    Its rotation is the rotation vector of ΔR up to SPRING_PEAK_ANGLE. From there it fades linearly to zero at 180°,
    where the shortest way back changes sides and the spring's moment would otherwise jump.
    """
    translation, rotation = pose_of(state.offset)
    rotvec = rotation_between(IDENTITY, rotation)
    angle = norm(rotvec)
    if angle > SPRING_PEAK_ANGLE:
        faded_angle = SPRING_PEAK_ANGLE * (math.pi - angle) / (math.pi - SPRING_PEAK_ANGLE)
        rotvec = scale(faded_angle / angle, rotvec)
    _to_compliance_frame(state, translation, rotvec, x)


@kernel
def compliance_frame(state: Record) -> Quaternion:
    """R_c, which turns a vector from the compliance frame into base axes."""
    return state.frame[0], state.frame[1], state.frame[2], state.frame[3]


@kernel
def _to_compliance_frame(state: Record, linear: Vector, angular: Vector, out: Array) -> None:
    """out = (R_cᵀ·linear, R_cᵀ·angular)."""
    from_base = inverse(compliance_frame(state))
    put_vector(out, 0, rotate(from_base, linear))
    put_vector(out, 3, rotate(from_base, angular))


@kernel
def _threshold_along(frame: Quaternion, axis: int, thresholds: Array) -> float:
    """θ on a compliance axis: each base axis' threshold is projected on it, and they add in squares."""
    direction = rotate(frame, UNIT_VECTORS[axis % 3])
    in_base = vector_at(thresholds, 0 if axis < 3 else 3)
    return norm((direction[0] * in_base[0], direction[1] * in_base[1], direction[2] * in_base[2]))


@kernel
def _target(state: Record) -> Pose:
    """(p_ref + Δp, ΔR·R_ref)."""
    translation, rotation = pose_of(state.offset)
    position, orientation = pose_of(state.reference)
    return add(position, translation), multiply(rotation, orientation)


@kernel
def _move_offset(state: Record, motion: Array) -> None:
    """Add a translation and a rotation vector, given as (6,) in the compliance frame, to the offset."""
    frame = compliance_frame(state)
    translation = rotate(frame, vector_at(motion, 0))
    rotvec = rotate(frame, vector_at(motion, 3))
    position, rotation = displaced(pose_of(state.offset), translation, rotvec)
    put_pose(state.offset, (position, normalised(rotation)))


@kernel
def _reset(state: Record, reference: Array) -> None:
    """Put the tool at rest on the reference."""
    put_pose(state.offset, (ZERO, IDENTITY))
    copy_into(state.reference, reference)
    for axis in range(6):
        state.velocity[axis] = 0.0
