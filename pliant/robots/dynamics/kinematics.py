"""Forward kinematics for kernels, which cannot call Pinocchio. `chain` is `Arm.chain`."""

import math

import numpy as np

from pliant.core.types import Array, Pose, Values, Vector
from pliant.numerics.jit import kernel
from pliant.numerics.se3 import (
    IDENTITY,
    ZERO,
    add,
    compose,
    cross,
    multiply,
    pose_of,
    put_pose,
    rotate,
    scale,
    subtract,
)


@kernel
def column_of(matrix: Array, start: int, j: int) -> Vector:
    return matrix[start, j], matrix[start + 1, j], matrix[start + 2, j]


@kernel
def next_frame(frame: Pose, placement: Array, angle: float) -> Pose:
    """The frame of a joint, from that of the joint before."""
    origin, orientation = compose(frame, pose_of(placement))
    return origin, multiply(orientation, (math.cos(0.5 * angle), 0.0, 0.0, math.sin(0.5 * angle)))


@kernel
def joint_axes(chain: Array, q: Array, axes: Array) -> Pose:
    """Fill column j of `axes` (6, joints) with joint j's origin and direction; return the tool pose."""
    frame = (ZERO, IDENTITY)
    for j in range(len(q)):
        frame = next_frame(frame, chain[j], q[j])
        axes[0, j], axes[1, j], axes[2, j] = frame[0]
        axes[3, j], axes[4, j], axes[5, j] = rotate(frame[1], (0.0, 0.0, 1.0))
    return compose(frame, pose_of(chain[len(q)]))


@kernel
def forward_kinematics(chain: Array, q: Array, jacobian: Array) -> Pose:
    """Return the tool pose, and fill J (6, joints): [v; ω] = J·q' at the tool point, in base axes."""
    tool = joint_axes(chain, q, jacobian)
    for j in range(len(q)):
        lever = subtract(tool[0], column_of(jacobian, 0, j))
        jacobian[0, j], jacobian[1, j], jacobian[2, j] = cross(column_of(jacobian, 3, j), lever)
    return tool


@kernel
def twist_of(jacobian: Array, dq: Array) -> tuple[Vector, Vector]:
    linear = ZERO
    angular = ZERO
    for j in range(len(dq)):
        linear = add(linear, scale(dq[j], column_of(jacobian, 0, j)))
        angular = add(angular, scale(dq[j], column_of(jacobian, 3, j)))
    return linear, angular


@kernel
def torques_of(jacobian: Array, wrench: Array, torques: Array) -> None:
    """τ = Jᵀ·wrench."""
    for j in range(len(torques)):
        torques[j] = 0.0
        for axis in range(6):
            torques[j] += jacobian[axis, j] * wrench[axis]


@kernel
def forward_kinematics_batch(chain: Array, q: Array, poses: Array, jacobians: Array) -> None:
    for i in range(len(q)):
        put_pose(poses[i], forward_kinematics(chain, q[i], jacobians[i]))


def tool_poses(chain: Array, q: Values) -> tuple[Array, Array]:
    """Poses (rows, 7) and Jacobians (rows, 6, joints) for joint positions (rows, joints)."""
    rows = np.array(q, dtype=float, ndmin=2, order="C")
    poses = np.empty((len(rows), 7))
    jacobians = np.empty((len(rows), 6, rows.shape[1]))
    forward_kinematics_batch(chain, rows, poses, jacobians)
    return poses, jacobians
