"""Following joint targets on an arm that takes torques."""

from typing import NamedTuple

import numpy as np

from pliant.core.types import Array, Flags
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import bind, kernel

# The default pole is the lowest of these three.
MAX_POLE = 30.0  # rad/s
MAX_POLE_PER_TICK = 0.15  # rad per tick
MAX_POLE_PER_SLEW_RATE = 1.75  # times the slowest joint's limit on torque rate over its limit on torque


class Gains(NamedTuple):
    """The gains on the joint error."""

    kp: float  # 1/s²
    kd: float  # 1/s


class Trajectory(NamedTuple):
    """The desired motion, as differenced from the targets."""

    q_d: Array  # (arms, joints) rad
    dq_d: Array  # (arms, joints) rad/s
    restarts: Flags  # (arms,) whether the next targets count as a start from rest


class ComputedTorque:
    """Computed-torque control: τ = M·(q_d'' + kd·e' + kp·e) + C·q' + g + friction(q_d'), with e = q_d - q.

    Each tick calls `aim` and then `torques`. Between the two, a controller may overwrite the attributes in place.

    Args:
        setup: The arms and their rate.
        gains: kp in 1/s² and kd in 1/s. By default the error decays with two poles at 30 rad/s. The poles are slower
            at a low control rate. They are also slower under a tight limit on torque rate, such as the Panda's, since
            a disturbance would otherwise set the arm oscillating.

    Attributes:
        dq_desired: q_d' (arms, joints), in rad/s.
        ddq_command: q_d'' + kd·e' + kp·e (arms, joints), in rad/s².
    """

    def __init__(self, setup: Setup, gains: Gains | None = None) -> None:
        shape = (setup.num_arms, setup.arm.joint_count)
        self.dq_desired = np.zeros(shape)
        self.ddq_command = np.zeros(shape)
        self._torques = np.zeros(shape)
        self._restarts = np.zeros(setup.num_arms, dtype=bool)

        trajectory = Trajectory(q_d=np.zeros(shape), dq_d=self.dq_desired, restarts=self._restarts)
        self._aim = bind(_aim, gains or default_servo_gains(setup), setup.dt, trajectory, self.ddq_command)

    def set_targets(self, measurement: Measurement, targets: Array) -> None:
        """Set `dq_desired` and `ddq_command` for this tick's `targets` (arms, joints), in rad."""
        restarts = measurement.episode_start | measurement.joints_recovered
        self._aim(restarts, measurement.q, measurement.dq, np.ascontiguousarray(targets, dtype=float))

    def restart_from_rest(self, arms: Flags) -> None:
        """Let the next targets of these arms, and of no others, count as a start from rest."""
        self._restarts[:] = arms

    def torques(self, measurement: Measurement) -> Array:
        """τ (arms, joints), in Nm. An arm whose joints are unknown can only be held up against gravity."""
        measurement.terms.motor_torque(self.ddq_command, self.dq_desired, self._torques)
        np.copyto(self._torques, measurement.terms.gravity, where=~measurement.has_joints[:, None])
        return self._torques


def default_servo_gains(setup: Setup) -> Gains:
    """Critically damped gains, as fast as the control rate and the limits on torque rate allow."""
    robot = setup.arm.robot
    slew_rates = robot.per_joint(robot.limits.torque_rate) / robot.per_joint(robot.limits.torque)
    pole = min(MAX_POLE, MAX_POLE_PER_TICK / setup.dt, MAX_POLE_PER_SLEW_RATE * float(slew_rates.min()))
    return Gains(kp=pole**2, kd=2 * pole)


@kernel
def _aim(
    gains: Gains, dt: float, desired: Trajectory, ddq: Array, restarts: Flags, q: Array, dq: Array, targets: Array
) -> None:
    for i in range(len(q)):
        is_from_rest = restarts[i] or desired.restarts[i]
        for j in range(q.shape[1]):
            q_d = targets[i, j]
            dq_d = 0.0 if is_from_rest else (q_d - desired.q_d[i, j]) / dt
            ddq_d = 0.0 if is_from_rest else (dq_d - desired.dq_d[i, j]) / dt
            ddq[i, j] = ddq_d + gains.kd * (dq_d - dq[i, j]) + gains.kp * (q_d - q[i, j])
            desired.q_d[i, j] = q_d
            desired.dq_d[i, j] = dq_d
