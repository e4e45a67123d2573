"""The state-space model of `friction-kf`.

Each joint has seven states, which are listed below. Its momentum p = M·q' obeys:

    p' = μ - f - (s + α·f + β·τ̄ + b + d) + τ_ext + noise                                        (1)

M is the inertia matrix, C the Coriolis matrix and g the gravity torque. μ = τ + Cᵀ·q' - g is the momentum's rate
without friction or contact. f is the predicted friction (4), and τ̄ the measured torque τ behind a low-pass filter.
The bracket is the error of the nominal model. Over a step of dt:

    p ← p + dt·(μ - f) - dt·(s + α·f + β·τ̄ + b + d) + dt·τ_ext + w_p                            (2)
    x ← a_x·x + w_x      for each other state x

Here μ and f are the means of their values at the two ends of the step. Each w is white, with the variance Q_x.
`noise` gives a_x and Q_x for the errors, and `contact_prior` gives them for τ_ext. The measurement is the momentum:

    y = M·q'_measured = p + v                                                                   (3)

v has the variance R, which `noise` gives too, and is taken as independent between joints. The friction is:

    f = (F_c + F_l·|load|)·z + F_v·φ(q')                                                        (4)

F_c, F_l and F_v are the robot file's Coulomb, load-dependent and viscous friction. A motor current shows all of it,
and a link-side torque sensor only the link side's. φ is the signed speed to the power of the file's viscous exponent.
The load is τ less the previous tick's f, behind the same low-pass filter as τ̄.
Dahl's presliding state z goes from -1 to 1 at a reversal: z ← σ + (z - σ)·exp(-|Δq|/presliding), with σ the sign of
the step's travel Δq.
"""

import math

from pliant.core.types import Record, record_type
from pliant.numerics.jit import kernel
from pliant.robots.dynamics.friction import dahl_step, friction_torque

# The state has seven blocks. With n joints, joint j's entry of a block is x[block·n + j].
MOMENTUM = 0  # p, Nm s
PRESLIDING_ERROR = 1  # s, Nm: the friction that z misses. Stopping and reversing renew it, and sliding wipes it out
FRICTION_SCALE = 2  # α: the relative error of f
TORQUE_GAIN = 3  # β: the relative error of τ, and of the masses that τ carries
OFFSET = 4  # b, Nm: the offset of τ, and the error of the gravity torque from the centres of mass
DRIFT = 5  # d, Nm: the part of τ's error that changes within a second
TAU_EXT = 6  # τ_ext, Nm
NUM_BLOCKS = 7

AVERAGING_TIME = 0.05  # s, the time constant of the first-order filters on τ̄, the load and `sliding`
STICKING_SPEED = 0.075  # rad/s; `sliding` settles at 1 - exp(-(q'/STICKING_SPEED)²)
MOVING_START_SPEED = 0.05  # rad/s, above which a joint starts with z = ±1, and below which with z = 0

# What a joint carries from one tick to the next, besides its states in the filters.
JOINT_HISTORY = record_type(
    q=float,  # rad
    mu=float,  # μ, Nm
    z=float,  # Dahl's presliding state, from -1 to 1
    f=float,  # Nm, the predicted friction
    load=float,  # Nm, the filtered torque that the gear transmits
    tau_bar=float,  # τ̄, Nm
    sliding=float,  # from 0 when stuck to 1 when sliding: 1 - exp(-(q'/STICKING_SPEED)²), filtered
    # The rest describes the last step.
    travel=float,  # rad, |Δq|
    z_change=float,  # |Δz|
    f_change=float,  # Nm, Δf
    stopping=float,  # the fall of `sliding`, or zero if it rose
    mean_f=float,  # Nm
    mean_mu=float,  # Nm
)

# One joint's part of (2) and (3) for one step. The vectors have an entry per block.
JOINT_STEP = record_type(
    u=float,  # Nm s, the known input dt·(μ - f)
    coupling=NUM_BLOCKS,  # ∂p/∂x: what one unit of each other state adds to the momentum
    a=NUM_BLOCKS,  # the fraction of each state that outlasts the step
    Q=NUM_BLOCKS,  # the variance that the step adds to each state. That of τ_ext is a matrix, and is not here
    R=float,  # (Nm s)², the variance of the measured momentum
)


@kernel
def start_history(history: Record, friction: Record, q: float, dq: float, tau: float, g: float, mu: float) -> None:
    """Start a joint's history from one reading. The gravity torque `g` stands in for the load."""
    history.q = q
    history.mu = mu
    history.load = g
    history.tau_bar = tau
    history.z = math.copysign(1.0, dq) if abs(dq) > MOVING_START_SPEED else 0.0
    history.f = friction_torque(friction, history.z, dq, history.load)
    history.sliding = abs(history.z)


@kernel
def advance_history(history: Record, friction: Record, dt: float, q: float, dq: float, tau: float, mu: float) -> None:
    """Advance a joint's friction prediction (4) and its filters, with a reading that is `dt` after the last."""
    weight = min(dt / AVERAGING_TIME, 1.0)
    history.load += weight * (tau - history.f - history.load)
    history.tau_bar += weight * (tau - history.tau_bar)

    z = dahl_step(history.z, q - history.q, friction.presliding)
    f = friction_torque(friction, z, dq, history.load)
    unfiltered_sliding = 1.0 - math.exp(-((dq / STICKING_SPEED) ** 2))
    sliding = history.sliding + weight * (unfiltered_sliding - history.sliding)

    history.travel = abs(q - history.q)
    history.z_change = abs(z - history.z)
    history.f_change = f - history.f
    history.stopping = max(history.sliding - sliding, 0.0)
    history.mean_f = 0.5 * (f + history.f)
    history.mean_mu = 0.5 * (mu + history.mu)

    history.q = q
    history.mu = mu
    history.z = z
    history.f = f
    history.sliding = sliding


@kernel
def set_momentum_step(history: Record, dt: float, step: Record) -> None:
    """Write the first line of (2), but for its noise."""
    step.u = dt * (history.mean_mu - history.mean_f)
    step.a[MOMENTUM] = 1.0
    step.coupling[PRESLIDING_ERROR] = -dt
    step.coupling[FRICTION_SCALE] = -dt * history.mean_f
    step.coupling[TORQUE_GAIN] = -dt * history.tau_bar
    step.coupling[OFFSET] = -dt
    step.coupling[DRIFT] = -dt
    step.coupling[TAU_EXT] = dt
