"""A joint's drive at the physics rate: the servo, the motor's limits and the friction.

The joint receives τ - τ_f. The rotor's inertia is left to MuJoCo, as the joint's armature.

The servo is a PID on e = q_ref - q. Under torque control, the command takes the place of its output τ_d.

    τ_d = kp·e + kd·e' + ki·∫e + feedforward

The motor's torque τ follows τ_d within the limits |τ| ≤ max_torque and |τ'| ≤ max_torque_rate.

The friction τ_f is the LuGre model, with the bristles' deflection z in units of `presliding`:

    z'    = (q' - |q'|·z/g(q'))/presliding
    g(q') = 1 + (stiction - 1)·exp(-(q'/stribeck_speed)²)
    τ_f   = (Fc + Fl·load)·(z + BRISTLE_TIME·z') + Fv·φ(q')
    load' = (|τ - τ_f| - load)/LOAD_TIME

In LuGre's symbols, σ0 = (Fc + Fl·load)/presliding, σ1 = BRISTLE_TIME·σ0 and σ2 = Fv. φ is `viscous_shape`, which by
default is q' itself. Fc, Fl and Fv are each a sum over the motor's side and the link's side of the gear. The two sides
move as one, and so have the same z.
"""

import math

import numpy as np

from pliant.core.types import Array, Record, Records, record_type
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import clip
from pliant.robots.dynamics.friction import viscous_shape
from pliant.robots.robot import Robot
from pliant.sim.realism import error_factors

BRISTLE_TIME = 0.002  # s: LuGre's σ1/σ0
LOAD_TIME = 0.02  # s: the time constant with which the friction follows the torque that the joint carries
_MAX_STRIBECK_EXPONENT = 50.0  # keeps exp from underflowing

DRIVE = record_type(
    # The servo and the motor
    kp=float,  # Nm/rad
    ki=float,  # Nm/(rad s)
    kd=float,  # Nm s/rad
    max_torque=float,  # Nm
    max_torque_rate=float,  # Nm/s
    rotor_inertia=float,  # kg m², reflected through the gear
    # The friction
    motor_coulomb=float,  # Nm: Fc on the motor's side
    motor_viscous=float,  # Nm at 1 rad/s: Fv on the motor's side
    motor_load=float,  # Nm per Nm carried: Fl on the motor's side
    link_coulomb=float,  # Nm: Fc on the link's side
    link_viscous=float,  # Nm at 1 rad/s: Fv on the link's side
    link_load=float,  # Nm per Nm carried: Fl on the link's side
    stiction=float,  # the breakaway torque divided by the Coulomb torque
    stribeck_speed=float,  # rad/s
    presliding=float,  # rad
    viscous_exponent=float,  # of the speed in φ
    # The state
    q=float,  # rad
    dq=float,  # rad/s
    q_ref=float,  # rad
    dq_ref=float,  # rad/s
    integral=float,  # Nm: ki·∫e
    feedforward=float,  # Nm
    torque=float,  # Nm: τ
    bristle=float,  # z, which is ±1 in fast sliding
    motor_friction=float,  # Nm: the motor side's term of τ_f
    load=float,  # Nm: the size of the torque that the joint carries, filtered
)


def draw_drives(drives: Records, robot: Robot, rng: np.random.Generator) -> None:
    """Draw one arm's true drives (joints,), with the bristles in any state that a past motion can leave."""
    n = robot.joint_count
    per_joint = robot.per_joint
    friction = robot.friction
    errors = robot.realism

    drives["kp"] = per_joint(robot.servo.kp)
    drives["ki"] = per_joint(robot.servo.ki)
    drives["kd"] = per_joint(robot.servo.kd)
    drives["max_torque"] = per_joint(robot.limits.torque)
    drives["max_torque_rate"] = per_joint(robot.limits.torque_rate)

    drives["motor_load"] = per_joint(friction.motor_load)
    drives["link_load"] = per_joint(friction.link_load)
    drives["stiction"] = per_joint(friction.stiction)
    drives["stribeck_speed"] = per_joint(friction.stribeck_speed)
    drives["presliding"] = per_joint(friction.presliding)
    drives["viscous_exponent"] = per_joint(friction.viscous_exponent)

    drives["motor_coulomb"] = per_joint(friction.motor_coulomb) * error_factors(errors.friction_error, n, rng)
    drives["motor_viscous"] = per_joint(friction.motor_viscous) * error_factors(errors.friction_error, n, rng)
    drives["link_coulomb"] = per_joint(friction.link_coulomb) * error_factors(errors.friction_error, n, rng)
    drives["link_viscous"] = per_joint(friction.link_viscous) * error_factors(errors.friction_error, n, rng)
    drives["rotor_inertia"] = per_joint(robot.drives.rotor_inertia) * error_factors(errors.rotor_inertia_error, n, rng)
    drives["bristle"] = rng.uniform(-1, 1, n)


def hold_still(drives: Records, gravity: Array) -> None:
    """Put one arm's drives in the state in which they hold it still against the gravity torques (joints,), in Nm."""
    drives["load"] = np.abs(gravity)
    Fc = drives["motor_coulomb"] + drives["link_coulomb"]
    Fl = drives["motor_load"] + drives["link_load"]
    friction = drives["bristle"] * (Fc + Fl * drives["load"])
    drives["torque"] = np.clip(gravity + friction, -drives["max_torque"], drives["max_torque"])
    drives["integral"] = drives["torque"] - drives["feedforward"]


@kernel
def step_servo(drive: Record, step: float) -> None:
    """Advance the servo and the motor by `step` seconds."""
    error = drive.q_ref - drive.q
    error_rate = drive.dq_ref - drive.dq
    desired_torque = drive.kp * error + drive.kd * error_rate + drive.integral + drive.feedforward
    step_motor(drive, desired_torque, step)

    # Anti-windup: do not integrate an error that would push the torque further into a limit.
    if (desired_torque - drive.torque) * error <= 0.0:
        drive.integral += step * drive.ki * error


@kernel
def step_motor(drive: Record, desired_torque: float, step: float) -> None:
    """Take the motor's torque as near to `desired_torque` (Nm) as its limits allow within `step` seconds."""
    max_change = drive.max_torque_rate * step
    reachable = clip(desired_torque, drive.torque - max_change, drive.torque + max_change)
    drive.torque = clip(reachable, -drive.max_torque, drive.max_torque)


@kernel
def step_friction(drive: Record, step: float) -> float:
    """Advance the LuGre model by `step` seconds, and return the friction torque τ_f (Nm)."""
    stribeck_exponent = min((drive.dq / drive.stribeck_speed) ** 2, _MAX_STRIBECK_EXPONENT)
    g = 1.0 + (drive.stiction - 1.0) * math.exp(-stribeck_exponent)

    # An implicit Euler step of z, which is stable at any speed.
    z = drive.bristle
    travel = step * drive.dq / drive.presliding
    z_next = (z + travel) / (1.0 + abs(travel) / g)
    drive.bristle = z_next

    dry = z + BRISTLE_TIME * (z_next - z) / step
    phi = viscous_shape(drive.dq, drive.viscous_exponent)
    motor_dry = (drive.motor_coulomb + drive.motor_load * drive.load) * dry
    link_dry = (drive.link_coulomb + drive.link_load * drive.load) * dry
    drive.motor_friction = motor_dry + drive.motor_viscous * phi
    friction = drive.motor_friction + link_dry + drive.link_viscous * phi

    carried = abs(drive.torque - friction)
    drive.load += min(step / LOAD_TIME, 1.0) * (carried - drive.load)
    return friction
