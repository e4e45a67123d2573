"""The wrench that moves a rigid load, and its derivatives. Equation numbers are those of Farsoni et al.

Everything is in the sensor's axes, about its origin. Two vectors recur:

    phi     (10,)  Φ: the mass m (kg), the first moment m·c (kg m), and the inertia I as xx xy xz yy yz zz (kg m²)
    motion  (9,)   a - g (m/s²), ω (rad/s) and ω' (rad/s²), where a is the acceleration of the origin
"""

from pliant.core.types import Array, Quaternion, Vector
from pliant.numerics.jit import kernel
from pliant.numerics.se3 import UNIT_VECTORS, add, cross, dot, inverse, put_vector, rotate, scale, vector_at

# Where each quantity begins in Φ, and the length of Φ.
MASS = 0
FIRST_MOMENT = 1
INERTIA = 4
NUM_LOAD_PARAMETERS = 10

# Where each quantity begins in `motion`, and its length.
PROPER_ACCELERATION = 0
OMEGA = 3
OMEGA_RATE = 6
MOTION_SIZE = 9

_INERTIA_ENTRIES = ((0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2))  # the row and column of each in the tensor


@kernel
def load_parameters(payload: Array, sensor_in_mount: Quaternion, phi: Array) -> None:
    """Write Φ of a payload (10,), which has the form of `Body.as_array` and the axes of the mount."""
    m = payload[0]
    c = rotate(inverse(sensor_in_mount), vector_at(payload, 1))
    xx, yy, zz = vector_at(payload, 4)
    xy, xz, yz = vector_at(payload, 7)
    central_inertia = ((xx, xy, xz), (xy, yy, yz), (xz, yz, zz))

    phi[MASS] = m
    put_vector(phi, FIRST_MOMENT, scale(m, c))
    for k in range(len(_INERTIA_ENTRIES)):
        row, column = _INERTIA_ENTRIES[k]
        row_axis = rotate(sensor_in_mount, UNIT_VECTORS[row])
        column_axis = rotate(sensor_in_mount, UNIT_VECTORS[column])
        about_centre = dot(row_axis, _matrix_times(central_inertia, column_axis))

        # The parallel-axis theorem adds m·(|c|²·1 - c·cᵀ).
        diagonal = dot(c, c) if row == column else 0.0
        phi[INERTIA + k] = about_centre + m * (diagonal - c[row] * c[column])


@kernel
def load_wrench(phi: Array, motion: Array) -> tuple[Vector, Vector]:
    """F_nc of (28): the force and the moment of the sensor on the load. The sensor reads minus this.

    force  = m·(a - g) + ω' × m·c + ω × (ω × m·c)
    moment = I·ω' + ω × I·ω + m·c × (a - g)
    """
    mc = vector_at(phi, FIRST_MOMENT)
    proper_acceleration = vector_at(motion, PROPER_ACCELERATION)
    omega = vector_at(motion, OMEGA)
    omega_rate = vector_at(motion, OMEGA_RATE)

    rotational_force = add(cross(omega_rate, mc), cross(omega, cross(omega, mc)))
    rotational_moment = add(_inertia_times(phi, omega_rate), cross(omega, _inertia_times(phi, omega)))
    force = add(scale(phi[MASS], proper_acceleration), rotational_force)
    moment = add(rotational_moment, cross(mc, proper_acceleration))
    return force, moment


@kernel
def regressor_column(k: int, motion: Array, unit: Array) -> tuple[Vector, Vector]:
    """Column k of V in F_nc = V·Φ, (29), which is also ∂F_nc/∂Φ_k. `unit` is scratch of ten zeros."""
    unit[k] = 1.0
    column = load_wrench(unit, motion)
    unit[k] = 0.0
    return column


@kernel
def motion_column(k: int, phi: Array, motion: Array) -> tuple[Vector, Vector]:
    """The derivative of F_nc by entry k of the motion, for (31)."""
    axis = UNIT_VECTORS[k % 3]
    mc = vector_at(phi, FIRST_MOMENT)
    omega = vector_at(motion, OMEGA)
    if k < OMEGA:  # by a - g
        force = scale(phi[MASS], axis)
        moment = cross(mc, axis)
    elif k < OMEGA_RATE:  # by ω
        force = add(cross(axis, cross(omega, mc)), cross(omega, cross(axis, mc)))
        moment = add(cross(axis, _inertia_times(phi, omega)), cross(omega, _inertia_times(phi, axis)))
    else:  # by ω'
        force = cross(axis, mc)
        moment = _inertia_times(phi, axis)
    return force, moment


@kernel
def _inertia_times(phi: Array, v: Vector) -> Vector:
    """I·v."""
    xx, xy, xz = vector_at(phi, INERTIA)
    yy, yz, zz = vector_at(phi, INERTIA + 3)
    return _matrix_times(((xx, xy, xz), (xy, yy, yz), (xz, yz, zz)), v)


@kernel
def _matrix_times(rows: tuple[Vector, Vector, Vector], v: Vector) -> Vector:
    return dot(rows[0], v), dot(rows[1], v), dot(rows[2], v)
