"""The contact wrench from the sensor's reading. Equation numbers are those of Farsoni et al.

    contact = ft + F_nc - bias      (30)

ft is what acts on the sensor, and F_nc of (28) is what the sensor applies to the load. The bias is tared under load,
as the mean of ft + F_nc while nothing touches. It does the work of the paper's F_g_init.

The paper leaves the result in the sensor's axes. Here it is moved to base axes about the tool point, where a dead band
neither rotates a force with the wrist nor makes a moment of it.
"""

from typing import NamedTuple

from pliant.core.types import Array, Flags, Quaternion, Record, Records, record_type
from pliant.estimators.wrist.load_regressor import (
    MOTION_SIZE,
    NUM_LOAD_PARAMETERS,
    OMEGA,
    OMEGA_RATE,
    PROPER_ACCELERATION,
    load_parameters,
    load_wrench,
)
from pliant.estimators.wrist.pose_filter import ACCELERATION, ANGULAR_ACCELERATION, ANGULAR_VELOCITY
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import clip
from pliant.numerics.se3 import (
    ZERO,
    compose,
    inverse,
    pose_of,
    put_pose,
    put_vector,
    rotate,
    subtract,
    vector_at,
    wrench_in_parent,
)

DEFAULT_TARE_TIME = 0.1  # s

# What is known of one arm's sensor. Wrenches are in N and Nm, in the sensor's axes about its origin.
SENSOR_STATE = record_type(
    frame=7,  # the sensor's pose, in base axes from the tool point
    motion=MOTION_SIZE,  # a - g, ω and ω'
    phi=NUM_LOAD_PARAMETERS,  # Φ of the load
    F_nc=6,  # the wrench of the sensor on the load
    bias=6,
    contact_wrench=6,  # (30)
    is_tare_requested=bool,  # whether a tare begins at the next tick
    tare_duration=float,  # s that the latest tare is to last
    tare_elapsed=float,  # s that it has lasted
    tare_samples=float,  # readings that it has averaged
    tare_motion=MOTION_SIZE,  # a - g at its last reading, and no rotation
    tare_phi=NUM_LOAD_PARAMETERS,  # Φ at its last reading
    untracked_time=float,  # s for which a contact has kept the bias from being followed
)


class Model(NamedTuple):
    """What is the same for every arm and every tick."""

    compensates_weight: bool
    compensates_motion: bool
    tare_time: float  # s at the start of an episode
    sensor_in_tool: Array  # (7,) the sensor's pose in the tool frame
    gravity: Array  # (3,) m/s², in base axes
    sensor_range: Array  # (6,) N and Nm


class SensorMotion(NamedTuple):
    """Where each arm's sensor is, and what the pose filter makes of that."""

    pose: Array  # (arms, 7) in the base frame
    linear: Array  # (arms, 9) the linear filter's state
    angular: Array  # (arms, 10) the angular filter's state


class Inputs(NamedTuple):
    """One tick's readings."""

    episode_start: Flags  # (arms,)
    valid: Flags  # (arms,)
    ft: Array  # (arms, 6) N and Nm, in the sensor's axes
    payload: Array  # (arms, 10) in the form of `Body.as_array`


@kernel
def locate_sensors(sensor_in_tool: Array, sensor_poses: Array, tool_poses: Array) -> None:
    """Write `sensor_poses` from `tool_poses`. Both are (arms, 7), in the base frame."""
    for i in range(len(tool_poses)):
        put_pose(sensor_poses[i], compose(pose_of(tool_poses[i]), pose_of(sensor_in_tool)))


@kernel
def compensate(model: Model, states: Records, motion: SensorMotion, inputs: Inputs, dt: float, wrench: Array) -> None:
    """(30) for every arm. It writes `wrench` (arms, 6), unfiltered, in base axes about the tool point."""
    offset, mounting = pose_of(model.sensor_in_tool)
    for i in range(len(states)):
        state = states[i]
        _, orientation = pose_of(motion.pose[i])

        _set_motion(model, orientation, motion.linear[i], motion.angular[i], state)
        load_parameters(inputs.payload[i], mounting, state.phi)
        force, moment = load_wrench(state.phi, state.motion)
        put_vector(state.F_nc, 0, force)
        put_vector(state.F_nc, 3, moment)

        _schedule_tare(state, inputs.episode_start[i], model.tare_time)
        if inputs.valid[i] and state.tare_elapsed < state.tare_duration:
            _add_to_tare(state, inputs.ft[i], dt)

        for axis in range(6):
            # The expected reading saturates as the sensor does, or saturation would pass for a contact.
            limit = model.sensor_range[axis]
            expected = clip(state.bias[axis] - state.F_nc[axis], -limit, limit)
            state.contact_wrench[axis] = inputs.ft[i, axis] - expected if inputs.valid[i] else 0.0

        frame = (rotate(orientation, rotate(inverse(mounting), offset)), orientation)
        put_pose(state.frame, frame)
        force, moment = wrench_in_parent(frame, vector_at(state.contact_wrench, 0), vector_at(state.contact_wrench, 3))
        put_vector(wrench[i], 0, force)
        put_vector(wrench[i], 3, moment)


@kernel
def _set_motion(model: Model, orientation: Quaternion, linear: Array, angular: Array, state: Record) -> None:
    """Write the sensor's motion in its own axes. What is not compensated is taken as zero."""
    acceleration = ZERO
    omega = ZERO
    omega_rate = ZERO
    if model.compensates_motion:
        acceleration = vector_at(linear, ACCELERATION)
        omega = vector_at(angular, ANGULAR_VELOCITY)
        omega_rate = vector_at(angular, ANGULAR_ACCELERATION)

    proper_acceleration = ZERO
    if model.compensates_weight:
        proper_acceleration = rotate(inverse(orientation), subtract(acceleration, vector_at(model.gravity, 0)))

    put_vector(state.motion, PROPER_ACCELERATION, proper_acceleration)
    put_vector(state.motion, OMEGA, omega)
    put_vector(state.motion, OMEGA_RATE, omega_rate)


@kernel
def _schedule_tare(state: Record, is_episode_start: bool, tare_time: float) -> None:
    """Begin a tare with each episode, and on request. A request is honoured even if episodes start with none."""
    if is_episode_start:
        for axis in range(6):
            state.bias[axis] = 0.0
        state.untracked_time = 0.0
        _begin_tare(state, tare_time)

    if state.is_tare_requested:
        state.is_tare_requested = False
        _begin_tare(state, tare_time if tare_time > 0.0 else DEFAULT_TARE_TIME)


@kernel
def _begin_tare(state: Record, duration: float) -> None:
    state.tare_duration = duration
    state.tare_elapsed = 0.0
    state.tare_samples = 0.0


@kernel
def _add_to_tare(state: Record, ft: Array, dt: float) -> None:
    """Take one reading into the bias, which is the running mean of ft + F_nc."""
    state.tare_elapsed += dt
    state.tare_samples += 1.0
    for axis in range(6):
        state.bias[axis] += (ft[axis] + state.F_nc[axis] - state.bias[axis]) / state.tare_samples

    # The threshold needs to know which weight has gone into the bias.
    for k in range(NUM_LOAD_PARAMETERS):
        state.tare_phi[k] = state.phi[k]
    put_vector(state.tare_motion, PROPER_ACCELERATION, vector_at(state.motion, PROPER_ACCELERATION))
