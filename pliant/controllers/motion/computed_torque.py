"""Following joint targets on an arm that takes torques."""

import numpy as np

from pliant.core.types import Array, Flags
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import kernel


class ComputedTorque:
    """τ = M·(q_d'' + kd·e' + kp·e) + C·q' + g + friction(q_d'), with e = q_d - q.

    By default the error decays with two poles at 30 rad/s. They are slower at a low control rate, and under a
    tight limit on torque rate such as the Panda's, which a disturbance would otherwise set oscillating.
    """

    def __init__(self, setup: Setup, gains: tuple[float, float] | None = None) -> None:
        robot = setup.arm.robot
        agility = float(np.min(robot.per_joint(robot.limits.torque_rate) / robot.per_joint(robot.limits.torque)))
        pole = min(30.0, 0.15 / setup.dt, 1.75 * agility)
        self._gains = gains or (pole**2, 2 * pole)
        self._dt = setup.dt
        self._is_new = np.zeros(setup.num_arms, dtype=bool)
        self._last, self.speeds, self.accelerations, self._torques = np.zeros(
            (4, setup.num_arms, setup.arm.joint_count)
        )

    def aim(self, measurement: Measurement, targets: Array) -> None:
        """Set the `speeds` and the `accelerations` that follow the targets (arms, joints)."""
        is_new = measurement.episode_start | measurement.joints_recovered | self._is_new
        q = measurement.q
        dq = measurement.dq
        _aim(*self._gains, self._dt, is_new, q, dq, targets, self._last, self.speeds, self.accelerations)

    def forget(self, arms: Flags) -> None:
        """Let the next targets of these arms count as a start from rest."""
        self._is_new[:] = arms

    def torques(self, measurement: Measurement) -> Array:
        """The torques for those. An arm whose joints are unknown can only be held up against gravity."""
        measurement.terms.motor_torque(self.accelerations, self.speeds, self._torques)
        np.copyto(self._torques, measurement.terms.gravity, where=~measurement.has_joints[:, None])
        return self._torques


@kernel
def _aim(
    kp: float,
    kd: float,
    dt: float,
    restart: Flags,
    q: Array,
    dq: Array,
    targets: Array,
    last: Array,
    speeds: Array,
    accelerations: Array,
) -> None:
    for i in range(len(q)):
        for j in range(q.shape[1]):
            speed = 0.0 if restart[i] else (targets[i, j] - last[i, j]) / dt
            planned = 0.0 if restart[i] else (speed - speeds[i, j]) / dt
            accelerations[i, j] = planned + kd * (speed - dq[i, j]) + kp * (targets[i, j] - q[i, j])
            last[i, j] = targets[i, j]
            speeds[i, j] = speed
