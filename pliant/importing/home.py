"""A home posture for an arm that comes without one: tool down, with room to move every way.

Inverse kinematics from random starts gives candidates, whose tools lie on a grid in the plane of x and z. Each then
tries the moves that the tasks make: a translation and a rotation, each way about each axis. The candidate of the lowest
cost wins. Every cost is in metres.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.core.types import Array
from pliant.robots.arm import Arm
from pliant.robots.dynamics.clearance import Clearance
from pliant.robots.dynamics.kinematics import tool_poses
from pliant.robots.dynamics.surface_points import joint_frames

# How far the tasks move the tool from its home.
TASK_TRANSLATION = 0.24  # m
TASK_ROTATION = 0.55  # rad

# The candidates.
_REACH_POSTURES = 2000  # drawn at random, to measure the horizontal reach
_MIN_REACH = 0.05  # m
_GRID_DISTANCES = np.linspace(0.45, 0.75, 4)  # of the reach, from the first joint along ±x
_GRID_HEIGHTS = np.linspace(0.25, 0.55, 4)  # of the reach
_MAX_SHOULDER_HEIGHT = 0.35  # m; if the first joint is higher, the grid rises with it
_STARTS_PER_POINT = 12
_START_RANGE = 0.3  # of a joint's range, each way from its middle
_RANGE_MARGIN = 0.1  # of a joint's range, which a candidate keeps from each end
_FINALISTS = 40  # candidates whose clearances are computed, which is slow
_DECIMALS = 3  # of a radian, in the robot file

# The costs.
_GRID_ERROR_WEIGHT = 3.0  # of the error to the grid point, with the tool down
_SHORTFALL_WEIGHT = 2.0  # of the mean error after a move
_TRAVEL_WEIGHT = 0.03  # m/rad, of the largest joint travel in a move
_LOW_TOOL_WEIGHT = 2.0  # of the height that the tool lacks for a move down
_BEHIND_BASE_COST = 0.01  # m, for a tool on the side of -x
_OFF_CENTRE_WEIGHT = 0.003  # m/rad, of each joint's distance from the middle of its range
_LOW_ELBOW_WEIGHT = 0.3  # m, of the joints' mean height below their level, over the reach
_JOINT_LEVEL = 0.7  # of the tool's height
_CLEARANCE_WEIGHT = 3.0  # of the clearance that is lacking
_FLOOR_CLEARANCE = 0.1  # m

# The inverse kinematics.
_IK_ITERATIONS = 40
_IK_DAMPING = 2e-3  # m², added to the diagonal of J·Jᵀ
_IK_MAX_STEP = 0.3  # rad
_ROTATION_WEIGHT = 0.25  # m that weigh as much as a radian
_DOWN = (0, 0, -1)
_TINY = 1e-9  # prevents a division by zero


class _JointRange(NamedTuple):
    """Bounds on the joint positions (rad). Each field has the shape (joints,)."""

    lower: Array
    upper: Array

    @property
    def middle(self) -> Array:
        return (self.lower + self.upper) / 2

    @property
    def width(self) -> Array:
        return self.upper - self.lower

    def clip(self, q: Array) -> Array:
        return np.clip(q, self.lower, self.upper)


class _Candidates(NamedTuple):
    """Postures that may become the home."""

    q: Array  # (candidates, joints) rad
    poses: Array  # (candidates, 7) of the tool
    errors: Array  # (candidates,) m to the grid point, with the tool down


class _Moves(NamedTuple):
    """How the candidates fare in the tasks' moves. Each field has the shape (candidates, moves)."""

    shortfalls: Array  # m by which the tool misses its target
    travels: Array  # rad that the busiest joint moves


# Each row is a translation (m) and a rotation vector (rad). Only one of its six entries is not zero.
_MOVES = np.vstack([np.eye(6), -np.eye(6)]) * np.repeat([TASK_TRANSLATION, TASK_ROTATION], 3)
_IS_TRANSLATION = _MOVES[:, :3].any(axis=1)


def find_home(arm: Arm) -> tuple[Array, float]:
    """The posture (rad), and the largest distance (m) by which the tool falls short of a translation from there."""
    robot = arm.robot
    limits = _JointRange(robot.per_joint(robot.limits.lower), robot.per_joint(robot.limits.upper))
    one_revolution = _JointRange(limits.middle - np.pi, limits.middle + np.pi)
    search_range = _JointRange(one_revolution.clip(limits.lower), one_revolution.clip(limits.upper))

    rng = np.random.default_rng(0)
    reach = _horizontal_reach(arm, search_range, rng)
    candidates = _find_candidates(arm, search_range, reach, rng)
    moves = _try_moves(arm, candidates, limits)
    costs = _costs(arm, candidates, moves, search_range, reach)

    clearance = Clearance(arm, margin=0.0)

    def cost_with_clearances(k: int) -> float:
        floor_clearance, self_clearance = clearance.min_distances(candidates.q[k : k + 1])
        floor_cost = _CLEARANCE_WEIGHT * max(_FLOOR_CLEARANCE - floor_clearance, 0)
        overlap_cost = _CLEARANCE_WEIGHT * max(-self_clearance, 0)
        return float(costs[k] + floor_cost + overlap_cost)

    finalists = np.argsort(costs)[:_FINALISTS].tolist()
    best = min(finalists, key=cost_with_clearances)
    home = limits.clip(candidates.q[best].round(_DECIMALS))
    return home, float(moves.shortfalls[best, _IS_TRANSLATION].max())


def _first_joint_position(arm: Arm) -> Array:
    return arm.placements[0][:3, 3]


