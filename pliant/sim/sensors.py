"""From the true signals to what the arm reports, once per tick."""

import math
from collections.abc import Callable

import numpy as np

from pliant.core.types import Array, Flags, Records, record_type
from pliant.numerics.jit import bind, kernel
from pliant.numerics.linalg import clip, copy_into
from pliant.numerics.se3 import put_pose
from pliant.numerics.signal_buffer import SignalBuffer
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import forward_kinematics
from pliant.robots.model_errors import VIBRATION_SPEED
from pliant.sim.drives import off_by
from pliant.sim.substep import DQ, DQ_REF, Q_REF, TAU, WRIST, Q, record

WANDER_TIME = 1.0  # s
_BLOCK = 64  # ticks of noise drawn at once

_JOINT_FIGURES = ("torque_wander", "torque_noise", "torque_ripple", "torque_step", "position_step", "velocity_noise")
_JOINT = record_type(
    **dict.fromkeys((*_JOINT_FIGURES, "gain", "offset", "wander", "cycles", "phase"), float), differenced=bool
)
_AXIS = record_type(**dict.fromkeys(("range", "step", "noise", "bias", "drift"), float))


class Sensors:
    """Encoders, torque or current sensing, and the wrist sensor. Each arm has its own stream of noise."""

    def __init__(self, arm: Arm, count: int, step: float) -> None:
        n = arm.joint_count
        self._arm = arm
        self._joints = np.zeros((count, n), _JOINT)
        self._axes = np.zeros((count, 6), _AXIS)
        self._noise = np.zeros((count, _BLOCK, 3 * n + 6))
        self._streams = [np.random.default_rng(0)] * count
        self._spent = np.zeros(count, dtype=bool)
        self._jacobian = np.zeros((6, n))
        self._sample = np.zeros(WRIST * n + 6)
        self._no_ft = np.zeros((count, 6))
        self.history = np.zeros((count, math.ceil(arm.robot.realism.sensor_delay[1] / step) + 2, WRIST * n + 6))

    def draw(self, i: int, rng: np.random.Generator) -> None:
        """Draw arm i's sensor errors for a new episode."""
        robot = self._arm.robot
        joints = self._joints[i]
        n = self._arm.joint_count
        for name in _JOINT_FIGURES:
            joints[name] = robot.per_joint(getattr(robot.realism, name))
        joints["differenced"] = self._arm.has_coarse_velocity
        joints["gain"] = off_by(robot.realism.torque_gain_error, n, rng)
        joints["offset"] = robot.per_joint(robot.realism.torque_offset) * rng.standard_normal(n)
        joints["offset"] += robot.per_joint(robot.drives.torque_bias)
        joints["wander"] = rng.standard_normal(n)
        joints["cycles"] = 2 * robot.per_joint(robot.drives.gear_ratio)  # a strain-wave gear: twice per motor turn
        joints["phase"] = rng.uniform(0, 2 * np.pi, n)
        bias, drift = rng.standard_normal((2, 6))
        if sensor := self._arm.sensor:
            axes = self._axes[i]
            axes["range"] = sensor.range
            axes["step"] = sensor.step
            axes["noise"] = sensor.noise
            axes["bias"] = bias * sensor.bias
            axes["drift"] = drift * sensor.drift
        self._streams[i] = np.random.default_rng(rng.integers(2**63))
        self._streams[i].standard_normal(out=self._noise[i])

    def reader(
        self,
        layouts: Records,
        clocks: Records,
        drives: Records,
        active: Flags,
        qacc: Array,
        wrist: Array,
        out: SignalBuffer,
    ) -> Callable[[], None]:
        """A function that writes the observation of each arm that is active at the time."""
        read_and_spend = bind(
            _read,
            layouts,
            clocks,
            drives,
            self._joints,
            self._axes,
            self._arm.chain,
            active,
            qacc,
            wrist,
            self.history,
            self._noise,
            self._spent,
            self._sample,
            self._jacobian,
            out["time"],
            out["q"],
            out["dq"],
            out["tau"],
            out["pose"],
            out["q_ref"],
            out["dq_ref"],
            out.get("ft", self._no_ft),
        )

        def read() -> None:
            if read_and_spend():
                for i in np.flatnonzero(self._spent):
                    self._streams[i].standard_normal(out=self._noise[i])

        return read


@kernel
def _quantised(value: float, step: float) -> float:
    return step * np.rint(value / step) if step > 0.0 else value


@kernel
def _delayed(history: Array, steps: int, delay: float, sample: Array) -> None:
    whole = int(delay)
    newer = history[(steps - whole) % len(history)]
    older = history[(steps - whole - 1) % len(history)]
    for k in range(len(sample)):
        sample[k] = newer[k] + (delay - whole) * (older[k] - newer[k])


@kernel
def _read(
    layouts: Records,
    clocks: Records,
    drives: Records,
    joints: Records,
    axes: Records,
    chain: Array,
    active: Flags,
    qacc: Array,
    wrist: Array,
    history: Array,
    noises: Array,
    spent: Flags,
    sample: Array,
    jacobian: Array,
    time: Array,
    q: Array,
    dq: Array,
    tau: Array,
    pose: Array,
    q_ref: Array,
    dq_ref: Array,
    ft: Array,
) -> bool:
    layout = layouts[0]
    n = drives.shape[1]
    any_spent = False
    kept = math.exp(-layout.dt / WANDER_TIME)
    for i in range(len(clocks)):
        spent[i] = False
        if not active[i]:
            continue
        steps = clocks[i].steps
        record(layout, drives[i], qacc[i], wrist[i], history[i, steps % history.shape[1]])
        if steps == 0:  # the arm has been standing like this
            for slot in range(1, history.shape[1]):
                copy_into(history[i, slot], history[i, 0])
        _delayed(history[i], steps, clocks[i].sensor_delay, sample)
        tick = steps // layout.substeps
        time[i] = tick * layout.dt
        noise = noises[i, tick % _BLOCK]
        spent[i] = tick % _BLOCK == _BLOCK - 1
        any_spent |= spent[i]
        for j in range(n):
            joint = joints[i, j]
            angle = sample[Q * n + j]
            speed = sample[DQ * n + j]
            vibration = min(abs(speed) / VIBRATION_SPEED, 1.0)
            joint.wander = kept * joint.wander + math.sqrt(1.0 - kept**2) * noise[j]
            error = joint.offset + joint.torque_wander * joint.wander + joint.torque_noise * noise[n + j]
            error += vibration * math.sqrt(2.0) * joint.torque_ripple * math.sin(joint.cycles * angle + joint.phase)
            angle = _quantised(angle, joint.position_step)
            if joint.differenced and steps > 0:
                speed = (angle - q[i, j]) / layout.dt
            q[i, j] = angle
            dq[i, j] = speed + vibration * joint.velocity_noise * noise[2 * n + j]
            tau[i, j] = _quantised(joint.gain * sample[TAU * n + j] + error, joint.torque_step)
            q_ref[i, j] = sample[Q_REF * n + j]
            dq_ref[i, j] = sample[DQ_REF * n + j]
            if layout.takes_torque:  # no servo runs, so the set-point is wherever the arm is
                q_ref[i, j] = q[i, j]
                dq_ref[i, j] = dq[i, j]
        put_pose(pose[i], forward_kinematics(chain, q[i], jacobian))
        for k in range(6):
            axis = axes[i, k]
            reading = sample[WRIST * n + k] + axis.bias + axis.drift * time[i] + axis.noise * noise[3 * n + k]
            ft[i, k] = clip(_quantised(reading, axis.step), -axis.range, axis.range)
    return any_spent
