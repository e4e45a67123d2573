"""Vectors, unit quaternions (scalar first) and poses for kernels. All are tuples, so nothing is allocated."""

import math

from pliant.core.types import Array, Pose, Quaternion, Vector
from pliant.numerics.jit import kernel

ZERO = (0.0, 0.0, 0.0)
IDENTITY = (1.0, 0.0, 0.0, 0.0)
UNIT_VECTORS = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
SMALL_ANGLE = 1e-12  # rad; below it, sin(x)/x is taken to be 1


@kernel
def vector_at(array: Array, start: int) -> Vector:
    """array[start : start + 3]."""
    return array[start], array[start + 1], array[start + 2]


@kernel
def put_vector(array: Array, start: int, v: Vector) -> None:
    """array[start : start + 3] = v."""
    array[start], array[start + 1], array[start + 2] = v


@kernel
def pose_of(array: Array) -> Pose:
    """The pose stored as x y z qw qx qy qz."""
    return (array[0], array[1], array[2]), (array[3], array[4], array[5], array[6])


@kernel
def put_pose(array: Array, pose: Pose) -> None:
    """Store a pose as x y z qw qx qy qz."""
    position, orientation = pose
    array[0], array[1], array[2] = position
    array[3], array[4], array[5], array[6] = orientation


@kernel
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@kernel
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def scale(factor: float, v: Vector) -> Vector:
    return factor * v[0], factor * v[1], factor * v[2]


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def norm(v: Vector) -> float:
    return math.sqrt(dot(v, v))


@kernel
def clip_norm(v: Vector, length: float) -> Vector:
    """`v`, shortened to `length` if it is longer."""
    return scale(length / norm(v), v) if norm(v) > length else v


@kernel
def multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    """The Hamilton product a·b: the rotation b, and then a, in fixed axes."""
    return (
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    )


@kernel
def inverse(q: Quaternion) -> Quaternion:
    """The opposite rotation of a unit quaternion."""
    return q[0], -q[1], -q[2], -q[3]


@kernel
def normalised(q: Quaternion) -> Quaternion:
    length = math.sqrt(q[0] ** 2 + q[1] ** 2 + q[2] ** 2 + q[3] ** 2)
    return q[0] / length, q[1] / length, q[2] / length, q[3] / length


@kernel
def rotate(q: Quaternion, v: Vector) -> Vector:
    """R(q)·v = v + 2·w·(u × v) + 2·u × (u × v), for q = (w, u)."""
    u = (q[1], q[2], q[3])
    twice_cross = scale(2.0, cross(u, v))
    return add(add(v, scale(q[0], twice_cross)), cross(u, twice_cross))


@kernel
def from_rotation_vector(v: Vector) -> Quaternion:
    """exp(v): the rotation by |v| radians about v."""
    angle = norm(v)
    factor = math.sin(0.5 * angle) / angle if angle > SMALL_ANGLE else 0.5
    return math.cos(0.5 * angle), factor * v[0], factor * v[1], factor * v[2]


@kernel
def rotation_between(start: Quaternion, end: Quaternion) -> Vector:
    """The shortest rotation vector r, in fixed axes, with end = exp(r)·start. |r| ≤ π."""
    q = multiply(end, inverse(start))
    axis = (q[1], q[2], q[3])
    sine = norm(axis)
    factor = 2.0 * math.atan2(sine, abs(q[0])) / sine if sine > SMALL_ANGLE else 2.0
    return scale(math.copysign(factor, q[0]), axis)


@kernel
def compose(parent: Pose, child: Pose) -> Pose:
    """The pose of a frame that is at `child` within the frame `parent`."""
    parent_position, parent_orientation = parent
    child_position, child_orientation = child
    position = add(parent_position, rotate(parent_orientation, child_position))
    return position, multiply(parent_orientation, child_orientation)


@kernel
def displaced(pose: Pose, translation: Vector, rotvec: Vector) -> Pose:
    """`pose` moved by `translation` and rotated about its own origin by `rotvec`, both in fixed axes."""
    position, orientation = pose
    return add(position, translation), multiply(from_rotation_vector(rotvec), orientation)


@kernel
def displacement(start: Pose, end: Pose) -> tuple[Vector, Vector]:
    """The translation and the rotation vector that `displaced` needs to take `start` to `end`."""
    start_position, start_orientation = start
    end_position, end_orientation = end
    return subtract(end_position, start_position), rotation_between(start_orientation, end_orientation)


@kernel
def wrench_in_parent(frame: Pose, force: Vector, moment: Vector) -> tuple[Vector, Vector]:
    """A wrench given in `frame`, in its parent's axes and about its parent's origin.

    [f; m] ← [R, 0; [p]×R, R]·[f; m]: Huang et al. (56), with the same R in all three blocks.
    """
    origin, orientation = frame
    force_in_parent = rotate(orientation, force)
    return force_in_parent, add(rotate(orientation, moment), cross(origin, force_in_parent))
