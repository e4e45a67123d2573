"""Forward kinematics for kernels, which cannot call Pinocchio.

Throughout, `chain` is `Arm.chain`, and results are in the base frame. A Jacobian J (6, joints) gives the twist at the
tool point, [v; ω] = J·q'.
"""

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
    """Three entries of column j, from the row `start` on."""
    return matrix[start, j], matrix[start + 1, j], matrix[start + 2, j]


@kernel
def next_frame(frame: Pose, placement: Array, angle: float) -> Pose:
    """The frame of a joint at `angle` (rad), from the previous joint's frame and this joint's row of the chain."""
    origin, orientation = compose(frame, pose_of(placement))
    about_z = (math.cos(0.5 * angle), 0.0, 0.0, math.sin(0.5 * angle))
    return origin, multiply(orientation, about_z)


@kernel
def joint_axes(chain: Array, q: Array, axes: Array) -> Pose:
    """Return the tool pose, and fill column j of `axes` (6, joints) with joint j's origin and then its direction."""
    frame = (ZERO, IDENTITY)
    for j in range(len(q)):
        frame = next_frame(frame, chain[j], q[j])
        origin, orientation = frame
        axes[0, j], axes[1, j], axes[2, j] = origin
        axes[3, j], axes[4, j], axes[5, j] = rotate(orientation, (0.0, 0.0, 1.0))
    return compose(frame, pose_of(chain[len(q)]))


@kernel
def forward_kinematics(chain: Array, q: Array, jacobian: Array) -> Pose:
    """Return the tool pose, and fill the Jacobian. Its column j is [axis × (tool point - origin); axis] of joint j."""
    tool = joint_axes(chain, q, jacobian)
    tool_point, _ = tool
    for j in range(len(q)):
        origin = column_of(jacobian, 0, j)
        axis = column_of(jacobian, 3, j)
        jacobian[0, j], jacobian[1, j], jacobian[2, j] = cross(axis, subtract(tool_point, origin))
    return tool


@kernel
def twist_of(jacobian: Array, dq: Array) -> tuple[Vector, Vector]:
    """J·q', as the linear velocity (m/s) and the angular velocity (rad/s)."""
    linear = ZERO
    angular = ZERO
    for j in range(len(dq)):
        linear = add(linear, scale(dq[j], column_of(jacobian, 0, j)))
        angular = add(angular, scale(dq[j], column_of(jacobian, 3, j)))
    return linear, angular


@kernel
def torques_of(jacobian: Array, wrench: Array, torques: Array) -> None:
    """Write τ = Jᵀ·wrench into `torques` (joints,)."""
    for j in range(len(torques)):
        torques[j] = 0.0
        for axis in range(6):
            torques[j] += jacobian[axis, j] * wrench[axis]


@kernel
def forward_kinematics_batch(chain: Array, q: Array, poses: Array, jacobians: Array) -> None:
    """Fill `poses` (rows, 7) and `jacobians` (rows, 6, joints) for the postures `q` (rows, joints)."""
    for i in range(len(q)):
        put_pose(poses[i], forward_kinematics(chain, q[i], jacobians[i]))


def tool_poses(chain: Array, q: Values) -> tuple[Array, Array]:
    """New arrays of poses (rows, 7) and Jacobians (rows, 6, joints), for postures (rows, joints) or for just one."""
    rows = np.array(q, dtype=float, ndmin=2, order="C")
    poses = np.empty((len(rows), 7))
    jacobians = np.empty((len(rows), 6, rows.shape[1]))
    forward_kinematics_batch(chain, rows, poses, jacobians)
    return poses, jacobians
