"""Playing a joint trajectory."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pliant.controllers.base import Controller
from pliant.controllers.motion.jerk_limiter import limited_joints, rest_arms_at, track_position
from pliant.core.types import Array, Flags, Values, any_of
from pliant.core.validation import InputError, check_array
from pliant.estimators.base import Estimate
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.robots.dynamics.kinematics import tool_poses
from pliant.robots.safety import Safety

LEAD_IN_TIME = 1.0  # s in which the arm glides to the trajectory's start
MAX_START_OFFSET = 0.3  # rad from the trajectory's start
CHECK_INTERVAL = 0.02  # s between the samples that are checked against a `Safety`
REQUIRED_HEADROOM = 1.05  # a limit must be this many times the trajectory's peak
SUGGESTED_PERCENT = 110  # of the peak: the limit that an error message suggests


@dataclass
class Playback(Controller):
    """Follows a joint trajectory, and yields to nothing. The arm must stand near the trajectory's start.

    Args:
        time: The rising times of the samples (samples,), in s.
        q: The joint positions (samples, joints), in rad. A cubic spline joins them.

    Attributes:
        seconds: How long the playback takes, with its lead-in.
    """

    yields: ClassVar[bool] = False

    time: Values
    q: Values

    def __post_init__(self) -> None:
        time = check_array("A trajectory's time", self.time)
        q = check_array("A trajectory's q", self.q)
        has_row_per_time = time.ndim == 1 and q.ndim == 2 and len(time) == len(q)
        if not has_row_per_time or len(time) < 2 or (np.diff(time) <= 0).any():
            raise InputError("A trajectory needs two or more rising times, and a row of joint positions for each.")
        from scipy.interpolate import CubicSpline  # slow to import, and most runs play nothing

        self._spline = CubicSpline(time - time[0], q, bc_type="clamped")
        self.seconds = LEAD_IN_TIME + float(time[-1] - time[0])

    def start(self, setup: Setup) -> None:
        n = np.shape(self.q)[1]
        if n != setup.arm.joint_count:
            raise InputError(f"The trajectory has {n} joints, but the arm has {setup.arm.joint_count}.")
        if setup.safety:
            self._check_within(setup.safety, setup.arm.chain)

        self._dt = setup.dt
        self._joints = limited_joints(setup.arm.robot, setup.num_arms)
        self._elapsed = np.zeros(setup.num_arms)
        self._start_offsets = np.zeros((setup.num_arms, n))
        self._commands = np.zeros((setup.num_arms, n))

    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        if any_of(measurement.episode_start):
            self._reset(measurement.episode_start, measurement.q_ref)
        self._elapsed[measurement.valid] += self._dt  # an arm waits out a bad reading

        # During the lead-in, the trajectory waits at its start while the offset fades along half a cosine.
        lead_in_progress = np.minimum(self._elapsed / LEAD_IN_TIME, 1)
        offset_weight = (1 + np.cos(np.pi * lead_in_progress)) / 2
        trajectory_time = np.clip(self._elapsed, LEAD_IN_TIME, self.seconds) - LEAD_IN_TIME
        targets = self._spline(trajectory_time) + offset_weight[:, None] * self._start_offsets

        track_position(self._joints, np.ascontiguousarray(targets), self._dt, self._commands)
        return self._commands

    def _reset(self, arms: Flags, q: Array) -> None:
        self._start_offsets[arms] = q[arms] - self._spline(0)
        self._elapsed[arms] = 0
        if np.abs(self._start_offsets).max() > MAX_START_OFFSET:
            raise InputError(
                f"The arm is over {MAX_START_OFFSET} rad from the trajectory's start. Move it there first."
            )
        rest_arms_at(self._joints, arms, q)

    def _check_within(self, safety: Safety, chain: Array) -> None:
        """Refuse a trajectory that a supervisor would hold back, since the arm would stop part of the way."""
        times = np.arange(0, self.seconds - LEAD_IN_TIME, CHECK_INTERVAL)
        dq = self._spline(times, nu=1)
        poses, jacobians = tool_poses(chain, self._spline(times))
        twists = np.einsum("taj,tj->ta", jacobians, dq)
        centre = poses[0, :3] if safety.centre is None else safety.centre
        peaks = {
            "speed": np.linalg.norm(twists[:, :3], axis=1).max(),
            "turn_speed": np.linalg.norm(twists[:, 3:], axis=1).max(),
            "joint_speed": np.abs(dq).max(),
            "workspace": np.linalg.norm(poses[:, :3] - centre, axis=1).max(),
        }

        suggestions = []
        for name, peak in peaks.items():
            if REQUIRED_HEADROOM * peak > getattr(safety, name):
                suggestions.append(f"{name}={np.ceil(SUGGESTED_PERCENT * peak) / 100:g}")
        if suggestions:
            listed = ", ".join(suggestions)
            raise InputError(f"This trajectory goes beyond the limits. If your cell allows it: --safety '{listed}'.")
