"""A person who guides the tool to one target after another.

The model sets the *intent*, which is the pose toward which the person's arm pulls the hand (see `Person`). The
equations hold for translation and for rotation separately. A move begins at the tool's pose x₀, and its `path` p
leads from there to the target. The tool is at x, and the names in backticks are fields of `Person`.

    plan        x_plan = x₀ + s·p,  where s = minimum_jerk(τ)
    intent      x_intent = x_plan + s·|p|·ε + (1 - s)·l₀ + c + w(t)
    effort      u = K·(x_intent - x) / `strength`,  where K is the arm's present stiffness
    progress    τ' = reserve(u along p) / T,  where T = MIN_DURATION + distance / `speed`

reserve(u), which is `strength_reserve`, is 1 while an effort is easy and falls to 0 at u = 1. The aim is off by ε,
which is drawn per target with an RMS length of `noise`. The intent led the tool by l₀ when the move began. The sway
w(t) is a sum of sinusoids.

Once τ passes HOMING_PROGRESS the person is *homing*. They correct the error that they saw a moment ago, and stiffen:

    correction  c' = `correction_rate`·reserve(u along e)·e,  where e = (x_plan - x)(t - `visual_delay`)
    tension     a' = (reserve(|u|) - a) / TENSION_TIME_CONSTANT,  which decays to 0 between homings
    stiffness   K = (1 + a·(`stiffening` - 1))·K_relaxed

The correction pauses within CORRECTION_DEAD_BAND, and is STALL_GAIN times as fast while the tool seems stuck.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pliant.core.types import Array, Pose, Record, Records, Vector, record_type
from pliant.envs.human.common import ROTATION, SUBSPACES, TRANSLATION, advance_intents, is_stalled
from pliant.envs.human.person import MAX_VISUAL_DELAY, PersonParams
from pliant.envs.human.sway import SWAY, draw_sways, sway_at
from pliant.numerics.jit import bind, kernel
from pliant.numerics.linalg import copy_into
from pliant.numerics.se3 import (
    ZERO,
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
from pliant.sim.hand_trajectories import GRIP_TIME, minimum_jerk, strength_reserve
from pliant.sim.simulation import Simulation

MAX_TARGETS = 4
MIN_DURATION = 0.3  # s that a move of no length would take
LEVER = 0.25  # m that one rad counts as, in the distance of a move and in the sway
SWAY_RMS = 0.015  # m, at a `noise` of 1
HOMING_PROGRESS = 0.75
TENSION_TIME_CONSTANT = 0.15  # s
CORRECTION_DEAD_BAND = 0.5  # the fraction of the tolerance within which nothing is corrected
STALL_GAIN = 3.0  # the factor on the correction rate while the tool seems stuck

_TARGET = record_type(
    time=float,  # s at which the person sets out; infinite in a slot that is not used
    pose=7,
    tolerance=2,  # m and rad
    aim_error=6,  # ε in translation, then in rotation
)
_STATE = record_type(
    speed=float,  # m/s
    stiffening=float,
    correction_rate=float,  # 1/s
    delay_ticks=int,  # the visual delay
    release_time=float,  # s
    target_index=int,  # -1 before the first target
    origin=7,  # x₀
    duration=float,  # T, in s
    tick=int,  # since the first move began
)
# One subspace of a person's motion. The units are those of translation; rotation has rad for m, and Nm for N.
_MOTION = record_type(
    strength=float,  # N
    relaxed_stiffness=float,  # N/m
    relaxed_damping=float,  # Ns/m
    path=3,  # p, in m
    tolerance=float,  # m
    aim_error=3,  # ε
    initial_lead=3,  # l₀, in m
    progress=float,  # τ: 1 at the end of the move, and it grows on
    correction=3,  # c, in m
    tension=float,  # a: 0 when relaxed, 1 when fully stiffened
)


@dataclass(frozen=True)
class Target:
    """A pose to which the person wants to bring the tool."""

    time: float  # s at which they set out for it
    pose: Array  # (7,) in the base frame
    tolerance: tuple[float, float]  # m and rad within which it counts as reached


class People(NamedTuple):
    """The state of one person per arm."""

    states: Records  # (arms,) of _STATE
    targets: Records  # (arms, MAX_TARGETS) of _TARGET
    motions: Records  # (arms, 2) of _MOTION
    sways: Records  # (arms, 2) of SWAY
    seen_errors: Array  # (arms, 2, ticks, 3) ring buffers of x_plan - x, in m and rad


class Scene(NamedTuple):
    """What the people see of the simulation, and what they set in it."""

    tool_poses: Array  # (arms, 7)
    tool_twists: Array  # (arms, 6)
    hands: Records  # (arms,) output: stiffness and damping
    intents: Records  # (arms, 2) output: at the start of the coming tick, and at its end


class TargetReport(NamedTuple):
    """Where each person's present target is written."""

    pose: Array  # (arms, 7)
    tolerance: Array  # (arms, 2) in m and rad
    due: Array  # (arms,) 1 once the move's planned duration has passed, else 0


