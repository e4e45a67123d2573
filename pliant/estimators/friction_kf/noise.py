"""How unsure `friction-kf` is of each state: the a_x and Q_x of (2), the R of (3), and the initial covariance.

For one joint and one step, with the dry friction D = F_c + F_l·|load| and the travel |Δq|:

    Q_p = dt²·σ_noise² + dt·(ν·σ_ripple)²·T_ripple + (FRICTION_TIMING_ERROR·dt·Δf)²
    a_s = exp(-|Δq|/(presliding + PRESLIDING_FADE_TRAVEL) - dt/PRESLIDING_FADE_TIME)
    Q_s = D²·(REVERSAL_NOISE²·|Δz| + STOPPING_NOISE²·stopping + stuck)
          with stuck = (REST_NOISE² + VIBRATION_NOISE²·ν_max²)·(1 - sliding)·dt
    a_α = 1,    Q_α = (ADAPTATION_RATE·σ_α)²·dt
    a_β = 1,    Q_β = 0
    a_b = 1,    Q_b = (ADAPTATION_RATE·σ_b)²·(dt + OFFSET_TIME_PER_TRAVEL·|Δq|)
    a_d = exp(-dt/DRIFT_TIME),    Q_d = (1 - a_d²)·σ_d²
    R_j = Σ_k M_jk²·(VELOCITY_NOISE_INFLATION·max(ν_k, MIN_VIBRATION)·σ_velocity,k)²

ν is a joint's `vibration`, from 0 at rest to 1 in motion, and ν_max the largest in the arm. `stopping` is the fall of
`sliding` over the step. T_ripple is the ripple's correlation time. Q_p and R also have small added variances.

The sizes σ of the errors come from the robot file. The constants from BASE_TORQUE_ERROR to VELOCITY_NOISE_INFLATION
were tuned together with STICKING_SPEED in `model`, and with the two rates and EVIDENCE_WEIGHT in `imm`. The data were a
real UR5's recordings and simulated training people: see `docs/methods.md`.
"""

import math

import numpy as np

from pliant.core.types import Array, Record, Records, record_type
from pliant.estimators.contact.tolerance import com_error_torques
from pliant.estimators.friction_kf.model import (
    DRIFT,
    FRICTION_SCALE,
    MOMENTUM,
    OFFSET,
    PRESLIDING_ERROR,
    TORQUE_GAIN,
)
from pliant.numerics.jit import kernel
from pliant.robots.arm import Arm
from pliant.robots.model_errors import VIBRATION_SPEED

# The momentum p.
BASE_TORQUE_ERROR = 2e-4  # fraction of the torque limit: added in quadrature to a torque reading's noise and offset
RIPPLE_ANGLE = 0.45  # rad of the ripple's phase over which it is correlated
MAX_RIPPLE_TIME = 0.2  # s, the longest that the ripple is correlated
FRICTION_TIMING_ERROR = 3.5  # ticks by which a change of the friction may be mistimed

# The presliding error s. The first four are standard deviations, as fractions of the dry friction.
REVERSAL_NOISE = 0.03  # per √(change of z)
STOPPING_NOISE = 3.5  # per √(fall of `sliding`). It is so large that a joint which stops is hardly trusted
REST_NOISE = 0.03  # per √s at rest
VIBRATION_NOISE = 2.0  # per √s at rest, while other joints shake the arm
PRESLIDING_FADE_TRAVEL = 6e-4  # rad beyond the presliding distance, over which s fades
PRESLIDING_FADE_TIME = 75.0  # s over which it fades at rest

# The friction's scale α and the offset b.
ADAPTATION_RATE = 0.02  # per √s: the random walk of each, as a fraction of its stated size
OFFSET_TIME_PER_TRAVEL = 60.0  # s of the offset's random walk that one rad of travel counts as

# The drift d.
DRIFT_FRACTION = 0.33  # its standard deviation, as a fraction of the robot file's `torque_wander`
DRIFT_TIME = 0.22  # s, its correlation time

