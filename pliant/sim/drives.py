"""A joint's drive at the physics rate: set-point, servo, torque limits and friction."""

import math

import numpy as np

from pliant.core.types import Array, Record, Records, record_type
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import clip
from pliant.robots.dynamics.friction import viscous_shape
from pliant.robots.robot import Robot

# The set-point is a quadratic B-spline of the commands, which lags them by this many ticks.
SPLINE_LAG = 1.5
BRISTLE_TIME = 0.002  # s: LuGre's σ1/σ0
LOAD_TIME = 0.02  # s in which the friction follows the torque that the joint carries

_FRICTION_LEVELS = ("motor_coulomb", "motor_viscous", "link_coulomb", "link_viscous")
_SHAPES = ("stiction", "stribeck_speed", "presliding", "viscous_exponent", "motor_load", "link_load")
DRIVE = record_type(
    **dict.fromkeys(("kp", "ki", "kd", "max_torque", "max_torque_rate", "rotor_inertia"), float),
    **dict.fromkeys((*_FRICTION_LEVELS, *_SHAPES), float),
    # State. The bristle's deflection is in units of `presliding`, so it is ±1 in steady sliding.
    **dict.fromkeys(("q", "dq", "q_ref", "dq_ref", "integral", "feedforward"), float),
    **dict.fromkeys(("bristle", "torque", "motor_friction", "load"), float),
)


def draw_drives(drives: Records, robot: Robot, rng: np.random.Generator) -> None:
    """Set one arm's true drives (joints,), with the friction in any state that a past motion can leave."""
    n = robot.joint_count
    errors = robot.realism
    for name in ("kp", "ki", "kd"):
        drives[name] = robot.per_joint(getattr(robot.servo, name))
    drives["max_torque"] = robot.per_joint(robot.limits.torque)
    drives["max_torque_rate"] = robot.per_joint(robot.limits.torque_rate)
    for name in _SHAPES:
        drives[name] = robot.per_joint(getattr(robot.friction, name))
    for name in _FRICTION_LEVELS:
        drives[name] = robot.per_joint(getattr(robot.friction, name)) * off_by(errors.friction_error, n, rng)
    drives["rotor_inertia"] = robot.per_joint(robot.drives.rotor_inertia) * off_by(errors.rotor_inertia_error, n, rng)
    drives["bristle"] = rng.uniform(-1, 1, n)


def off_by(error: float, size: int, rng: np.random.Generator) -> Array:
    """Factors drawn uniformly from 1 ± error."""
    return 1 + error * rng.uniform(-1, 1, size)


def hold(drives: Records, gravity: Array) -> None:
    """Put the servos in the state in which they hold the arm still against `gravity` (Nm)."""
    drives["load"], per_load = np.abs(gravity), drives["motor_load"] + drives["link_load"]
    friction = drives["bristle"] * (drives["motor_coulomb"] + drives["link_coulomb"] + per_load * drives["load"])
    drives["torque"] = np.clip(gravity + friction, -drives["max_torque"], drives["max_torque"])
    drives["integral"] = drives["torque"] - drives["feedforward"]


@kernel
def ring_place(ticks: float, size: int) -> tuple[int, int, int, float]:
    """For a time in ticks: where a ring keeps its last three commands, oldest first, and the share of the tick gone."""
    k = math.floor(ticks)
    newest = k % size
    return newest - 2, newest - 1, newest, ticks - k  # a negative index wraps round


@kernel
def interpolate(drive: Record, commands: Array, place: tuple[int, int, int, float], dt: float) -> None:
    """Set the set-point at a `ring_place` of the commands.

    Its velocity is continuous, so the servo does not ripple, and it keeps any limit that the commands keep.
    """
    middle = commands[place[1]]
    f = place[3]
    earlier = middle - commands[place[0]]
    later = commands[place[2]] - middle
    drive.q_ref = middle - 0.5 * (1.0 - f) ** 2 * earlier + 0.5 * f**2 * later
    drive.dq_ref = ((1.0 - f) * earlier + f * later) / dt


@kernel
def servo(drive: Record, step: float) -> None:
    """A PID on the set-point. It stops integrating while a limit holds the torque back."""
    error = drive.q_ref - drive.q
    wanted = drive.kp * error + drive.kd * (drive.dq_ref - drive.dq) + drive.integral + drive.feedforward
    produce(drive, wanted, step)
    if (wanted - drive.torque) * error <= 0.0:
        drive.integral += step * drive.ki * error


@kernel
def produce(drive: Record, wanted: float, step: float) -> None:
    change = drive.max_torque_rate * step
    drive.torque = clip(clip(wanted, drive.torque - change, drive.torque + change), -drive.max_torque, drive.max_torque)


@kernel
def friction(drive: Record, step: float) -> float:
    """Advance the LuGre state z, and return the friction torque (Fc + Fl·load)·(z + BRISTLE_TIME·z') + Fv·φ(q').

    z' = (q' - |q'|·z/g)/presliding, with g = 1 + (stiction - 1)·exp(-(q'/stribeck_speed)²). The motor's
    side and the link's share z, since they move as one.
    """
    speed = drive.dq
    level = 1.0 + (drive.stiction - 1.0) * math.exp(-min((speed / drive.stribeck_speed) ** 2, 50.0))
    travel = step * speed / drive.presliding
    before = drive.bristle
    drive.bristle = (before + travel) / (1.0 + abs(travel) / level)  # implicit, so stable at any speed
    dry = before + BRISTLE_TIME * (drive.bristle - before) / step
    viscous = viscous_shape(speed, drive.viscous_exponent)
    drive.motor_friction = (drive.motor_coulomb + drive.motor_load * drive.load) * dry + drive.motor_viscous * viscous
    total = (
        drive.motor_friction + (drive.link_coulomb + drive.link_load * drive.load) * dry + drive.link_viscous * viscous
    )
    drive.load += min(step / LOAD_TIME, 1.0) * (abs(drive.torque - total) - drive.load)
    return total
