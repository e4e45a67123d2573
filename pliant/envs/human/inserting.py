"""A person who puts the bearing into the bore.

The person moves an *aim*, which is where they want the tool to be:

1. They grasp the tool at GRASP_TIME.
2. REACHING: the aim follows a minimum-jerk path to the *hover pose* above the bore, and waits there until the tool
   is lined up. The hover pose is off by the person's `aim_error` and `tilt_error`.
3. PRESSING: the aim sinks at PRESS_SPEED. While the bearing rests on the teeth, the aim also turns at TURN_SPEED.
4. They let go once the bearing is seated, or at GIVE_UP_TIME.

The *intent* is the pose toward which the person's arm pulls the hand (see `Person`). A dead band or a spring holds
the tool x back, so the person adds an integral correction c to the aim. In translation and in rotation,

    c' = CORRECTION_RATES·(x_aim - x)
    x_intent = x + limit(x_aim + c - x)

Both the limit and each axis of c are bounded by `strength` / `stiffness`, the lead that takes all of the person's
strength. The correction is STALL_GAIN times as fast while the tool seems stuck, except in translation inside the bore.
Once the bearing is past the chamfer the person trusts the bore, and corrects only along z and about z.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.core.types import Array, Pose, Record, Records, record_type
from pliant.envs.human.common import ROTATION, SUBSPACES, TRANSLATION, advance_intents, is_stalled
from pliant.envs.human.person import PersonParams
from pliant.numerics.jit import bind, kernel
from pliant.numerics.linalg import clip
from pliant.numerics.se3 import clip_norm, displaced, displacement, pose_of, put_pose, scale, vector_at
from pliant.sim.fixtures.bore import CHAMFER, HEIGHT, TOOTH_LENGTH
from pliant.sim.hand_trajectories import GRIP_TIME, minimum_jerk
from pliant.sim.simulation import Simulation

GRASP_TIME = 0.5  # s into the episode
GIVE_UP_TIME = 16.0  # s into the episode

REACH_DURATION = 2.0  # s
HOVER_HEIGHT = 0.015  # m from the rim up to the bearing's lower face
LINED_UP_DISTANCE = 0.0015  # m from the hover pose, horizontally
LINED_UP_TILT = 0.02  # rad from the hover pose
MAX_LINING_UP_DURATION = 4.0  # s after the reach; then the person presses anyway

PRESS_SPEED = 0.02  # m/s
TURN_SPEED = 0.2  # rad/s
MAX_PRESS_LEAD = 0.006  # m that the aim runs ahead of a tool that is held back
MAX_TURN_LEAD = 0.08  # rad, likewise
TEETH_DEPTH = HEIGHT - TOOTH_LENGTH  # m below the rim, at which a bearing that is not meshed comes to rest
TEETH_MARGIN_ABOVE = 0.001  # m above that depth, from which the person turns
TEETH_MARGIN_BELOW = 0.002  # m below that depth, at which they stop turning

CORRECTION_RATES = (1.5, 0.8)  # 1/s, in translation and in rotation
STALL_GAIN = 4.0  # the factor on those rates while the tool seems stuck
_Z_AXIS = 2


class Phase(IntEnum):
    """What the person does with the aim."""

    REACHING = 0
    PRESSING = 1


_STATE = record_type(
    phase=int,  # a Phase
    turn_direction=float,  # ±1: the sign of the rotation about z that meshes the teeth
    release_time=float,  # s
    max_lead=2,  # m and rad: strength over stiffness
    grasp_pose=7,  # of the tool, when the person took hold
    hover_pose=7,
    aim=7,  # x_aim
    correction=6,  # c, in m and rad
)


class Scene(NamedTuple):
    """What the people see of the simulation, and what they set in it."""

    tool_poses: Array  # (arms, 7)
    tool_twists: Array  # (arms, 6)
    depths: Array  # (arms,) m from the rim down to the bearing's lower face
    inserted: Array  # (arms,) 1 once the bearing is seated, else 0
    intents: Records  # (arms, 2) output: at the start of the coming tick, and at its end


class InsertingPeople:
    """One inserting person for each arm of a simulation. Its ground truth must have `depth` and `inserted`."""

    def __init__(self, simulation: Simulation, dt: float) -> None:
        truth = simulation.truth
        scene = Scene(truth["true_pose"], truth["true_twist"], truth["depth"], truth["inserted"], simulation.intents)
        self._states = np.zeros(len(simulation.hands), _STATE)
        self._step = bind(_step, self._states, scene, dt)

    def initialize_episode(
        self,
        i: int,
        person: PersonParams,
        rim: Array,
        upright: Rotation,
        turn_direction: float,
        rng: np.random.Generator,
    ) -> None:
        """Give arm i a new person.

        Args:
            i: The index of the arm.
            person: The person's parameters.
            rim: The centre of the bore's rim, in m in the base frame; shape (3,).
            upright: The orientation in which the tool should enter the bore.
            turn_direction: The sign of the rotation about z that then meshes the teeth.
            rng: Draws the directions of the person's errors.
        """
        aim_azimuth, tilt_azimuth = rng.uniform(0, 2 * np.pi, 2)
        aim_error = person["aim_error"] * _horizontal(aim_azimuth)
        tilt_error = Rotation.from_rotvec(person["tilt_error"] * _horizontal(tilt_azimuth))

        self._states[i] = 0
        state = self._states[i]
        state.phase = Phase.REACHING
        state.turn_direction = turn_direction
        state.release_time = GIVE_UP_TIME
        state.max_lead[TRANSLATION] = person["strength"] / person["stiffness"]
        state.max_lead[ROTATION] = person["turn_strength"] / person["turn_stiffness"]
        state.hover_pose[:3] = rim + aim_error + (0, 0, HOVER_HEIGHT + HEIGHT / 2)  # the tool point is the centre
        state.hover_pose[3:] = (tilt_error * upright).as_quat(scalar_first=True)

    def update(self, times: Array) -> None:
        """Set the intents for `times` (arms,), which are a tick ahead of the simulation."""
        self._step(times)


def _horizontal(azimuth: float) -> Array:
    return np.array([math.cos(azimuth), math.sin(azimuth), 0])


@kernel
def _step(states: Records, scene: Scene, dt: float, times: Array) -> None:
    for i in range(len(states)):
        time = times[i]
        state = states[i]
        previous = scene.intents[i, 0]
        intent = scene.intents[i, 1]
        tool = pose_of(scene.tool_poses[i])

        if scene.inserted[i]:
            state.release_time = min(state.release_time, time)
        advance_intents(previous, intent, time, GRASP_TIME, state.release_time)

        if previous.grip == 0.0:  # the hand takes hold of the tool wherever it is
            for pose in (state.grasp_pose, state.aim, previous.pose, intent.pose):
                put_pose(pose, tool)
        elif time < state.release_time:
            if state.phase == Phase.REACHING:
                _reach(state, tool, time)
            else:
                _press(state, tool, scene.depths[i], dt)
            _correct(state, tool, scene.tool_twists[i], scene.depths[i], dt)
            put_pose(intent.pose, _intended_pose(state, tool))


@kernel
def _reach(state: Record, tool: Pose, time: float) -> None:
    """Move the aim toward the hover pose, and go on to PRESSING once the tool is lined up there."""
    since_arrival = time - GRASP_TIME - GRIP_TIME - REACH_DURATION  # s; negative on the way
    grasp_pose = pose_of(state.grasp_pose)
    hover_pose = pose_of(state.hover_pose)
    translation, rotvec = displacement(grasp_pose, hover_pose)
    s = minimum_jerk(1.0 + since_arrival / REACH_DURATION)
    put_pose(state.aim, displaced(grasp_pose, scale(s, translation), scale(s, rotvec)))

    (x, y, _), (roll, pitch, _) = displacement(tool, hover_pose)
    is_lined_up = math.hypot(x, y) < LINED_UP_DISTANCE and math.hypot(roll, pitch) < LINED_UP_TILT
    if since_arrival > MAX_LINING_UP_DURATION or (since_arrival > 0.0 and is_lined_up):
        state.phase = Phase.PRESSING.value


@kernel
def _press(state: Record, tool: Pose, depth: float, dt: float) -> None:
    """Lower the aim, and turn it while the bearing rests on the teeth. The aim waits for a tool that lags."""
    aim = pose_of(state.aim)
    translation, rotvec = displacement(tool, aim)
    press_lead = -translation[_Z_AXIS]
    turn_lead = state.turn_direction * rotvec[_Z_AXIS]
    is_on_teeth = -TEETH_MARGIN_ABOVE < depth - TEETH_DEPTH < TEETH_MARGIN_BELOW

    press_speed = 0.0
    if press_lead < MAX_PRESS_LEAD:
        press_speed = PRESS_SPEED
    yaw_rate = 0.0
    if is_on_teeth and turn_lead < MAX_TURN_LEAD:
        yaw_rate = state.turn_direction * TURN_SPEED
    put_pose(state.aim, displaced(aim, (0.0, 0.0, -dt * press_speed), (0.0, 0.0, dt * yaw_rate)))


@kernel
def _correct(state: Record, tool: Pose, twist: Array, depth: float, dt: float) -> None:
    """One tick of c' = rate·(x_aim - x)."""
    errors = displacement(tool, pose_of(state.aim))
    first_axis = _Z_AXIS if depth > CHAMFER else 0
    for subspace in SUBSPACES:
        rate = CORRECTION_RATES[subspace]
        is_held_by_bore = subspace == TRANSLATION and depth > 0.0
        if is_stalled(twist, subspace) and not is_held_by_bore:
            rate *= STALL_GAIN

        limit = state.max_lead[subspace]
        for axis in range(first_axis, 3):
            k = 3 * subspace + axis
            state.correction[k] = clip(state.correction[k] + dt * rate * errors[subspace][axis], -limit, limit)


@kernel
def _intended_pose(state: Record, tool: Pose) -> Pose:
    """x_intent = x + limit(x_aim + c - x)."""
    corrected_aim = displaced(pose_of(state.aim), vector_at(state.correction, 0), vector_at(state.correction, 3))
    translation, rotvec = displacement(tool, corrected_aim)
    translation = clip_norm(translation, state.max_lead[TRANSLATION])
    rotvec = clip_norm(rotvec, state.max_lead[ROTATION])
    return displaced(tool, translation, rotvec)
