"""Joint velocities that keep within a `Safety`: its speeds, its workspace, its floor and the arm's own body."""

import math

import numpy as np

from pliant.controllers.motion.jerk_limiter import max_stopping_speed
from pliant.core.types import Array, Flags, Indices, Pose, Record, Records, any_of, record_type
from pliant.numerics.jit import kernel
from pliant.numerics.se3 import (
    IDENTITY,
    ZERO,
    add,
    compose,
    displacement,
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

BRAKING, REACTION = 1.0, 0.06  # m/s² and s, with which a boundary is approached
_LIMITS = record_type(**dict.fromkeys(("speed", "turn_speed", "joint_speed", "workspace", "floor", "clearance"), float))


class SafetyLimiter:
    """A limit shortens the whole motion, so the tool stops on its path. Any motion away from a boundary is free.

    With `reserve`, it keeps a little within each limit, so that a supervisor behind it has nothing to correct.
    """

    def __init__(self, arm: Arm, safety: Safety, count: int, dt: float, *, reserve: bool = False) -> None:
        share, margin = (0.95, 0.005) if reserve else (1.0, 0.0)
        speeds = share * np.array([safety.speed, safety.turn_speed, safety.joint_speed])
        self._limits = np.array(
            [(*speeds, safety.workspace - margin, safety.floor, safety.clearance + margin)], _LIMITS
        )
        self._chain = arm.chain
        self._dt = dt
        self._centre = safety.centre
        self._body = Clearance(arm, safety.clearance)
        self.centres = np.zeros((count, 3))
        self._scratch = np.zeros((2, len(self._body.links), 3)), np.zeros(arm.joint_count)

    def centre_on(self, arms: Flags, q: Array) -> None:
        """Set the workspace of the chosen arms, which start at their rows of `q`."""
        if any_of(arms):
            self.centres[arms] = self._centre or tool_poses(self._chain, q[arms])[0][:, :3]

    def scale_velocity(self, q: Array, velocities: Array) -> None:
        """Scale down each arm's joint velocities, in place, as far as a tick from `q` needs."""
        body = self._body
        shapes = body.links, body.radii, body.centres, body.may_meet_floor, body.pairs
        _restrain(self._limits, self._chain, *shapes, self.centres, self._dt, q, velocities, *self._scratch)


@kernel
def _restrain(
    all_limits: Records,
    chain: Array,
    links: Indices,
    radii: Array,
    balls: Array,
    may_meet_floor: Flags,
    pairs: Indices,
    centres: Array,
    dt: float,
    q: Array,
    velocities: Array,
    placed: Array,
    trial: Array,
) -> None:
    limits = all_limits[0]
    before = placed[0]
    after = placed[1]
    for i in range(len(q)):
        fastest = 0.0
        for j in range(len(trial)):
            fastest = max(fastest, abs(velocities[i, j]))
        if fastest == 0.0:
            continue
        joint_share = min(1.0, limits.joint_speed / fastest)
        for j in range(len(trial)):
            trial[j] = q[i, j] + dt * joint_share * velocities[i, j]
        start = _place(chain, q[i], links, balls, before)
        end = _place(chain, trial, links, balls, after)
        share = _tool_share(limits, start, end, centres[i], dt)
        for k in range(len(links)):
            if may_meet_floor[k]:
                height = limits.floor + radii[k] + limits.clearance
                share = min(share, _share_toward(before[k, 2] - height, after[k, 2] - height, dt))
        reach = limits.clearance + 0.1 + 2.0 * limits.speed * (REACTION + limits.speed / BRAKING)
        for pair in range(pairs.shape[1]):
            a = pairs[0, pair]
            b = pairs[1, pair]
            x, y, z = subtract(vector_at(before[a], 0), vector_at(before[b], 0))
            if x * x + y * y + z * z < (radii[a] + radii[b] + reach) ** 2:
                least = radii[a] + radii[b] + limits.clearance
                later = subtract(vector_at(after[a], 0), vector_at(after[b], 0))
                share = min(share, _share_toward(math.sqrt(x * x + y * y + z * z) - least, norm(later) - least, dt))
        for j in range(len(trial)):
            velocities[i, j] *= joint_share * share


@kernel
def _tool_share(limits: Record, start: Pose, end: Pose, centre: Array, dt: float) -> float:
    shift, turn = displacement(start, end)
    away = norm(subtract(start[0], vector_at(centre, 0)))
    away_after = norm(subtract(end[0], vector_at(centre, 0)))
    speed_share = min(1.0, limits.speed * dt / (norm(shift) + 1e-15), limits.turn_speed * dt / (norm(turn) + 1e-15))
    return min(speed_share, _share_toward(limits.workspace - away, limits.workspace - away_after, dt))


@kernel
def _share_toward(room: float, room_after: float, dt: float) -> float:
    """The share of a step that still lets the arm stop before the room (m) is used up."""
    if room_after > room - 1e-12:
        return 1.0
    return min(1.0, dt * max_stopping_speed(room, BRAKING, REACTION + dt) / (room - room_after))


@kernel
def _place(chain: Array, q: Array, links: Indices, balls: Array, placed: Array) -> Pose:
    """Write where the balls are, which are in the order of their links, and return the tool pose."""
    frame = (ZERO, IDENTITY)
    link = -1
    for k in range(len(links)):
        while link < links[k]:
            link += 1
            frame = next_frame(frame, chain[link], q[link])
        put_vector(placed[k], 0, add(frame[0], rotate(frame[1], vector_at(balls[k], 0))))
    return compose(frame, pose_of(chain[len(q)]))
