"""The kernels of `Wrist`. The paper's (30)-(33), but in base axes and about the tool point.

There, a dead band neither turns a force with the wrist nor makes a moment of it.
"""

import math

from pliant.core.types import Array, Flags, Indices, Pose, Record, Records, Vector, record_type
from pliant.estimators.wrist.load_regressor import (
    MOTIONS,
    PARAMETERS,
    load_parameters,
    load_wrench,
    motion_column,
    regressor_column,
)
from pliant.estimators.wrist.pose_filter import ACCELERATION, ANGULAR_ACCELERATION, ANGULAR_VELOCITY
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import clip
from pliant.numerics.se3 import (
    compose,
    inverse,
    pose_of,
    put_pose,
    put_vector,
    rotate,
    scale,
    subtract,
    vector_at,
    wrench_in_parent,
)
from pliant.robots.dynamics.kinematics import torques_of

MOST_UNSEEN_TIME = 100.0  # s of contact after which the threshold stops widening for drift

# `sensor` is its pose in the tool frame.
SETTINGS = record_type(
    **dict.fromkeys(("has_weight", "has_motion", "adaptive", "dead_band"), bool),
    **dict.fromkeys(("drift", "unseen_drift", "margin", "range"), 6),
    tare=float,
    load_uncertainty=float,
    sensor=7,
    gravity=3,
)
# `residual` is the reading less load and bias, in sensor axes.
STATE = record_type(
    **dict.fromkeys(("tared_for", "tare_samples", "unseen_for"), float),
    **dict.fromkeys(("motion", "tare_motion"), MOTIONS),
    **dict.fromkeys(("parameters", "tare_parameters", "unit"), PARAMETERS),
    bias=6,
    residual=6,
)


@kernel
def locate_sensor(all_settings: Records, tools: Array, sensors: Array) -> None:
    for i in range(len(tools)):
        put_pose(sensors[i], compose(pose_of(tools[i]), pose_of(all_settings[0].sensor)))


@kernel
def compensate(
    all_settings: Records,
    states: Records,
    dt: float,
    restart: Flags,
    valid: Flags,
    readings: Array,
    payloads: Array,
    poses: Array,
    linear: Array,
    linear_covariance: Array,
    angular: Array,
    angular_covariance: Array,
    wrenches: Array,
    thresholds: Array,
) -> None:
    """Set the unfiltered contact wrench, and its threshold."""
    settings = all_settings[0]
    offset, mounting = pose_of(settings.sensor)
    for i in range(len(states)):
        state = states[i]
        orientation = pose_of(poses[i])[1]
        moving = 1.0 * settings.has_motion
        proper = subtract(scale(moving, vector_at(linear[i], ACCELERATION)), vector_at(settings.gravity, 0))
        put_vector(state.motion, 0, scale(1.0 * settings.has_weight, rotate(inverse(orientation), proper)))
        put_vector(state.motion, 3, scale(moving, vector_at(angular[i], ANGULAR_VELOCITY)))
        put_vector(state.motion, 6, scale(moving, vector_at(angular[i], ANGULAR_ACCELERATION)))
        load_parameters(payloads[i], mounting, state.parameters)
        if restart[i]:
            state.tared_for = state.tare_samples = state.unseen_for = 0.0
            for axis in range(6):
                state.bias[axis] = 0.0
        _subtract_load(settings, state, readings[i], valid[i], dt)
        frame = rotate(orientation, rotate(inverse(mounting), offset)), orientation  # seen from the tool point
        force, moment = wrench_in_parent(frame, vector_at(state.residual, 0), vector_at(state.residual, 3))
        put_vector(wrenches[i], 0, force)
        put_vector(wrenches[i], 3, moment)
        _set_threshold(settings, state, frame, linear_covariance[i], angular_covariance[i], thresholds[i])


@kernel
def _subtract_load(settings: Record, state: Record, reading: Array, is_valid: bool, dt: float) -> None:
    load = load_wrench(state.parameters, state.motion)
    is_taring = is_valid and state.tared_for < settings.tare
    if is_taring:
        state.tared_for += dt
        state.tare_samples += 1.0
        for k in range(PARAMETERS):
            state.tare_parameters[k] = state.parameters[k]
        put_vector(state.tare_motion, 0, vector_at(state.motion, 0))
    for axis in range(6):
        untouched = -load[axis // 3][axis % 3]
        most = settings.range[axis]
        if is_taring:
            state.bias[axis] += (reading[axis] - untouched - state.bias[axis]) / state.tare_samples
        expected = clip(untouched + state.bias[axis], -most, most)  # or saturation would pass for a contact
        state.residual[axis] = reading[axis] - expected if is_valid else 0.0


@kernel
def _set_threshold(
    settings: Record, state: Record, frame: Pose, linear_covariance: Array, angular_covariance: Array, threshold: Array
) -> None:
    """The margin plus the root of the summed squares of what each uncertain value can cause: (31)-(32)."""
    for axis in range(6):
        threshold[axis] = 0.0
    if settings.adaptive:
        for k in range(MOTIONS if settings.has_motion else 0):
            at = ACCELERATION + k if k < 3 else ANGULAR_VELOCITY + k - 3
            variance = linear_covariance[at, at] if k < 3 else angular_covariance[at, at]
            _add_squares(threshold, frame, motion_column(k, state.parameters, state.motion), 2.0 * math.sqrt(variance))
        for k in range(PARAMETERS):
            share = settings.load_uncertainty
            _add_squares(threshold, frame, regressor_column(k, state.motion, state.unit), share * state.parameters[k])
            if k < 4 and state.tare_samples > 0.0:  # the weight that went into the bias is as uncertain
                at_tare = regressor_column(k, state.tare_motion, state.unit)
                _add_squares(threshold, frame, at_tare, share * state.tare_parameters[k])
    for axis in range(6):
        unseen = settings.unseen_drift[axis] * state.unseen_for
        threshold[axis] = settings.margin[axis] + math.sqrt(threshold[axis]) + unseen


@kernel
def _add_squares(sums: Array, frame: Pose, slope: tuple[Vector, Vector], uncertainty: float) -> None:
    force, moment = wrench_in_parent(frame, slope[0], slope[1])
    for axis in range(3):
        sums[axis] += (uncertainty * force[axis]) ** 2
        sums[3 + axis] += (uncertainty * moment[axis]) ** 2


@kernel
def decide(
    all_settings: Records,
    states: Records,
    dt: float,
    valid: Flags,
    jacobians: Array,
    wrenches: Array,
    thresholds: Array,
    tau_ext: Array,
    contact: Flags,
    link: Indices,
) -> None:
    """Flag a contact and apply the dead band (33). With no contact, follow the bias."""
    settings = all_settings[0]
    for i in range(len(states)):
        state = states[i]
        wrench = wrenches[i]
        threshold = thresholds[i]
        contact[i] = False
        for axis in range(6):
            contact[i] |= abs(wrench[axis]) > threshold[axis]
            if settings.dead_band:
                wrench[axis] -= clip(wrench[axis], -threshold[axis], threshold[axis])
                threshold[axis] = 0.0
        torques_of(jacobians[i], wrench, tau_ext[i])
        link[i] = tau_ext.shape[1] - 1 if contact[i] else -1
        state.unseen_for = clip(state.unseen_for + (dt if contact[i] else -dt), 0.0, MOST_UNSEEN_TIME)
        for axis in range(6 if valid[i] and not contact[i] else 0):
            state.bias[axis] += dt * clip(state.residual[axis], -settings.drift[axis], settings.drift[axis])
