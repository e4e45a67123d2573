"""From the true signals to what the arm reports, once per tick.

All true signals are first delayed by the episode's `sensor_delay`. Below, each w is a new draw from N(0, 1), and
round(x, step) is the multiple of `step` nearest to x. A joint reports

    q_measured  = round(q, position_step)
    q'_measured = q' + vibration·velocity_noise·w
    τ_measured  = round(gain·τ + offset + drift_rms·d + torque_noise·w + vibration·ripple, torque_step)

    vibration = min(|q'|/VIBRATION_SPEED, 1)
    ripple    = √2·ripple_rms·sin(ripple_cycles·q + ripple_phase)
    d        ← a·d + √(1 - a²)·w,  a = exp(-dt/DRIFT_TIME)

The drift d is a Gauss-Markov process of unit variance. Where the velocity is differenced, the change of q_measured per
second takes the place of q' in q'_measured. The reported pose is the forward kinematics of q_measured.

At the time t, each axis of the wrist sensor reports

    f_measured = clip(round(f + bias + drift·t + noise·w, step), -range, range)
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pliant.core.types import Array, Flags, Record, Records, record_type
from pliant.numerics.jit import bind, kernel
from pliant.numerics.linalg import clip, copy_into
from pliant.numerics.se3 import put_pose
from pliant.numerics.signal_buffer import SignalBuffer
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import forward_kinematics
from pliant.robots.model_errors import VIBRATION_SPEED
from pliant.sim.delay_line import Channel, read_delayed, record_sample
from pliant.sim.realism import error_factors
from pliant.sim.substep import ArmModel, ArmStates, Physics

DRIFT_TIME = 1.0  # s: the correlation time of a torque reading's drift
_RIPPLES_PER_MOTOR_REVOLUTION = 2  # as in a strain-wave gear
_NOISE_TICKS = 64  # ticks of noise that are drawn at once, since each call of a generator is slow

_JOINT_SENSOR = record_type(
    position_step=float,  # rad
    velocity_noise=float,  # rad/s, standard deviation
    is_differenced=bool,  # whether the velocity is the difference of the reported positions
    gain=float,  # of the torque reading; 1 is exact
    offset=float,  # Nm
    drift_rms=float,  # Nm
    drift=float,  # d, the state of the drift, in units of `drift_rms`
    torque_noise=float,  # Nm, standard deviation
    ripple_rms=float,  # Nm
    ripple_cycles=float,  # per revolution of the joint
    ripple_phase=float,  # rad
    torque_step=float,  # Nm
)
_WRIST_AXIS = record_type(
    range=float,  # N or Nm
    step=float,  # N or Nm
    noise=float,  # N or Nm, standard deviation
    bias=float,  # N or Nm
    drift=float,  # N/s or Nm/s
)


class Noise(IntEnum):
    """The blocks of one tick's draws from N(0, 1). With n joints, entry j of a block is at block·n + j."""

    DRIFT = 0  # (n,)
    TORQUE = 1  # (n,)
    VELOCITY = 2  # (n,)
    WRIST = 3  # (6,)


class SensorStates(NamedTuple):
    """The errors that each arm's sensors have in this episode, and their noise."""

    joints: Records  # (arms, joints) of _JOINT_SENSOR
    wrist_axes: Records  # (arms, 6) of _WRIST_AXIS
    noise: Array  # (arms, _NOISE_TICKS, 3·joints + 6) draws from N(0, 1), laid out by `Noise`
    needs_noise: Flags  # (arms,) whether the last reading used up those draws


class Readings(NamedTuple):
    """The signals of the observation that the sensors write."""

    time: Array  # (arms,) s
    q: Array  # (arms, joints) rad
    dq: Array  # (arms, joints) rad/s
    tau: Array  # (arms, joints) Nm
    q_ref: Array  # (arms, joints) rad
    dq_ref: Array  # (arms, joints) rad/s
    pose: Array  # (arms, 7) of the tool: m, then a quaternion
    ft: Array  # (arms, 6) N and Nm, in the wrist sensor's frame


