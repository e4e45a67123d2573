"""Joint velocities that keep within a `Safety`: its speeds, its workspace, its floor and the arm's own body."""

from typing import NamedTuple

import numpy as np

from pliant.controllers.motion.jerk_limiter import max_stopping_speed
from pliant.core.types import Array, Flags, Indices, Pose, Vector, any_of
from pliant.numerics.jit import bind, kernel
from pliant.numerics.se3 import (
    IDENTITY,
    ZERO,
    add,
    compose,
    displacement,
    dot,
    norm,
    pose_of,
    put_vector,
    rotate,
    subtract,
    vector_at,
)
from pliant.robots.arm import Arm
from pliant.robots.dynamics.clearance import Clearance
from pliant.robots.dynamics.kinematics import next_frame, tool_poses
from pliant.robots.safety import Safety

DECELERATION = 1.0  # m/s², with which a boundary is approached
REACTION_TIME = 0.06  # s
RESERVE_SPEED_FRACTION = 0.95  # of each speed limit, with `reserve`
RESERVE_DISTANCE = 0.005  # m from each boundary, with `reserve`
PAIR_MARGIN = 0.1  # m beyond a generous stopping distance, within which two balls are checked


class Limits(NamedTuple):
    """The fields of `Safety` that have these names, less any reserve."""

    speed: float  # m/s
    turn_speed: float  # rad/s
    joint_speed: float  # rad/s
    workspace: float  # m
    floor: float  # m
    clearance: float  # m


class Balls(NamedTuple):
    """The balls that cover the arm, in the order of their links: see `Clearance`."""

    links: Indices  # (balls,)
    radii: Array  # (balls,) m
    centres: Array  # (balls, 3) m, each in the frame of its joint
    may_meet_floor: Flags  # (balls,)
    pairs: Indices  # (2, pairs) the balls that may meet each other


class Work(NamedTuple):
    """Scratch for a trial step of one arm."""

    q_after: Array  # (joints,)
    before: Array  # (balls, 3) the balls' centres in the base frame
    after: Array  # (balls, 3)


class SafetyLimiter:
    """Scales all joint velocities of an arm alike, so the tool stops on its path. Motion away from a boundary is free.

    Args:
        arm: The nominal model.
        safety: The limits.
        num_arms: The size of the batch.
        dt: The length of a tick, in s.
        reserve: Whether to keep a little within each limit, so that a supervisor behind has nothing to correct.

    Attributes:
        centres: The centres (arms, 3) of the workspaces, in m in the base frame.
    """

    def __init__(self, arm: Arm, safety: Safety, num_arms: int, dt: float, *, reserve: bool = False) -> None:
        self.centres = np.zeros((num_arms, 3))
        self._chain = arm.chain
        self._fixed_centre = safety.centre

        fraction = RESERVE_SPEED_FRACTION if reserve else 1.0
        margin = RESERVE_DISTANCE if reserve else 0.0
        limits = Limits(
            speed=fraction * safety.speed,
            turn_speed=fraction * safety.turn_speed,
            joint_speed=fraction * safety.joint_speed,
            workspace=safety.workspace - margin,
            floor=float(safety.floor),
            clearance=safety.clearance + margin,
        )
        body = Clearance(arm, safety.clearance)
        balls = Balls(body.links, body.radii, body.centres, body.may_meet_floor, body.pairs)
        shape = balls.centres.shape
        work = Work(q_after=np.zeros(arm.joint_count), before=np.zeros(shape), after=np.zeros(shape))
        self._scale_velocity = bind(_scale_velocity, limits, arm.chain, balls, self.centres, dt, work)

    def centre_on(self, arms: Flags, q: Array) -> None:
        """Set the workspace of the chosen arms, which start at their rows of `q`."""
        if not any_of(arms):
            return
        if self._fixed_centre is None:
            poses, _ = tool_poses(self._chain, q[arms])
            self.centres[arms] = poses[:, :3]
        else:
            self.centres[arms] = self._fixed_centre

    def scale_velocity(self, q: Array, velocities: Array) -> None:
        """Scale `velocities` down in place, as far as a tick from `q` needs. Both are C-ordered (arms, joints)."""
        self._scale_velocity(q, velocities)


