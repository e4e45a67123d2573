"""The model of an arm under its PID servo, and its discretisation. Equation numbers are those of Roveda et al.

With the position error e = q_ref - q:

    τ_PID = kp·e + kd·e' + y,    y' = ki·e                  (5)
    B(q)·(q_ref'' - e'') = τ_PID + τ_ext - τ_bias           (6), (8)

B is the inertia, with the rotors. τ_bias = C·q' + g + friction drops out if the servo compensates it, as in (7).
τ_ext acts on the robot, so it has the opposite sign to the paper's.

The state x = (e', e, y, τ_ext) is (9), but written in the error, so that the integral stays bounded. Its model is:

    B·e''  = -(kp·e + kd·e' + y + τ_ext + u) + v_1          (10)-(11)
    de/dt  = e' + v_2
    y'     = ki·e
    τ_ext' = v_3

The input u is every known torque that drives the error as τ_ext does. The noises v are white. The second and third
rows of (10)-(11) are misprinted.
"""

from pliant.core.types import Array, Records, record_type
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import cho_solve, cholesky

# The state has four blocks. With n joints, joint j's entry of a block is x[block·n + j].
ERROR_RATE = 0  # e', rad/s
ERROR = 1  # e, rad
INTEGRAL = 2  # y, Nm
TAU_EXT = 3  # Nm
NUM_BLOCKS = 4

TORQUE_NOISE_DENSITY = 1e-3  # Nm² s, of v_1: the torque that the model misses
VELOCITY_NOISE_DENSITY = 1e-9  # rad²/s, of v_2: the reported velocity less the rate of the reported position

JOINT_PARAMS = record_type(
    kp=float,  # Nm/rad
    ki=float,  # Nm/(rad s)
    kd=float,  # Nm s/rad
    rotor_inertia=float,  # kg m², the part of B that the nominal model's M leaves out
    torque_limit=float,  # Nm
    position_step=float,  # rad, the encoder's resolution
    error_variance=float,  # rad², of the measured e
    error_rate_variance=float,  # rad²/s², of the measured e'
)


@kernel
def transition_matrix(joints: Records, M: Array, dt: float, F: Array, factor: Array, response: Array) -> None:
    """Write F (4n, 4n), the transition over `dt` by the trapezoidal rule, which is stable however stiff the servo.

    B is M plus the rotors' inertia, and is held over the step. With h = dt/2, the mean w of e' over the step is:

        w = e' - A⁻¹·((kd + h·stiffness)·e' + stiffness·e + y + τ_ext)
        A = B/h + kd + h·stiffness,    stiffness = kp + h·ki

    The step then gives e' ← 2·w - e', e ← e + dt·w and y ← y + dt·ki·(e + h·w). `factor` (n, n) and `response` (n,)
    are scratch.
    """
    n = len(joints)
    h = 0.5 * dt
    for j in range(n):
        joint = joints[j]
        for k in range(n):
            factor[j, k] = M[j, k] / h
        factor[j, j] += joint.rotor_inertia / h + joint.kd + h * joint.kp + h**2 * joint.ki
    cholesky(factor)

    for k in range(n):
        for j in range(n):
            response[j] = _identity(j, k)
        cho_solve(factor, response)  # column k of A⁻¹

        # A column of F is the step from a state with a single entry of 1.
        stiffness = joints[k].kp + h * joints[k].ki
        torque_per_unit = (joints[k].kd + h * stiffness, stiffness, 1.0, 1.0)  # by block
        for block in range(NUM_BLOCKS):
            column = block * n + k
            for j in range(n):
                error_rate = _identity(ERROR_RATE * n + j, column)
                error = _identity(ERROR * n + j, column)
                integral = _identity(INTEGRAL * n + j, column)
                w = error_rate - torque_per_unit[block] * response[j]

                F[ERROR_RATE * n + j, column] = 2.0 * w - error_rate
                F[ERROR * n + j, column] = error + dt * w
                F[INTEGRAL * n + j, column] = integral + dt * joints[j].ki * (error + h * w)
                F[TAU_EXT * n + j, column] = _identity(TAU_EXT * n + j, column)


@kernel
def process_covariance(joints: Records, F: Array, q_tau: float, dt: float, Q: Array) -> None:
    """Write the lower triangle of Q (4n, 4n) over `dt`: (18). `q_tau` is the spectral density of v_3, in Nm²/s."""
    n = len(joints)

    # v_1 enters as τ_ext does, through the last block of columns of F.
    for row in range(TAU_EXT * n):
        for column in range(row + 1):
            total = 0.0
            for k in range(TAU_EXT * n, NUM_BLOCKS * n):
                total += F[row, k] * F[column, k]
            Q[row, column] = total * TORQUE_NOISE_DENSITY / dt

    # v_2 moves e, and y integrates half of that within the step.
    error_variance = VELOCITY_NOISE_DENSITY * dt
    for j in range(n):
        e = ERROR * n + j
        y = INTEGRAL * n + j
        integral_per_error = 0.5 * dt * joints[j].ki
        Q[e, e] += error_variance
        Q[y, e] += error_variance * integral_per_error
        Q[y, y] += error_variance * integral_per_error**2

    for k in range(TAU_EXT * n, NUM_BLOCKS * n):
        Q[k, k] = q_tau * dt


@kernel
def _identity(row: int, column: int) -> float:
    """An entry of the identity matrix."""
    return 1.0 if row == column else 0.0
