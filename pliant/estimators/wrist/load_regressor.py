"""What a rigid load puts on the sensor that carries it: Farsoni et al., (28)-(29) and (31).

Everything is in the sensor's axes, about its origin. The parameters Φ are m, m·c, and the inertia about that
origin as xx xy xz yy yz zz. The `motion` is a - g, ω and ω', with a the origin's acceleration.
"""

from pliant.core.types import Array, Quaternion, Vector
from pliant.numerics.jit import kernel
from pliant.numerics.se3 import UNIT_VECTORS, ZERO, add, cross, dot, inverse, put_vector, rotate, scale, vector_at

PARAMETERS = 10
MOTIONS = 9
_ENTRIES = ((0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2))


@kernel
def load_parameters(payload: Array, sensor_in_mount: Quaternion, parameters: Array) -> None:
    """Φ from a payload in the form of `Body.as_array`."""
    mass = payload[0]
    com = rotate(inverse(sensor_in_mount), vector_at(payload, 1))
    xx, yy, zz = vector_at(payload, 4)
    xy, xz, yz = vector_at(payload, 7)
    parameters[0] = mass
    put_vector(parameters, 1, scale(mass, com))
    for k in range(6):
        row, column = _ENTRIES[k]
        left = rotate(sensor_in_mount, UNIT_VECTORS[row])
        right = rotate(sensor_in_mount, UNIT_VECTORS[column])
        own = dot(left, (dot((xx, xy, xz), right), dot((xy, yy, yz), right), dot((xz, yz, zz), right)))
        parameters[4 + k] = own + mass * ((row == column) * dot(com, com) - com[row] * com[column])


@kernel
def _times_inertia(parameters: Array, v: Vector) -> Vector:
    xx, xy, xz = vector_at(parameters, 4)
    yy, yz, zz = vector_at(parameters, 7)
    return dot((xx, xy, xz), v), dot((xy, yy, yz), v), dot((xz, yz, zz), v)


@kernel
def load_wrench(parameters: Array, motion: Array) -> tuple[Vector, Vector]:
    """The wrench of the sensor on the load, which is minus the reading. It is linear in Φ."""
    mass = parameters[0]
    first_moment = vector_at(parameters, 1)
    proper = vector_at(motion, 0)
    spin = vector_at(motion, 3)
    spin_rate = vector_at(motion, 6)
    force = add(scale(mass, proper), add(cross(spin_rate, first_moment), cross(spin, cross(spin, first_moment))))
    turning = add(_times_inertia(parameters, spin_rate), cross(spin, _times_inertia(parameters, spin)))
    return force, add(turning, cross(first_moment, proper))


@kernel
def regressor_column(k: int, motion: Array, unit: Array) -> tuple[Vector, Vector]:
    """Column k of V, in wrench = V·Φ: the derivative by Φ_k. `unit` is scratch of ten zeros."""
    unit[k] = 1.0
    column = load_wrench(unit, motion)
    unit[k] = 0.0
    return column


@kernel
def motion_column(k: int, parameters: Array, motion: Array) -> tuple[Vector, Vector]:
    """The derivative of the wrench by entry k of the motion."""
    unit = UNIT_VECTORS[k % 3]
    first_moment = vector_at(parameters, 1)
    spin = vector_at(motion, 3)
    force = ZERO
    moment = ZERO
    if k < 3:
        force = scale(parameters[0], unit)
        moment = cross(first_moment, unit)
    elif k < 6:
        force = add(cross(unit, cross(spin, first_moment)), cross(spin, cross(unit, first_moment)))
        moment = add(cross(unit, _times_inertia(parameters, spin)), cross(spin, _times_inertia(parameters, unit)))
    else:
        force = cross(unit, first_moment)
        moment = _times_inertia(parameters, unit)
    return force, moment