class GuidingPeople:
    """One guiding person for each arm of a simulation."""

    def __init__(self, simulation: Simulation, dt: float, report: TargetReport) -> None:
        num_arms = len(simulation.hands)
        history_ticks = round(MAX_VISUAL_DELAY / dt) + 1
        self._dt = dt
        self._hands = simulation.hands
        self._people = People(
            states=np.zeros(num_arms, _STATE),
            targets=np.zeros((num_arms, MAX_TARGETS), _TARGET),
            motions=np.zeros((num_arms, 2), _MOTION),
            sways=np.zeros((num_arms, 2), SWAY),
            seen_errors=np.zeros((num_arms, 2, history_ticks, 3)),
        )
        truth = simulation.truth
        scene = Scene(truth["true_pose"], truth["true_twist"], simulation.hands, simulation.intents)
        self._step = bind(_step, self._people, scene, report, dt)

    def initialize_episode(
        self, i: int, person: PersonParams, targets: Sequence[Target], release_time: float, rng: np.random.Generator
    ) -> None:
        """Give arm i a new person, who visits `targets` and lets go at `release_time` (s)."""
        people = self._people
        people.states[i] = 0
        people.motions[i] = 0
        people.seen_errors[i] = 0

        state = people.states[i]
        state.speed = person["speed"]
        state.stiffening = person["stiffening"]
        state.correction_rate = person["correction_rate"]
        state.delay_ticks = round(person["visual_delay"] / self._dt)
        state.release_time = release_time
        state.target_index = -1

        hand = self._hands[i]
        motions = people.motions[i]
        motions["strength"] = (person["strength"], person["turn_strength"])
        motions["relaxed_stiffness"] = (hand.stiffness, hand.turn_stiffness)
        motions["relaxed_damping"] = (hand.damping, hand.turn_damping)

        people.targets["time"][i] = np.inf
        for slot, target in zip(people.targets[i], targets, strict=False):
            slot.time = target.time
            slot.pose = target.pose
            slot.tolerance = target.tolerance
            slot.aim_error = person["noise"] * rng.standard_normal(6) / math.sqrt(3)
        draw_sways(people.sways[i], person["noise"] * SWAY_RMS, LEVER, rng)

    def update(self, times: Array) -> None:
        """Set the intents for `times` (arms,), which are a tick ahead of the simulation, and the hands' impedances."""
        self._step(times)


@kernel
def _step(people: People, scene: Scene, report: TargetReport, dt: float, times: Array) -> None:
    for i in range(len(times)):
        time = times[i]
        state = people.states[i]
        targets = people.targets[i]
        motions = people.motions[i]
        sways = people.sways[i]
        hand = scene.hands[i]
        previous = scene.intents[i, 0]
        intent = scene.intents[i, 1]
        tool = pose_of(scene.tool_poses[i])

        advance_intents(previous, intent, time, targets[0].time - GRIP_TIME, state.release_time)
        if previous.grip == 0.0:  # the hand takes hold of the tool wherever it is
            put_pose(previous.pose, tool)
            put_pose(intent.pose, tool)
        lead = displacement(tool, pose_of(previous.pose))

        upcoming = state.target_index + 1
        if upcoming < MAX_TARGETS and time >= targets[upcoming].time:
            state.target_index = upcoming
            _begin_move(state, motions, sways, targets[upcoming], tool, lead, time)
        if state.target_index < 0:
            continue

        target = targets[state.target_index]
        copy_into(report.pose[i], target.pose)
        copy_into(report.tolerance[i], target.tolerance)
        report.due[i] = time >= target.time + state.duration
        if time >= state.release_time:
            continue

        s = (minimum_jerk(motions[TRANSLATION].progress), minimum_jerk(motions[ROTATION].progress))
        planned = displaced(
            pose_of(state.origin),
            scale(s[TRANSLATION], vector_at(motions[TRANSLATION].path, 0)),
            scale(s[ROTATION], vector_at(motions[ROTATION].path, 0)),
        )
        errors = displacement(tool, planned)
        stiffnesses = (hand.stiffness, hand.turn_stiffness)
        for subspace in SUBSPACES:
            motion = motions[subspace]
            effort = scale(stiffnesses[subspace] / motion.strength, lead[subspace])
            is_stuck = is_stalled(scene.tool_twists[i], subspace)
            _advance(state, motion, people.seen_errors[i, subspace], errors[subspace], effort, is_stuck, dt)
        state.tick += 1

        hand.stiffness, hand.damping = _impedance(motions[TRANSLATION], state.stiffening)
        hand.turn_stiffness, hand.turn_damping = _impedance(motions[ROTATION], state.stiffening)
        translation = _offset_from_plan(motions[TRANSLATION], s[TRANSLATION], sway_at(sways[TRANSLATION], time))
        rotvec = _offset_from_plan(motions[ROTATION], s[ROTATION], sway_at(sways[ROTATION], time))
        put_pose(intent.pose, displaced(planned, translation, rotvec))