# The measurement.
VELOCITY_NOISE_INFLATION = 12.0  # times the robot file's `velocity_noise`
MIN_VIBRATION = 0.1  # the fraction of that noise which is left at rest
BASE_VELOCITY_VARIANCE = 1e-7  # rad²/s², added to each joint's
BASE_MOMENTUM_VARIANCE = 1e-10  # (Nm s)², added to R

_MIN_RIPPLE_FREQUENCY = 1e-9  # rad/s, which keeps a division finite at rest

# The start.
INITIAL_VELOCITY_STD = 0.05  # rad/s
INITIAL_PRESLIDING_AT_REST = 0.6  # the standard deviation of s, as a fraction of the dry friction
INITIAL_PRESLIDING_IN_MOTION = 0.1  # the same for a joint that slides, whose z is known

# What the robot file says of one joint's errors. Each `_std` is a standard deviation.
JOINT_ERRORS = record_type(
    torque_noise_std=float,  # Nm per sample
    ripple_std=float,  # Nm, in motion
    ripple_cycles=float,  # cycles of the ripple per turn of the joint
    drift_std=float,  # Nm, of d
    offset_std=float,  # Nm, of b
    torque_gain_std=float,  # of β
    friction_scale_std=float,  # of α
    velocity_std=float,  # rad/s, in motion
    torque_limit=float,  # Nm
    link_friction=float,  # Nm, the breakaway friction of the seals and cables on the link's side
)


def joint_errors(arm: Arm, dt: float) -> Records:
    """A JOINT_ERRORS record for each joint of an arm that reports every `dt` seconds."""
    robot = arm.robot
    stated = robot.realism
    per_joint = robot.per_joint
    errors = np.zeros(arm.joint_count, JOINT_ERRORS)

    errors["torque_noise_std"] = per_joint(stated.torque_noise)
    errors["ripple_std"] = per_joint(stated.torque_ripple)
    errors["ripple_cycles"] = 2 * per_joint(robot.drives.gear_ratio)  # twice per turn of the motor
    errors["drift_std"] = DRIFT_FRACTION * per_joint(stated.torque_wander)
    errors["torque_limit"] = per_joint(robot.limits.torque)
    errors["link_friction"] = per_joint(robot.friction.link_coulomb) * per_joint(robot.friction.stiction)

    # The file's `_error` is the half-width of a uniform distribution, which is √3 standard deviations.
    errors["offset_std"] = np.hypot(per_joint(stated.torque_offset), com_error_torques(arm) / np.sqrt(3))
    errors["torque_gain_std"] = np.hypot(stated.torque_gain_error, stated.mass_error) / np.sqrt(3)
    errors["friction_scale_std"] = stated.friction_error / np.sqrt(3)

    errors["velocity_std"] = per_joint(stated.velocity_noise)
    if arm.has_coarse_velocity:
        errors["velocity_std"] += per_joint(stated.position_step) / dt
    return errors


@kernel
def initial_stds(errors: Record, friction: Record, history: Record, inertia: float) -> tuple[float, ...]:
    """The standard deviation of a joint's entry in each block, at the start. `inertia` is M[j, j], in kg m²."""
    presliding_fraction = INITIAL_PRESLIDING_AT_REST if history.z == 0.0 else INITIAL_PRESLIDING_IN_MOTION
    return (
        INITIAL_VELOCITY_STD * inertia,  # p
        presliding_fraction * _dry_friction(friction, history),  # s
        errors.friction_scale_std,  # α
        errors.torque_gain_std,  # β
        math.hypot(errors.offset_std, BASE_TORQUE_ERROR * errors.torque_limit),  # b
        errors.drift_std,  # d
        0.0,  # τ_ext: nothing may touch the arm at the start
    )