@kernel
def _scale_velocity(
    limits: Limits, chain: Array, balls: Balls, centres: Array, dt: float, work: Work, q: Array, dq: Array
) -> None:
    n = q.shape[1]
    for i in range(len(q)):
        fastest = 0.0
        for j in range(n):
            fastest = max(fastest, abs(dq[i, j]))
        if fastest == 0.0:
            continue
        joint_scale = min(1.0, limits.joint_speed / fastest)

        # Try the step, and see how much of it each of the other limits allows.
        for j in range(n):
            work.q_after[j] = q[i, j] + dt * joint_scale * dq[i, j]
        tool_before = _place_balls(chain, q[i], balls.links, balls.centres, work.before)
        tool_after = _place_balls(chain, work.q_after, balls.links, balls.centres, work.after)
        fraction = min(
            _allowed_by_tool(limits, tool_before, tool_after, vector_at(centres[i], 0), dt),
            _allowed_by_floor(limits, balls.radii, balls.may_meet_floor, work.before, work.after, dt),
            _allowed_by_body(limits, balls.radii, balls.pairs, work.before, work.after, dt),
        )

        for j in range(n):
            dq[i, j] *= joint_scale * fraction


@kernel
def _allowed_by_tool(limits: Limits, before: Pose, after: Pose, centre: Vector, dt: float) -> float:
    """The fraction of a step that keeps the tool within its speeds and its workspace."""
    translation, rotvec = displacement(before, after)
    by_speed = limits.speed * dt / (norm(translation) + 1e-15)
    by_turn_speed = limits.turn_speed * dt / (norm(rotvec) + 1e-15)

    gap = limits.workspace - norm(subtract(before[0], centre))
    gap_after = limits.workspace - norm(subtract(after[0], centre))
    return min(1.0, by_speed, by_turn_speed, _allowed_by_gap(gap, gap_after, dt))


@kernel
def _allowed_by_floor(
    limits: Limits, radii: Array, may_meet_floor: Flags, before: Array, after: Array, dt: float
) -> float:
    """The fraction of a step that keeps the balls clear of the floor."""
    fraction = 1.0
    for k in range(len(radii)):
        if may_meet_floor[k]:
            min_height = limits.floor + radii[k] + limits.clearance
            fraction = min(fraction, _allowed_by_gap(before[k, 2] - min_height, after[k, 2] - min_height, dt))
    return fraction


@kernel
def _allowed_by_body(limits: Limits, radii: Array, pairs: Indices, before: Array, after: Array, dt: float) -> float:
    """The fraction of a step that keeps the balls clear of each other."""
    stopping_time = REACTION_TIME + limits.speed / DECELERATION
    checked_gap = limits.clearance + PAIR_MARGIN + 2.0 * limits.speed * stopping_time
    fraction = 1.0
    for pair in range(pairs.shape[1]):
        a = pairs[0, pair]
        b = pairs[1, pair]
        apart = subtract(vector_at(before[a], 0), vector_at(before[b], 0))
        if dot(apart, apart) < (radii[a] + radii[b] + checked_gap) ** 2:
            apart_after = subtract(vector_at(after[a], 0), vector_at(after[b], 0))
            min_distance = radii[a] + radii[b] + limits.clearance
            fraction = min(fraction, _allowed_by_gap(norm(apart) - min_distance, norm(apart_after) - min_distance, dt))
    return fraction


@kernel
def _allowed_by_gap(gap: float, gap_after: float, dt: float) -> float:
    """The fraction of a step that still lets the arm stop before a gap (m) has closed."""
    if gap_after > gap - 1e-12:
        return 1.0
    max_step = dt * max_stopping_speed(gap, DECELERATION, REACTION_TIME + dt)
    return min(1.0, max_step / (gap - gap_after))


@kernel
def _place_balls(chain: Array, q: Array, links: Indices, centres: Array, placed: Array) -> Pose:
    """Write the balls' `centres` in the base frame to `placed`, and return the tool pose."""
    frame = (ZERO, IDENTITY)
    link = -1
    for k in range(len(links)):
        while link < links[k]:
            link += 1
            frame = next_frame(frame, chain[link], q[link])
        position, orientation = frame
        put_vector(placed[k], 0, add(position, rotate(orientation, vector_at(centres[k], 0))))
    return compose(frame, pose_of(chain[len(q)]))