@kernel
def _begin_move(
    state: Record,
    motions: Records,
    sways: Records,
    target: Record,
    tool: Pose,
    lead: tuple[Vector, Vector],
    time: float,
) -> None:
    """Plan the move from `tool` to `target`. `lead` is x_intent - x in each subspace."""
    paths = displacement(tool, pose_of(target.pose))
    distance = max(norm(paths[TRANSLATION]), LEVER * norm(paths[ROTATION]))
    state.duration = MIN_DURATION + distance / state.speed
    put_pose(state.origin, tool)

    for subspace in SUBSPACES:
        motion = motions[subspace]
        motion.progress = 0.0
        motion.tolerance = target.tolerance[subspace]
        put_vector(motion.path, 0, paths[subspace])
        put_vector(motion.aim_error, 0, vector_at(target.aim_error, 3 * subspace))
        put_vector(motion.correction, 0, ZERO)
        # The sway is added to the intent again, so leaving it out here keeps the intent continuous.
        put_vector(motion.initial_lead, 0, subtract(lead[subspace], sway_at(sways[subspace], time)))


@kernel
def _advance(
    state: Record, motion: Record, seen_errors: Array, error: Vector, effort: Vector, is_stuck: bool, dt: float
) -> None:
    """One tick of the progress τ, the correction c and the tension a. `error` is the present x_plan - x."""
    is_homing = motion.progress > HOMING_PROGRESS
    motion.progress += dt / state.duration * strength_reserve(_along(effort, vector_at(motion.path, 0)))

    put_vector(seen_errors[state.tick % len(seen_errors)], 0, error if is_homing else ZERO)
    delayed_error = vector_at(seen_errors[(state.tick - state.delay_ticks) % len(seen_errors)], 0)
    if is_homing and norm(delayed_error) > CORRECTION_DEAD_BAND * motion.tolerance:
        gain = state.correction_rate
        if is_stuck:
            gain *= STALL_GAIN
        gain *= strength_reserve(_along(effort, delayed_error))
        put_vector(motion.correction, 0, add(vector_at(motion.correction, 0), scale(dt * gain, delayed_error)))

    wanted_tension = strength_reserve(norm(effort)) if is_homing else 0.0
    motion.tension += min(dt / TENSION_TIME_CONSTANT, 1.0) * (wanted_tension - motion.tension)


@kernel
def _along(vector: Vector, direction: Vector) -> float:
    """The component of `vector` along `direction`, which need not be of unit length."""
    return dot(vector, direction) / max(norm(direction), 1e-9)


@kernel
def _impedance(motion: Record, stiffening: float) -> tuple[float, float]:
    """The stiffness and the damping. Co-contraction multiplies the first by a factor, and the second by its root."""
    factor = 1.0 + motion.tension * (stiffening - 1.0)
    return factor * motion.relaxed_stiffness, math.sqrt(factor) * motion.relaxed_damping


@kernel
def _offset_from_plan(motion: Record, s: float, sway: Vector) -> Vector:
    """x_intent - x_plan = s·|p|·ε + (1 - s)·l₀ + c + w."""
    aim_error = scale(s * norm(vector_at(motion.path, 0)), vector_at(motion.aim_error, 0))
    fading_lead = scale(1.0 - s, vector_at(motion.initial_lead, 0))
    return add(add(aim_error, fading_lead), add(vector_at(motion.correction, 0), sway))
