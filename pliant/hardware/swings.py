"""The one motion that `pliant check` makes: a small sinusoidal swing of every joint, with its readings recorded."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from pliant.core.types import Array, Indices
from pliant.core.validation import InputError
from pliant.hardware.drivers.base import DriverFault
from pliant.hardware.real_arm import RealArm
from pliant.hardware.supervisor import REASONS, Supervisor
from pliant.interface.setup import Setup
from pliant.robots.robot import Robot

SWING_AMPLITUDE = 0.015  # rad each way; small, since the force limit is off
SWING_PERIOD = 0.8  # s
RAMP_PERIODS = 0.5  # over which the amplitude rises at the start, and falls at the end; these are not recorded
JOINT_LIMIT_MARGIN = 2 * SWING_AMPLITUDE  # rad that each joint must have to either end of its range
NO_LIMIT = 1e9  # N or Nm; the largest limit that a `Safety` takes


@dataclass(frozen=True)
class Swings:
    """The readings over some swings, with a row per tick, and with the vendor's signs."""

    number: Indices  # (ticks,) which swing the row belongs to
    q: Array  # (ticks, joints) rad
    dq_ref: Array  # (ticks, joints) the velocity of the set-point, rad/s
    tau: Array  # (ticks, joints) Nm
    ft: Array  # (ticks, 6) the wrist sensor's wrench, N and Nm; zero without a sensor


def record_swings(real: RealArm, setup: Setup, num_swings: int) -> Swings:
    """Connect anew, swing every joint about where it stands, and stop the arm.

    The supervisor's force and moment limits are off, since they rest on the signs that are yet to be found. Its other
    limits hold. If this raises, the caller must close `real`.
    """
    real.connect()
    observation = real.observation
    start = observation["q_ref"].copy()
    _check_room_to_swing(real.arm.robot, start)

    supervisor = _supervisor_without_force_limit(setup)
    supervisor.restart(np.ones(1, dtype=bool), start)
    observation["time"][0] = 0.0
    supervisor.supervise(observation, start)  # compiles, which no step could wait for

    numbers = []
    readings = []
    total_periods = num_swings + 2 * RAMP_PERIODS
    elapsed = 0.0  # s of commanded motion
    time_origin = None  # s by the robot's clock

    real.begin()
    while elapsed < total_periods * SWING_PERIOD:
        elapsed += setup.dt
        periods = elapsed / SWING_PERIOD
        commands = supervisor.supervise(observation, start + _swing_offset(periods, total_periods))
        if commands is None or supervisor.faults[0]:
            raise DriverFault(REASONS[supervisor.faults[0]])
        real.command(commands[0])

        now = real.read().time
        if time_origin is None:
            time_origin = now - setup.dt
        observation["time"][0] = round(now - time_origin, 9)

        if RAMP_PERIODS <= periods < num_swings + RAMP_PERIODS:
            numbers.append(int(periods - RAMP_PERIODS))
            readings.append(observation.copy_single())
    real.close()

    return Swings(
        number=np.array(numbers),
        q=np.array([reading["q"] for reading in readings]),
        dq_ref=np.array([reading["dq_ref"] for reading in readings]),
        tau=np.array([reading["tau"] for reading in readings]),
        ft=np.array([reading.get("ft", np.zeros(6)) for reading in readings]),
    )


def _check_room_to_swing(robot: Robot, q: Array) -> None:
    is_too_low = q - JOINT_LIMIT_MARGIN < robot.per_joint(robot.limits.lower)
    is_too_high = q + JOINT_LIMIT_MARGIN > robot.per_joint(robot.limits.upper)
    if is_too_low.any() or is_too_high.any():
        raise InputError("A joint is too near its limit to swing. Move it away with the pendant.")


def _supervisor_without_force_limit(setup: Setup) -> Supervisor:
    assert setup.safety is not None
    safety = setup.safety.replace(force=NO_LIMIT, moment=NO_LIMIT)
    return Supervisor(dataclasses.replace(setup, batched=True, safety=safety))


def _swing_offset(periods: float, total_periods: float) -> float:
    """Each joint's offset (rad) from its start after this many periods. The motion begins and ends at rest."""
    ramp_up = periods / RAMP_PERIODS
    ramp_down = max(0.0, (total_periods - periods) / RAMP_PERIODS)
    amplitude = SWING_AMPLITUDE * min(1.0, ramp_up, ramp_down) ** 2
    return amplitude * math.sin(2 * math.pi * periods)
