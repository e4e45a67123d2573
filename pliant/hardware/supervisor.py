"""The supervisor between a policy and an arm, real or simulated."""

from collections.abc import Mapping

import numpy as np

from pliant.controllers.motion.jerk_limiter import brake, limited_joints, rest_arms_at, track_position
from pliant.controllers.motion.safety_limiter import SafetyLimiter
from pliant.core.types import Array, Flags, Indices
from pliant.estimators.runner import EstimatorRunner
from pliant.interface.setup import Setup
from pliant.numerics.jit import kernel
from pliant.numerics.se3 import norm, subtract, vector_at
from pliant.robots.dynamics.kinematics import twist_of

OVERSPEED, SPEED_NOISE = 1.5, (0.1, 0.3)  # times a speed limit, plus these m/s and rad/s, is a fault
OVERRUN = 0.05  # m beyond the workspace is a fault
REASONS = (
    "",
    "a reading was late or not finite",
    "a target was too far from the measured position",
    "the estimated force passed its limit",
    "the estimated moment passed its limit",
    "the tool moved faster than its limit",
    "the tool left its workspace",
)
FAR_TARGET = 2  # a fault is its place in REASONS


class Supervisor:
    """Turns targets into commands. It always keeps the robot's own limits, and with a `Safety` those limits too.

    What it cannot prevent, it stops for: `faults` (arms,) then indexes REASONS, and the arm brakes until `restart`.
    Its force comes from a momentum observer of its own, whatever the policy uses, less that observer's threshold.
    """

    def __init__(self, setup: Setup) -> None:
        arm = setup.arm
        count = setup.num_arms
        self._dt = setup.dt
        self._safety = setup.safety
        self._joints = limited_joints(arm.robot, count)
        self._commands = np.zeros((count, arm.joint_count))
        self.faults = np.zeros(count, dtype=int)
        if safety := self._safety:
            self._bounds = SafetyLimiter(arm, safety, count, setup.dt)
            self._observer = EstimatorRunner(setup, "gmo")
            speeds = OVERSPEED * np.array([safety.speed, safety.turn_speed]) + SPEED_NOISE
            self._most = np.array([safety.lead, safety.force, safety.moment, *speeds, safety.workspace + OVERRUN])

    def restart(self, arms: Flags, q: Array) -> None:
        """Let the chosen arms move again, from rest at their rows of `q`."""
        rest_arms_at(self._joints, arms, q)
        self._commands[arms] = q[arms]
        self.faults[arms] = 0
        if self._safety:
            self._bounds.centre_on(arms, q)

    def supervise(self, observation: Mapping[str, Array], targets: Array) -> Array | None:
        """The commands (arms, joints) for the next tick. None, with nothing changed, if a target is not finite."""
        if not self._safety:
            return self._commands if track_position(self._joints, targets, self._dt, self._commands) else None
        if not np.isfinite(targets).all():
            return None
        self._observer.update(observation)
        estimate = self._observer.estimate
        measurement = self._observer.measurement
        velocities = (targets - self._commands) / self._dt
        readings = measurement.valid, measurement.q, measurement.dq, measurement.terms.pose, measurement.terms.jacobian
        _find_faults(
            self._most, self._bounds.centres, *readings, estimate.wrench, estimate.threshold, targets, self.faults
        )
        self._bounds.scale_velocity(self._commands, velocities)
        stopped = self.faults > 0
        braking = self._joints[stopped]
        track_position(self._joints, self._commands + self._dt * velocities, self._dt, self._commands)
        brake(braking, self._dt)  # even if it is empty, so that the first fault does not wait for the compiler
        self._joints[stopped] = braking
        self._commands[stopped] = braking["position"]
        return self._commands


@kernel
def _find_faults(
    most: Array,
    centres: Array,
    valid: Flags,
    q: Array,
    dq: Array,
    poses: Array,
    jacobians: Array,
    wrenches: Array,
    thresholds: Array,
    targets: Array,
    faults: Indices,
) -> None:
    for i in range(len(faults)):
        lead = 0.0
        (linear, angular) = twist_of(jacobians[i], dq[i])
        for j in range(q.shape[1]):
            lead = max(lead, abs(targets[i, j] - q[i, j]))
        signs = (
            not valid[i],
            lead > most[0],
            _beyond(wrenches[i], thresholds[i], 0) > most[1],
            _beyond(wrenches[i], thresholds[i], 3) > most[2],
            norm(linear) > most[3] or norm(angular) > most[4],
            norm(subtract(vector_at(poses[i], 0), vector_at(centres[i], 0))) > most[5],
        )
        for k in range(len(signs)):
            if signs[k] and faults[i] == 0:
                faults[i] = k + 1


@kernel
def _beyond(wrench: Array, thresholds: Array, start: int) -> float:
    total = 0.0
    for axis in range(start, start + 3):
        total += max(abs(wrench[axis]) - thresholds[axis], 0.0) ** 2
    return total**0.5