def _horizontal_reach(arm: Arm, search_range: _JointRange, rng: np.random.Generator) -> float:
    """The tool's largest horizontal distance (m) from the first joint."""
    postures = rng.uniform(search_range.lower, search_range.upper, (_REACH_POSTURES, arm.joint_count))
    poses, _ = tool_poses(arm.chain, postures)
    offsets = poses[:, :2] - _first_joint_position(arm)[:2]
    return float(np.linalg.norm(offsets, axis=1).max(initial=_MIN_REACH))


def _find_candidates(arm: Arm, search_range: _JointRange, reach: float, rng: np.random.Generator) -> _Candidates:
    x, y, z = _first_joint_position(arm)
    grid_floor = max(z - _MAX_SHOULDER_HEIGHT, 0)
    grid = [
        (x + side * distance * reach, y, grid_floor + height * reach)
        for distance, height, side in itertools.product(_GRID_DISTANCES, _GRID_HEIGHTS, (1, -1))
    ]
    targets = np.repeat(grid, _STARTS_PER_POINT, axis=0)

    draws = rng.uniform(-1, 1, (len(targets), arm.joint_count))
    starts = search_range.middle + _START_RANGE * search_range.width * draws
    margin = _RANGE_MARGIN * search_range.width
    inner_range = _JointRange(search_range.lower + margin, search_range.upper - margin)
    q, errors = _inverse_kinematics(arm, starts, targets, None, inner_range)
    poses, _ = tool_poses(arm.chain, q)
    return _Candidates(q, poses, errors)


def _try_moves(arm: Arm, candidates: _Candidates, limits: _JointRange) -> _Moves:
    # One row for each pair of a candidate and a move.
    starts = candidates.q.repeat(len(_MOVES), axis=0)
    poses = candidates.poses.repeat(len(_MOVES), axis=0)
    moves = np.tile(_MOVES, (len(candidates.q), 1))

    positions = poses[:, :3] + moves[:, :3]
    rotations = Rotation.from_rotvec(moves[:, 3:]) * _rotations(poses)
    ends, shortfalls = _inverse_kinematics(arm, starts, positions, rotations, limits)
    travels = np.abs(ends - starts).max(axis=1)
    return _Moves(shortfalls.reshape(-1, len(_MOVES)), travels.reshape(-1, len(_MOVES)))


def _costs(arm: Arm, candidates: _Candidates, moves: _Moves, search_range: _JointRange, reach: float) -> Array:
    """Each candidate's cost, but for its clearances."""
    # How well it can move.
    costs = _GRID_ERROR_WEIGHT * candidates.errors
    costs += _SHORTFALL_WEIGHT * moves.shortfalls.mean(axis=1)
    costs += _TRAVEL_WEIGHT * (moves.travels.mean(axis=1) + moves.travels.max(axis=1))

    # Where its tool is.
    tool_heights = candidates.poses[:, 2]
    missing_heights = np.maximum(TASK_TRANSLATION + _FLOOR_CLEARANCE - tool_heights, 0)
    is_behind_base = candidates.poses[:, 0] < _first_joint_position(arm)[0]
    costs += _LOW_TOOL_WEIGHT * missing_heights + np.where(is_behind_base, _BEHIND_BASE_COST, 0)

    # Where its joints are.
    mean_joint_heights = np.array([joint_frames(arm, q)[:, 2, 3].mean() for q in candidates.q])
    costs += _OFF_CENTRE_WEIGHT * np.abs(candidates.q - search_range.middle).sum(axis=1)
    costs += _LOW_ELBOW_WEIGHT * (_JOINT_LEVEL * tool_heights - mean_joint_heights) / reach
    return costs


def _inverse_kinematics(
    arm: Arm, q: Array, positions: Array, rotations: Rotation | None, joint_range: _JointRange
) -> tuple[Array, Array]:
    """Damped least squares on many postures at once: Δq = Jᵀ·(J·Jᵀ + λ·I)⁻¹·e.

    Args:
        arm: Its tool is moved.
        q: The postures to start from (rad), shape (rows, joints).
        positions: The tool's targets (m), shape (rows, 3).
        rotations: The tool's target orientations. With None, z must point down, and the yaw is free.
        joint_range: Every iteration stays within it.

    Returns:
        The postures, and the norm of each one's weighted error e (m) before the last step.
    """
    weights = np.repeat([1, _ROTATION_WEIGHT], 3)
    for _ in range(_IK_ITERATIONS):
        poses, jacobians = tool_poses(arm.chain, q)
        if rotations is None:
            rotation_errors = _rotvecs_to_down(poses)
            jacobians[:, 5] = 0  # frees the yaw
        else:
            rotation_errors = (rotations * _rotations(poses).inv()).as_rotvec()
        e = weights * np.hstack([positions - poses[:, :3], rotation_errors])
        J = weights[:, None] * jacobians

        steps = (J.mT @ np.linalg.solve(J @ J.mT + _IK_DAMPING * np.eye(6), e[..., None]))[..., 0]
        excess = np.abs(steps).max(axis=1, keepdims=True) / _IK_MAX_STEP
        q = joint_range.clip(q + steps / np.maximum(1, excess))
    return q, np.linalg.norm(e, axis=1)


def _rotvecs_to_down(poses: Array) -> Array:
    """The shortest rotation that points each pose's z down, as a rotation vector."""
    tool_z = _rotations(poses).apply((0, 0, 1))
    axes = np.cross(tool_z, _DOWN)
    angles = np.arccos(np.clip(-tool_z[:, 2:], -1, 1))
    sines = np.linalg.norm(axes, axis=1, keepdims=True)
    return np.asarray(axes * (angles / (sines + _TINY)))


def _rotations(poses: Array) -> Rotation:
    return Rotation.from_quat(poses[:, 3:], scalar_first=True)
