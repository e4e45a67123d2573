"""The supervisor between a policy and an arm, real or simulated."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pliant.controllers.motion.jerk_limiter import brake, limited_joints, rest_arms_at, track_position
from pliant.controllers.motion.safety_limiter import SafetyLimiter
from pliant.core.types import Array, Flags, Indices
from pliant.estimators.runner import EstimatorRunner
from pliant.interface.setup import Setup
from pliant.numerics.jit import bind, kernel
from pliant.numerics.se3 import norm, subtract, vector_at
from pliant.robots.dynamics.kinematics import twist_of
from pliant.robots.safety import Safety

# A `Safety` limits the commanded motion. The measured motion gets a margin before it stops the arm.
OVERSPEED_FACTOR = 1.5  # times a speed limit, since the servo overshoots
SPEED_NOISE = 0.1  # m/s on top of that, for noise in the measured velocity
TURN_SPEED_NOISE = 0.3  # rad/s, likewise
WORKSPACE_MARGIN = 0.05  # m beyond the workspace, since the arm does not track its command exactly


class Fault(IntEnum):
    """Why the supervisor stopped an arm. Of several causes in one tick, the first listed is reported."""

    NONE = 0
    INVALID_READING = 1
    FAR_TARGET = 2
    FORCE = 3
    MOMENT = 4
    OVERSPEED = 5
    OUTSIDE_WORKSPACE = 6


# Each completes "The arm was stopped: …".
REASONS = {
    Fault.NONE: "",
    Fault.INVALID_READING: "a reading was late or not finite",
    Fault.FAR_TARGET: "a target was too far from the measured position",
    Fault.FORCE: "the estimated force passed its limit",
    Fault.MOMENT: "the estimated moment passed its limit",
    Fault.OVERSPEED: "the tool moved faster than its limit",
    Fault.OUTSIDE_WORKSPACE: "the tool left its workspace",
}


class StopLimits(NamedTuple):
    """The values above which an arm is stopped."""

    lead: float  # rad between a joint's target and its measured position
    force: float  # N of estimated force, beyond the observer's threshold
    moment: float  # Nm of estimated moment, likewise
    speed: float  # m/s of the tool, as measured
    turn_speed: float  # rad/s of the tool, as measured
    workspace: float  # m between the tool point and the centre of its workspace


def stop_limits(safety: Safety) -> StopLimits:
    """The limits of `safety`, with the margins for measured motion."""
    return StopLimits(
        lead=safety.lead,
        force=safety.force,
        moment=safety.moment,
        speed=OVERSPEED_FACTOR * safety.speed + SPEED_NOISE,
        turn_speed=OVERSPEED_FACTOR * safety.turn_speed + TURN_SPEED_NOISE,
        workspace=safety.workspace + WORKSPACE_MARGIN,
    )


class Signals(NamedTuple):
    """What is compared with the limits. The owner of each array updates it in place."""

    valid: Flags  # (arms,) whether the last report was finite and in time
    q: Array  # (arms, joints) measured positions, rad
    dq: Array  # (arms, joints) measured velocities, rad/s
    targets: Array  # (arms, joints) the policy's joint targets, rad
    wrench: Array  # (arms, 6) estimated external wrench, N and Nm
    threshold: Array  # (arms, 6) what the observer could report with nothing touching, N and Nm
    centres: Array  # (arms, 3) centres of the workspaces, m


class Supervisor:
    """Turns a policy's joint targets into commands that keep within limits, and stops an arm that passes one.

    The commands always keep the robot's own limits of position, speed, acceleration and jerk. If the setup has a
    `Safety`, each tick also does the following, in this order:

    1. Estimate the external wrench. The supervisor has its own momentum observer, and so relies on no policy.
    2. Compare the readings and the targets with the `StopLimits`, and latch the first `Fault`.
    3. Slow the motion to keep the speed limits, the workspace, the floor and the clearance.
    4. Brake every arm that has a fault, whatever its target.

    Attributes:
        faults: Each arm's `Fault`, as integers of shape (arms,). Only `restart` clears one.
    """

    def __init__(self, setup: Setup) -> None:
        arm = setup.arm
        self._dt = setup.dt
        self._safety = setup.safety
        self._joints = limited_joints(arm.robot, setup.num_arms)
        self._commands = np.zeros((setup.num_arms, arm.joint_count))
        self.faults = np.zeros(setup.num_arms, dtype=int)
        if setup.safety is None:
            return

        self._limiter = SafetyLimiter(arm, setup.safety, setup.num_arms, setup.dt)
        self._observer = EstimatorRunner(setup, "gmo")
        self._targets = np.zeros_like(self._commands)
        signals = Signals(
            valid=self._observer.measurement.valid,
            q=self._observer.measurement.q,
            dq=self._observer.measurement.dq,
            targets=self._targets,
            wrench=self._observer.estimate.wrench,
            threshold=self._observer.estimate.threshold,
            centres=self._limiter.centres,
        )
        self._latch_faults = bind(_latch_faults, stop_limits(setup.safety), signals, self.faults)

    def restart(self, arms: Flags, q: Array) -> None:
        """Let the chosen arms move again, from rest at their rows of `q` (arms, joints)."""
        rest_arms_at(self._joints, arms, q)
        self._commands[arms] = q[arms]
        self.faults[arms] = Fault.NONE.value
        if self._safety is not None:
            self._limiter.centre_on(arms, q)

    def supervise(self, observation: Mapping[str, Array], targets: Array) -> Array | None:
        """The commands for the next tick, from `targets`. Both are (arms, joints), in rad.

        Returns None, and changes nothing, if a target is not finite.
        """
        if self._safety is None:
            is_finite = track_position(self._joints, targets, self._dt, self._commands)
            return self._commands if is_finite else None
        if not np.isfinite(targets).all():
            return None

        self._observer.update(observation)

        self._targets[...] = targets  # a bound kernel needs one memory layout, and the caller's may vary
        terms = self._observer.measurement.terms
        self._latch_faults(terms.pose, terms.jacobian)

        velocities = (targets - self._commands) / self._dt
        self._limiter.scale_velocity(self._commands, velocities)

        # All arms track. The stopped ones are then overwritten with a braking copy of their previous state.
        stopped = self.faults.astype(bool)
        braking = self._joints[stopped]
        track_position(self._joints, self._commands + self._dt * velocities, self._dt, self._commands)
        brake(braking, self._dt)  # even if it is empty, so that the first fault does not wait for the compiler
        self._joints[stopped] = braking
        self._commands[stopped] = braking["position"]
        return self._commands


@kernel
def _latch_faults(limits: StopLimits, signals: Signals, faults: Indices, poses: Array, jacobians: Array) -> None:
    """Set the fault of each arm that has none yet. The tool's `poses` and `jacobians` are those at the measured q."""
    for i in range(len(faults)):
        if faults[i] != Fault.NONE:
            continue

        lead = 0.0
        for j in range(signals.q.shape[1]):
            lead = max(lead, abs(signals.targets[i, j] - signals.q[i, j]))
        force = _excess(signals.wrench[i, :3], signals.threshold[i, :3])
        moment = _excess(signals.wrench[i, 3:], signals.threshold[i, 3:])
        linear_velocity, angular_velocity = twist_of(jacobians[i], signals.dq[i])
        from_centre = subtract(vector_at(poses[i], 0), vector_at(signals.centres[i], 0))

        if not signals.valid[i]:
            faults[i] = Fault.INVALID_READING
        elif lead > limits.lead:
            faults[i] = Fault.FAR_TARGET
        elif force > limits.force:
            faults[i] = Fault.FORCE
        elif moment > limits.moment:
            faults[i] = Fault.MOMENT
        elif norm(linear_velocity) > limits.speed or norm(angular_velocity) > limits.turn_speed:
            faults[i] = Fault.OVERSPEED
        elif norm(from_centre) > limits.workspace:
            faults[i] = Fault.OUTSIDE_WORKSPACE


@kernel
def _excess(vector: Array, threshold: Array) -> float:
    """‖max(|vector| - threshold, 0)‖: the length of what exceeds the threshold, axis by axis."""
    total = 0.0
    for axis in range(len(vector)):
        total += max(abs(vector[axis]) - threshold[axis], 0.0) ** 2
    return total**0.5