@kernel
def set_process_noise(
    errors: Record, friction: Record, history: Record, dq: float, arm_vibration: float, dt: float, step: Record
) -> None:
    """Write a joint's Q for the momentum, and its a and Q for the five errors.

    `arm_vibration` is the largest `vibration` of any joint of the arm.
    """
    step.Q[MOMENTUM] = _momentum_variance(errors, history, dq, dt)

    fade_travel = friction.presliding + PRESLIDING_FADE_TRAVEL
    step.a[PRESLIDING_ERROR] = math.exp(-history.travel / fade_travel - dt / PRESLIDING_FADE_TIME)
    step.Q[PRESLIDING_ERROR] = _presliding_variance(friction, history, arm_vibration, dt)

    # α is a random walk.
    step.a[FRICTION_SCALE] = 1.0
    step.Q[FRICTION_SCALE] = (ADAPTATION_RATE * errors.friction_scale_std) ** 2 * dt

    # β is a constant.
    step.a[TORQUE_GAIN] = 1.0
    step.Q[TORQUE_GAIN] = 0.0

    # b is a random walk in time and in travel, since the error of the gravity torque changes with the posture.
    step.a[OFFSET] = 1.0
    step.Q[OFFSET] = (ADAPTATION_RATE * errors.offset_std) ** 2 * (dt + OFFSET_TIME_PER_TRAVEL * history.travel)

    # d is a first-order Gauss-Markov process.
    step.a[DRIFT] = math.exp(-dt / DRIFT_TIME)
    step.Q[DRIFT] = errors.drift_std**2 * (1.0 - step.a[DRIFT] ** 2)


@kernel
def measurement_variance(errors: Records, inertia_row: Array, dq: Array) -> float:
    """R of one joint's momentum: the noise of every joint's velocity, carried through that joint's row of M."""
    variance = BASE_MOMENTUM_VARIANCE
    for k in range(len(dq)):
        velocity_std = VELOCITY_NOISE_INFLATION * max(vibration(dq[k]), MIN_VIBRATION) * errors[k].velocity_std
        variance += inertia_row[k] ** 2 * (velocity_std**2 + BASE_VELOCITY_VARIANCE)
    return variance


@kernel
def vibration(dq: float) -> float:
    """ν: how much a joint vibrates at the speed `dq`. It rises from 0 at rest to 1 at VIBRATION_SPEED."""
    return min(abs(dq) / VIBRATION_SPEED, 1.0)


@kernel
def _momentum_variance(errors: Record, history: Record, dq: float, dt: float) -> float:
    """Q_p: the noise and the ripple of the torque reading, taken as white, and a mistimed change of the friction."""
    noise_density = (errors.torque_noise_std**2 + (BASE_TORQUE_ERROR * errors.torque_limit) ** 2) * dt

    ripple_frequency = errors.ripple_cycles * abs(dq) + _MIN_RIPPLE_FREQUENCY
    ripple_time = min(MAX_RIPPLE_TIME, RIPPLE_ANGLE / ripple_frequency)
    ripple_density = (vibration(dq) * errors.ripple_std) ** 2 * ripple_time

    mistimed_impulse = FRICTION_TIMING_ERROR * dt * history.f_change
    return dt * (noise_density + ripple_density) + mistimed_impulse**2


@kernel
def _presliding_variance(friction: Record, history: Record, arm_vibration: float, dt: float) -> float:
    """Q_s: the friction becomes unsure when a joint reverses, when it stops, and while it is stuck."""
    reversing = REVERSAL_NOISE**2 * history.z_change
    stopping = STOPPING_NOISE**2 * history.stopping
    stuck = (REST_NOISE**2 + VIBRATION_NOISE**2 * arm_vibration**2) * dt * (1.0 - history.sliding)
    return _dry_friction(friction, history) ** 2 * (reversing + (stopping + stuck))


@kernel
def _dry_friction(friction: Record, history: Record) -> float:
    """F_c + F_l·|load|, in Nm."""
    return friction.coulomb + friction.load * abs(history.load)
