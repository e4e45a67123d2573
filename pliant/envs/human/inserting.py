"""A person who puts the bearing into the bore: reach, line up, press, turn until it drops, and let go.

They move an aim along that way. The hand goes to the aim plus a correction, which grows with the error that
they see, since a dead band or a spring holds the tool back. They misjudge the bore's place and tilt. Once the
bearing is past the chamfer they trust the bore, and correct only depth and turn.
"""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.core.types import Array, Flags, Pose, Record, Records, record_type
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import clip, copy_into
from pliant.numerics.se3 import clip_norm, displaced, displacement, norm, pose_of, put_pose, scale, subtract, vector_at
from pliant.sim.fixtures.bore import CHAMFER, HEIGHT, RADIUS, TOOTH_LENGTH
from pliant.sim.hand_trajectories import GRIP_TIME, minimum_jerk

GRASP_TIME, REACH_TIME, LONGEST_LINING_UP, GIVE_UP_TIME = 0.5, 2.0, 4.0, 16.0  # s
HOVER = 0.015  # m from the bearing's face down to the rim, while lining up
LINED_UP = (0.0015, 0.02)  # m and rad from the aim
SINKING, TURNING = 0.02, 0.2  # m/s and rad/s
MOST_LEAD = (0.006, 0.08)  # m and rad that the aim runs ahead of a tool that is held back
CORRECTION_RATE, STALLED_FACTOR = (1.5, 0.8), 4.0  # 1/s; and how much faster while the tool does not budge
STALLED = (0.003, 0.02)  # m/s and rad/s
SEATED, SEATED_TIME = 0.001, 0.2  # m above the seat, for this many seconds

_STATE = record_type(
    **dict.fromkeys(("way", "depth", "seated_for", "let_go_at"), float),
    **dict.fromkeys(("is_pressing", "is_seated"), bool),
    rim=3,
    grasp=7,
    hover=7,
    aim=7,
    correction=6,
    strongest=2,  # the lead of the hand (m, rad) at which they push with all their strength
)


class Assemblers:
    """One such person per arm."""

    def __init__(self, count: int) -> None:
        self._states = np.zeros(count, _STATE)

    def plan(
        self,
        i: int,
        rim: Array,
        upright: Rotation,
        way: float,
        person: dict[str, float] | None,
        rng: np.random.Generator,
    ) -> None:
        """`upright` is the tool's orientation over the bore, and `way` the sign of the turn about z that meshes it."""
        self._states[i] = 0
        state = self._states[i]
        state.rim = rim
        state.way = way
        state.let_go_at = GIVE_UP_TIME
        if person is not None:
            aside, tilt = (np.array([math.cos(angle), math.sin(angle), 0]) for angle in rng.uniform(0, 2 * np.pi, 2))
            state.hover[:3] = rim + person["aim_error"] * aside + (0, 0, HOVER + HEIGHT / 2)
            state.hover[3:] = (Rotation.from_rotvec(person["tilt_error"] * tilt) * upright).as_quat(scalar_first=True)
            state.strongest = [person[f"{kind}strength"] / person[f"{kind}stiffness"] for kind in ("", "turn_")]

    def intend(self, times: Array, dt: float, poses: Array, twists: Array, intents: Records) -> None:
        """Set the intents at `times`, a tick ahead of the true `poses` and `twists`."""
        _intend(self._states, times, dt, poses, twists, intents)

    def watch(self, dt: float, poses: Array, give: Array, depths: Array) -> Flags:
        """Write how far each bearing's face is below the rim, which has sunk by `give` (m). Return which are seated."""
        _watch(self._states, dt, poses, give, depths)
        return np.asarray(self._states["is_seated"])


@kernel
def _watch(states: Records, dt: float, poses: Array, give: Array, depths: Array) -> None:
    for i in range(len(states)):
        state = states[i]
        if not state.is_seated:
            x, y, z = subtract(vector_at(poses[i], 0), vector_at(state.rim, 0))
            state.depth = depths[i] = HEIGHT / 2 - z - give[i]
            is_down = state.depth > HEIGHT - SEATED and math.hypot(x, y) < RADIUS / 2
            state.seated_for = state.seated_for + dt if is_down else 0.0
            state.is_seated = state.seated_for >= SEATED_TIME


@kernel
def _intend(states: Records, times: Array, dt: float, poses: Array, twists: Array, intents: Records) -> None:
    for i in range(len(states)):
        state = states[i]
        start = intents[i, 0]
        end = intents[i, 1]
        time = times[i]
        copy_into(start.pose, end.pose)
        if state.is_seated:
            state.let_go_at = min(state.let_go_at, time)
        start.grip = end.grip
        end.grip = minimum_jerk(min(time - GRASP_TIME, state.let_go_at + GRIP_TIME - time) / GRIP_TIME)
        if start.grip == 0.0:
            for pose in (state.grasp, state.aim, start.pose, end.pose):
                copy_into(pose, poses[i])
        elif time < state.let_go_at:
            tool = pose_of(poses[i])
            put_pose(state.aim, _press(state, tool, dt) if state.is_pressing else _reach(state, tool, time))
            _correct(state, tool, twists[i], dt)
            correction = state.correction
            shift, turn = displacement(
                tool, displaced(pose_of(state.aim), vector_at(correction, 0), vector_at(correction, 3))
            )
            put_pose(
                end.pose, displaced(tool, clip_norm(shift, state.strongest[0]), clip_norm(turn, state.strongest[1]))
            )


@kernel
def _reach(state: Record, tool: Pose, time: float) -> Pose:
    late = time - GRASP_TIME - GRIP_TIME - REACH_TIME
    (x, y, _), (roll, pitch, _) = displacement(tool, pose_of(state.hover))
    is_lined_up = math.hypot(x, y) < LINED_UP[0] and math.hypot(roll, pitch) < LINED_UP[1]
    state.is_pressing = late > LONGEST_LINING_UP or (late > 0.0 and is_lined_up)
    share = minimum_jerk(1.0 + late / REACH_TIME)
    (shift, turn) = displacement(pose_of(state.grasp), pose_of(state.hover))
    return displaced(pose_of(state.grasp), scale(share, shift), scale(share, turn))


@kernel
def _press(state: Record, tool: Pose, dt: float) -> Pose:
    aim = pose_of(state.aim)
    shift, turn = displacement(tool, aim)
    on_teeth = -0.001 < state.depth - (HEIGHT - TOOTH_LENGTH) < 0.002
    sinking = SINKING * (-shift[2] < MOST_LEAD[0])
    turning = state.way * TURNING * (on_teeth and state.way * turn[2] < MOST_LEAD[1])
    return displaced(aim, (0.0, 0.0, -dt * sinking), (0.0, 0.0, dt * turning))


@kernel
def _correct(state: Record, tool: Pose, twist: Array, dt: float) -> None:
    errors = displacement(tool, pose_of(state.aim))
    for part in range(2):
        is_stalled = norm(vector_at(twist, 3 * part)) < STALLED[part] and not (part == 0 and state.depth > 0.0)
        rate = CORRECTION_RATE[part] * (STALLED_FACTOR if is_stalled else 1.0)
        most = state.strongest[part]
        for axis in range(2 if state.depth > CHAMFER else 0, 3):
            k = 3 * part + axis
            state.correction[k] = clip(state.correction[k] + dt * rate * errors[part][axis], -most, most)
