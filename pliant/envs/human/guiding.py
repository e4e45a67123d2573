"""A person who guides the tool to one target after another.

For each they plan a minimum-jerk move from where the tool is, at their own pace and with a slightly wrong aim.
Near its end they stiffen, and begin to correct the error that they saw a moment ago. Their hand always wavers.
All of this eases off as the effort nears their strength, in translation and in rotation apart.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pliant.core.types import Array, Pose, Record, Records, Vector, record_type
from pliant.envs.human.person import LONGEST_VISUAL_DELAY
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import copy_into
from pliant.numerics.se3 import (
    add,
    displaced,
    displacement,
    dot,
    norm,
    pose_of,
    put_pose,
    put_vector,
    scale,
    subtract,
    vector_at,
)
from pliant.sim.hand_trajectories import GRIP_TIME, minimum_jerk, spare_strength

MAX_TARGETS = 4
LEAST_DURATION = 0.3  # s that a move takes, besides its distance over the person's speed
LEVER = 0.25  # m that one rad counts as, in the pace and in the wavering
HOMING = 0.75  # share of a move after which the person stiffens and corrects
STIFFENING_TIME = 0.15  # s
CONTENT = 0.5  # share of the tolerance within which nothing is corrected
STALLED, STALLED_FACTOR = (0.003, 0.02), 3.0  # m/s and rad/s; how much faster a tool that does not budge is corrected
WAVES, WAVE_BAND = 3, (0.3, 3.0)  # sinusoids per axis; Hz
WAVERING = 0.015  # m RMS at a `noise` of 1

_TARGET = record_type(time=float, pose=7, tolerance=2, misjudgement=6)
_STATE = record_type(
    **dict.fromkeys(("speed", "stiffening", "correction_rate", "noise", "let_go_at"), float),
    **dict.fromkeys(("stiffness", "damping", "turn_stiffness", "turn_damping"), float),  # of the relaxed hand
    duration=float,
    progress=2,
    tension=2,
    **dict.fromkeys(("target", "tick", "delay"), int),
    strongest=2,  # N and Nm
    origin=7,
    correction=6,
    leftover=6,  # how far the hand led the tool when the move began
    frequencies=6 * WAVES,
    phases=6 * WAVES,
)


@dataclass(frozen=True)
class Target:
    """The person sets out for `pose` at `time` (s), and wants to be within `tolerance` (m, rad) of it."""

    time: float
    pose: Array
    tolerance: tuple[float, float]


class Guiders:
    """One such person per arm."""

    def __init__(self, count: int, dt: float) -> None:
        self._dt = dt
        self._states = np.zeros(count, _STATE)
        self._targets = np.zeros((count, MAX_TARGETS), _TARGET)
        self._seen = np.zeros((count, round(LONGEST_VISUAL_DELAY / dt) + 1, 6))

    def plan(
        self,
        i: int,
        targets: Sequence[Target],
        let_go_at: float,
        person: dict[str, float],
        hand: Record,
        rng: np.random.Generator,
    ) -> None:
        self._states[i] = 0
        self._seen[i] = 0
        self._targets["time"][i] = np.inf
        for slot, target in zip(self._targets[i], targets, strict=False):
            slot.time = target.time
            slot.pose = target.pose
            slot.tolerance = target.tolerance
            slot.misjudgement = person["noise"] * rng.standard_normal(6) / math.sqrt(3)
        state = self._states[i]
        for name in ("speed", "stiffening", "correction_rate", "noise"):
            state[name] = person[name]
        for name in ("stiffness", "damping", "turn_stiffness", "turn_damping"):
            state[name] = hand[name]
        state.strongest = (person["strength"], person["turn_strength"])
        state.let_go_at = let_go_at
        state.target = -1
        state.delay = round(person["visual_delay"] / self._dt)
        state.frequencies = np.exp(rng.uniform(math.log(WAVE_BAND[0]), math.log(WAVE_BAND[1]), 6 * WAVES))
        state.phases = rng.uniform(0, 2 * np.pi, 6 * WAVES)

    def intend(self, times: Array, poses: Array, twists: Array, hands: Records, intents: Records) -> None:
        """Set the intents at `times`, a tick ahead of the true `poses` and `twists`, and how stiff the hands are."""
        _intend(self._states, self._targets, self._seen, times, self._dt, poses, twists, hands, intents)

    def tell(self, times: Array, goals: Array, tolerances: Array, due: Array) -> None:
        """Write each person's present target, its tolerance, and 1 once they meant to have reached it."""
        _tell(self._states, self._targets, times, goals, tolerances, due)


@kernel
def _tell(states: Records, targets: Records, times: Array, goals: Array, tolerances: Array, due: Array) -> None:
    for i in range(len(states)):
        if states[i].target >= 0:
            target = targets[i, states[i].target]
            copy_into(goals[i], target.pose)
            copy_into(tolerances[i], target.tolerance)
            due[i] = times[i] >= target.time + states[i].duration


