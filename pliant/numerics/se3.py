"""Vectors, unit quaternions (scalar first) and poses for kernels. All are tuples, so nothing is allocated."""

import math

from pliant.core.types import Array, Pose, Quaternion, Vector
from pliant.numerics.jit import kernel

ZERO = (0.0, 0.0, 0.0)
IDENTITY = (1.0, 0.0, 0.0, 0.0)
UNIT_VECTORS = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


@kernel
def vector_at(array: Array, start: int) -> Vector:
    return array[start], array[start + 1], array[start + 2]


@kernel
def put_vector(array: Array, start: int, v: Vector) -> None:
    array[start], array[start + 1], array[start + 2] = v


@kernel
def pose_of(array: Array) -> Pose:
    """The pose stored as x y z qw qx qy qz."""
    return (array[0], array[1], array[2]), (array[3], array[4], array[5], array[6])


@kernel
def put_pose(array: Array, pose: Pose) -> None:
    array[0], array[1], array[2] = pose[0]
    array[3], array[4], array[5], array[6] = pose[1]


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
    return scale(length / norm(v), v) if norm(v) > length else v


@kernel
def multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    return (
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    )


@kernel
def inverse(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


@kernel
def normalised(q: Quaternion) -> Quaternion:
    length = math.sqrt(q[0] ** 2 + q[1] ** 2 + q[2] ** 2 + q[3] ** 2)
    return q[0] / length, q[1] / length, q[2] / length, q[3] / length


@kernel
def rotate(q: Quaternion, v: Vector) -> Vector:
    axis = (q[1], q[2], q[3])
    twice = scale(2.0, cross(axis, v))
    return add(add(v, scale(q[0], twice)), cross(axis, twice))


@kernel
def from_rotation_vector(v: Vector) -> Quaternion:
    angle = norm(v)
    factor = math.sin(0.5 * angle) / angle if angle > 1e-12 else 0.5
    return math.cos(0.5 * angle), factor * v[0], factor * v[1], factor * v[2]


@kernel
def rotation_between(start: Quaternion, end: Quaternion) -> Vector:
    """The shortest rotation vector r, in fixed axes, with end = exp(r)·start. |r| ≤ π."""
    q = multiply(end, inverse(start))
    axis = (q[1], q[2], q[3])
    sine = norm(axis)
    factor = 2.0 * math.atan2(sine, abs(q[0])) / sine if sine > 1e-12 else 2.0
    return scale(math.copysign(factor, q[0]), axis)


@kernel
def compose(parent: Pose, child: Pose) -> Pose:
    """The pose of a frame that is at `child` within the frame `parent`."""
    return add(parent[0], rotate(parent[1], child[0])), multiply(parent[1], child[1])


@kernel
def displaced(pose: Pose, shift: Vector, turn: Vector) -> Pose:
    """`pose` moved by `shift` and turned about its own origin by `turn`, both in fixed axes."""
    return add(pose[0], shift), multiply(from_rotation_vector(turn), pose[1])


@kernel
def displacement(start: Pose, end: Pose) -> tuple[Vector, Vector]:
    """The shift and turn that `displaced` needs to take `start` to `end`."""
    return subtract(end[0], start[0]), rotation_between(start[1], end[1])


@kernel
def wrench_in_parent(frame: Pose, force: Vector, moment: Vector) -> tuple[Vector, Vector]:
    """A wrench given in `frame`, in its parent's axes and about its parent's origin.

    [f; m] ← [R, 0; [p]×R, R]·[f; m]: Huang et al. (56), with the same R in all three blocks.
    """
    turned = rotate(frame[1], force)
    return turned, add(rotate(frame[1], moment), cross(frame[0], turned))