class Sensors:
    """The encoders, the torque or current sensing, and the wrist sensor of each arm in a batch."""

    def __init__(self, arm: Arm, model: ArmModel, physics: Physics, arms: ArmStates, observation: SignalBuffer) -> None:
        num_arms, n = arms.drives.shape
        self._arm = arm
        self._noise_rngs = [np.random.default_rng(0)] * num_arms  # `draw` gives each arm a separate one
        self._states = SensorStates(
            joints=np.zeros((num_arms, n), _JOINT_SENSOR),
            wrist_axes=np.zeros((num_arms, 6), _WRIST_AXIS),
            noise=np.zeros((num_arms, _NOISE_TICKS, Noise.WRIST * n + 6)),
            needs_noise=np.zeros(num_arms, dtype=bool),
        )
        readings = Readings(
            time=observation["time"],
            q=observation["q"],
            dq=observation["dq"],
            tau=observation["tau"],
            q_ref=observation["q_ref"],
            dq_ref=observation["dq_ref"],
            pose=observation["pose"],
            ft=observation["ft"] if arm.sensor else np.zeros((num_arms, 6)),
        )
        sample = np.zeros(arms.history.shape[-1])
        jacobian = np.zeros((6, n))
        self._read = bind(_read, model, physics, arms, self._states, readings, sample, jacobian)

    def draw(self, i: int, rng: np.random.Generator) -> None:
        """Draw arm i's sensor errors and its stream of noise for a new episode."""
        self._draw_joints(self._states.joints[i], rng)
        self._draw_wrist(self._states.wrist_axes[i], rng)
        self._noise_rngs[i] = np.random.default_rng(rng.integers(2**63))
        self._draw_noise(i)

    def read(self) -> None:
        """Write the observation of each active arm."""
        any_needs_noise = self._read()
        if any_needs_noise:
            for i in np.flatnonzero(self._states.needs_noise).tolist():
                self._draw_noise(i)

    def _draw_joints(self, joints: Records, rng: np.random.Generator) -> None:
        robot = self._arm.robot
        n = robot.joint_count
        per_joint = robot.per_joint
        errors = robot.realism

        joints["position_step"] = per_joint(errors.position_step)
        joints["velocity_noise"] = per_joint(errors.velocity_noise)
        joints["is_differenced"] = self._arm.has_coarse_velocity
        joints["drift_rms"] = per_joint(errors.torque_wander)
        joints["torque_noise"] = per_joint(errors.torque_noise)
        joints["ripple_rms"] = per_joint(errors.torque_ripple)
        joints["ripple_cycles"] = _RIPPLES_PER_MOTOR_REVOLUTION * per_joint(robot.drives.gear_ratio)
        joints["torque_step"] = per_joint(errors.torque_step)

        joints["gain"] = error_factors(errors.torque_gain_error, n, rng)
        unknown_offset = per_joint(errors.torque_offset) * rng.standard_normal(n)
        joints["offset"] = unknown_offset + per_joint(robot.drives.torque_bias)
        joints["drift"] = rng.standard_normal(n)
        joints["ripple_phase"] = rng.uniform(0, 2 * np.pi, n)

    def _draw_wrist(self, axes: Records, rng: np.random.Generator) -> None:
        # These are drawn even without a sensor, so that adding one changes no later draw.
        bias_draws = rng.standard_normal(6)
        drift_draws = rng.standard_normal(6)
        sensor = self._arm.sensor
        if sensor:
            axes["range"] = sensor.range
            axes["step"] = sensor.step
            axes["noise"] = sensor.noise
            axes["bias"] = bias_draws * sensor.bias
            axes["drift"] = drift_draws * sensor.drift

    def _draw_noise(self, i: int) -> None:
        self._noise_rngs[i].standard_normal(out=self._states.noise[i])


@kernel
def _read(
    model: ArmModel,
    physics: Physics,
    arms: ArmStates,
    sensors: SensorStates,
    out: Readings,
    sample: Array,
    jacobian: Array,
) -> bool:
    """Write the readings of the active arms, and return whether any needs new noise.

    `sample` is scratch for one sample of the history, and `jacobian` (6, joints) is scratch too.
    """
    num_arms, n = arms.drives.shape
    drift_decay = math.exp(-model.dt / DRIFT_TIME)
    any_needs_noise = False
    for i in range(num_arms):
        sensors.needs_noise[i] = False
        if not arms.active[i]:
            continue

        steps = arms.clocks[i].steps
        history = arms.history[i]
        record_sample(history, steps, arms.drives[i], physics.qacc[i], physics.sensordata[i], model.link_side_torque)
        if steps == 0:  # before the episode, the arm stood as it does now
            for slot in range(1, len(history)):
                copy_into(history[slot], history[0])
        read_delayed(history, steps, arms.clocks[i].sensor_delay, sample)

        tick = steps // model.substeps
        time = tick * model.dt
        out.time[i] = time
        noise = sensors.noise[i, tick % _NOISE_TICKS]
        if tick % _NOISE_TICKS == _NOISE_TICKS - 1:
            sensors.needs_noise[i] = True
            any_needs_noise = True

        for j in range(n):
            joint = sensors.joints[i, j]
            q = sample[Channel.Q * n + j]
            dq = sample[Channel.DQ * n + j]
            vibration = min(abs(dq) / VIBRATION_SPEED, 1.0)

            joint.drift = drift_decay * joint.drift + math.sqrt(1.0 - drift_decay**2) * noise[Noise.DRIFT * n + j]
            tau = sample[Channel.TAU * n + j]
            out.tau[i, j] = _measured_torque(joint, tau, q, vibration, noise[Noise.TORQUE * n + j])

            q_measured = _quantised(q, joint.position_step)
            if joint.is_differenced and steps > 0:
                dq = (q_measured - out.q[i, j]) / model.dt
            out.q[i, j] = q_measured
            out.dq[i, j] = dq + vibration * joint.velocity_noise * noise[Noise.VELOCITY * n + j]

            if model.takes_torque:  # no servo runs, so the set-point is wherever the arm is
                out.q_ref[i, j] = out.q[i, j]
                out.dq_ref[i, j] = out.dq[i, j]
            else:
                out.q_ref[i, j] = sample[Channel.Q_REF * n + j]
                out.dq_ref[i, j] = sample[Channel.DQ_REF * n + j]
        put_pose(out.pose[i], forward_kinematics(model.chain, out.q[i], jacobian))

        for k in range(6):
            wrench = sample[Channel.WRIST * n + k]
            out.ft[i, k] = _measured_wrench(sensors.wrist_axes[i, k], wrench, time, noise[Noise.WRIST * n + k])
    return any_needs_noise


@kernel
def _measured_torque(joint: Record, tau: float, q: float, vibration: float, w: float) -> float:
    ripple = vibration * math.sqrt(2.0) * joint.ripple_rms * math.sin(joint.ripple_cycles * q + joint.ripple_phase)
    error = joint.offset + joint.drift_rms * joint.drift + joint.torque_noise * w + ripple
    return _quantised(joint.gain * tau + error, joint.torque_step)


@kernel
def _measured_wrench(axis: Record, wrench: float, time: float, w: float) -> float:
    reading = wrench + axis.bias + axis.drift * time + axis.noise * w
    return clip(_quantised(reading, axis.step), -axis.range, axis.range)


@kernel
def _quantised(value: float, step: float) -> float:
    return step * np.rint(value / step) if step > 0.0 else value