@kernel
def _intend(
    states: Records,
    all_targets: Records,
    seen: Array,
    times: Array,
    dt: float,
    poses: Array,
    twists: Array,
    hands: Records,
    intents: Records,
) -> None:
    for i in range(len(states)):
        state = states[i]
        targets = all_targets[i]
        time = times[i]
        tool = pose_of(poses[i])
        start = intents[i, 0]
        end = intents[i, 1]
        copy_into(start.pose, end.pose)
        start.grip = end.grip
        grasp_time = targets[0].time - GRIP_TIME
        end.grip = minimum_jerk(min(time - grasp_time, state.let_go_at + GRIP_TIME - time) / GRIP_TIME)
        if start.grip == 0.0:
            put_pose(start.pose, tool)
            put_pose(end.pose, tool)
        if state.target + 1 < MAX_TARGETS and time >= targets[state.target + 1].time:
            state.target += 1
            _set_out(state, targets[state.target], tool, pose_of(start.pose), time)
        if state.target < 0 or time >= state.let_go_at:
            continue
        target = targets[state.target]
        hand = hands[i]
        origin = pose_of(state.origin)
        way = displacement(origin, pose_of(target.pose))
        lead = displacement(tool, pose_of(start.pose))
        now = seen[i, state.tick % seen.shape[1]]
        then = seen[i, (state.tick - state.delay) % seen.shape[1]]
        state.tick += 1
        shares = minimum_jerk(state.progress[0]), minimum_jerk(state.progress[1])
        planned = displaced(origin, scale(shares[0], way[0]), scale(shares[1], way[1]))
        errors = displacement(tool, planned)
        for part in range(2):
            effort = scale((hand.turn_stiffness if part else hand.stiffness) / state.strongest[part], lead[part])
            is_homing = state.progress[part] > HOMING
            state.progress[part] += dt / state.duration * spare_strength(_along(effort, way[part]))
            put_vector(now, 3 * part, scale(1.0 * is_homing, errors[part]))
            if is_homing:
                _correct(state, target, part, vector_at(then, 3 * part), effort, twists[i], dt)
            tension = spare_strength(norm(effort)) if is_homing else 0.0
            state.tension[part] += min(dt / STIFFENING_TIME, 1.0) * (tension - state.tension[part])
        _tense(state, hand)
        shift = _aside(state, target, 0, way[0], shares[0], time)
        turn = _aside(state, target, 1, way[1], shares[1], time)
        put_pose(end.pose, displaced(planned, shift, turn))


@kernel
def _set_out(state: Record, target: Record, tool: Pose, intent: Pose, time: float) -> None:
    put_pose(state.origin, tool)
    shift, turn = displacement(tool, pose_of(target.pose))
    state.duration = LEAST_DURATION + max(norm(shift), LEVER * norm(turn)) / state.speed
    lead = displacement(tool, intent)
    for part in range(2):
        state.progress[part] = 0.0
        put_vector(state.correction, 3 * part, (0.0, 0.0, 0.0))
        put_vector(state.leftover, 3 * part, subtract(lead[part], _wavering(state, part, time)))


@kernel
def _correct(state: Record, target: Record, part: int, error: Vector, effort: Vector, twist: Array, dt: float) -> None:
    """`error` is what was seen a moment ago, and `effort` the present push over the person's strength."""
    if norm(error) > CONTENT * target.tolerance[part]:
        is_stalled = norm(vector_at(twist, 3 * part)) < STALLED[part]
        rate = state.correction_rate * (STALLED_FACTOR if is_stalled else 1.0) * spare_strength(_along(effort, error))
        put_vector(state.correction, 3 * part, add(vector_at(state.correction, 3 * part), scale(dt * rate, error)))


@kernel
def _along(vector: Vector, direction: Vector) -> float:
    return dot(vector, direction) / max(norm(direction), 1e-9)


@kernel
def _tense(state: Record, hand: Record) -> None:
    """Tensing both muscles of a pair multiplies the stiffness, and the damping by the root of that."""
    arm = 1.0 + state.tension[0] * (state.stiffening - 1.0)
    wrist = 1.0 + state.tension[1] * (state.stiffening - 1.0)
    hand.stiffness = arm * state.stiffness
    hand.turn_stiffness = wrist * state.turn_stiffness
    hand.damping = math.sqrt(arm) * state.damping
    hand.turn_damping = math.sqrt(wrist) * state.turn_damping


@kernel
def _aside(state: Record, target: Record, part: int, way: Vector, share: float, time: float) -> Vector:
    """How far the hand's aim is from the planned path, in translation (part 0) or in rotation (1)."""
    misjudged = scale(share * norm(way), vector_at(target.misjudgement, 3 * part))
    leftover = scale(1.0 - share, vector_at(state.leftover, 3 * part))
    return add(add(misjudged, leftover), add(vector_at(state.correction, 3 * part), _wavering(state, part, time)))


@kernel
def _wavering(state: Record, part: int, time: float) -> Vector:
    size = state.noise * WAVERING * math.sqrt(2.0 / (3 * WAVES)) / (LEVER if part else 1.0)
    return scale(
        size, (_waves(state, 3 * part, time), _waves(state, 3 * part + 1, time), _waves(state, 3 * part + 2, time))
    )


@kernel
def _waves(state: Record, axis: int, time: float) -> float:
    total = 0.0
    for k in range(WAVES * axis, WAVES * (axis + 1)):
        total += math.sin(2.0 * math.pi * state.frequencies[k] * time + state.phases[k])
    return total
