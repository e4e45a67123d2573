"""Playing a joint trajectory."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.interpolate import CubicSpline

from pliant.controllers.base import Controller
from pliant.controllers.motion.jerk_limiter import limited_joints, rest_arms_at, track_position
from pliant.core.types import Array, Values, any_of
from pliant.core.validation import InputError, check_array
from pliant.estimators.base import Estimate
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.robots.dynamics.kinematics import tool_poses
from pliant.robots.safety import Safety

LEAD_IN = 1.0  # s in which the arm glides to the trajectory's start
FARTHEST_START = 0.3  # rad


@dataclass
class Playback(Controller):
    """Follows `q` (samples, joints) at `time` (s), and yields to nothing. The arm must stand near its start."""

    yields: ClassVar[bool] = False

    time: Values
    q: Values

    def __post_init__(self) -> None:
        time = check_array("A trajectory's time", self.time)
        q = check_array("A trajectory's q", self.q)
        if time.ndim != 1 or q.ndim != 2 or len(time) != len(q) or len(time) < 2 or (np.diff(time) <= 0).any():
            raise InputError("A trajectory needs two or more rising times, and a row of joint positions for each.")
        self._spline = CubicSpline(time - time[0], q, bc_type="clamped")
        self.seconds = LEAD_IN + float(time[-1] - time[0])

    def start(self, setup: Setup) -> None:
        if np.shape(self.q)[1] != setup.arm.joint_count:
            raise InputError(
                f"The trajectory has {np.shape(self.q)[1]} joints, but the arm has {setup.arm.joint_count}."
            )
        if setup.safety:
            self._check_within(setup.safety, setup)
        self._dt = setup.dt
        self._joints = limited_joints(setup.arm.robot, setup.num_arms)
        self._clocks = np.zeros(setup.num_arms)
        self._offsets, self._commands = np.zeros((2, setup.num_arms, setup.arm.joint_count))

    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        restart = measurement.episode_start
        if any_of(restart):
            self._offsets[restart] = measurement.q_ref[restart] - self._spline(0)
            self._clocks[restart] = 0
            if np.abs(self._offsets).max() > FARTHEST_START:
                raise InputError(
                    f"The arm is over {FARTHEST_START} rad from the trajectory's start. Move it there first."
                )
            rest_arms_at(self._joints, restart, measurement.q_ref)
        self._clocks += self._dt * measurement.valid  # it waits out a bad reading
        left = (1 + np.cos(np.pi * np.minimum(self._clocks / LEAD_IN, 1))) / 2
        targets = self._spline(np.clip(self._clocks, LEAD_IN, self.seconds) - LEAD_IN) + left[:, None] * self._offsets
        track_position(self._joints, np.ascontiguousarray(targets), self._dt, self._commands)
        return self._commands

    def _check_within(self, safety: Safety, setup: Setup) -> None:
        """A supervisor that held the arm back would stop it part of the way."""
        times = np.arange(0, self.seconds - LEAD_IN, 0.02)
        (poses, jacobians) = tool_poses(setup.arm.chain, self._spline(times))
        dq = self._spline(times, 1)
        speeds = np.linalg.norm(np.einsum("taj,tj->ta", jacobians, dq).reshape(-1, 2, 3), axis=2).max(axis=0)
        reach = np.linalg.norm(poses[:, :3] - (safety.centre or poses[0, :3]), axis=1).max()
        peaks = {"speed": speeds[0], "turn_speed": speeds[1], "joint_speed": np.abs(dq).max(), "workspace": reach}
        needs = {name: np.ceil(110 * peak) / 100 for name, peak in peaks.items() if 1.05 * peak > getattr(safety, name)}
        if needs:
            listed = ", ".join(f"{name}={value:g}" for name, value in needs.items())
            raise InputError(f"This trajectory goes beyond the limits. If your cell allows it: --safety '{listed}'.")
