"""A home posture for an arm that comes without one: tool down, with room to be moved every way."""

import itertools

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.core.types import Array
from pliant.robots.arm import Arm
from pliant.robots.dynamics.clearance import Clearance
from pliant.robots.dynamics.kinematics import tool_poses
from pliant.robots.dynamics.surface_points import joint_frames

ROOM, TURNING_ROOM = 0.24, 0.55  # m and rad about the home: how far the tasks move the tool
_LEVER = 0.25  # m that weigh as much as a radian
_STARTS = 12
_FINALISTS = 40


def find_home(arm: Arm) -> tuple[Array, float]:
    """The posture, and the farthest (m) that the tool then falls short of a move by `ROOM`."""
    robot = arm.robot
    rng = np.random.default_rng(0)
    bounds = robot.per_joint(robot.limits.lower), robot.per_joint(robot.limits.upper)
    low, high = (np.clip(bound, sum(bounds) / 2 - np.pi, sum(bounds) / 2 + np.pi) for bound in bounds)
    origin = arm.placements[0][:3, 3]
    reached = tool_poses(arm.chain, rng.uniform(low, high, (2000, len(low))))[0][:, :3]
    reach = np.linalg.norm(reached[:, :2] - origin[:2], axis=1).max(initial=0.05)
    up = max(origin[2] - 0.35, 0)
    grid = itertools.product(np.linspace(0.45, 0.75, 4), np.linspace(0.25, 0.55, 4), (1, -1), range(_STARTS))
    places = np.array(
        [(origin[0] + side * out * reach, origin[1], up + height * reach) for out, height, side, _ in grid]
    )
    starts = (low + high) / 2 + 0.3 * (high - low) * rng.uniform(-1, 1, (len(places), len(low)))
    postures, misses = _solve(arm, starts, places, None, (low + 0.1 * (high - low), high - 0.1 * (high - low)))

    poses = tool_poses(arm.chain, postures)[0]
    moves = np.vstack([np.eye(6), -np.eye(6)]) * np.repeat([ROOM, TURNING_ROOM], 3)
    turns = Rotation.from_rotvec(np.tile(moves[:, 3:], (len(poses), 1))) * _rotations(poses.repeat(len(moves), axis=0))
    targets = (poses[:, None, :3] + moves[:, :3]).reshape(-1, 3)
    moved, shortfalls = _solve(arm, postures.repeat(len(moves), axis=0), targets, turns, bounds)
    shortfalls = shortfalls.reshape(len(poses), -1)
    travel = np.abs(moved.reshape(len(poses), len(moves), -1) - postures[:, None]).max(axis=2)
    costs = 3 * misses + 2 * shortfalls.mean(axis=1) + 0.03 * (travel.mean(axis=1) + travel.max(axis=1))
    costs += 2 * np.maximum(ROOM + 0.1 - poses[:, 2], 0) + 0.01 * (poses[:, 0] < origin[0])
    costs += 0.003 * np.abs(postures - (low + high) / 2).sum(axis=1)
    heights = np.array([joint_frames(arm, q)[:, 2, 3].mean() for q in postures])
    costs += 0.3 * (0.7 * poses[:, 2] - heights) / reach  # elbow up

    clearance = Clearance(arm, 0.0)

    def whole_cost(k: int) -> float:
        floor, own = clearance.least(postures[k : k + 1])
        return float(costs[k] + 3 * max(0.1 - floor, 0) + 3 * max(-own, 0))

    best = min(np.argsort(costs)[:_FINALISTS].tolist(), key=whole_cost)
    return np.clip(postures[best].round(3), *bounds), float(shortfalls[best, [0, 1, 2, 6, 7, 8]].max())


def _solve(
    arm: Arm, q: Array, places: Array, turns: Rotation | None, bounds: tuple[Array, Array]
) -> tuple[Array, Array]:
    """Damped least squares on many postures at once, and what each misses by (m). With no `turns`, z points down."""
    weights = np.repeat([1, _LEVER], 3)
    for _ in range(40):
        poses, jacobians = tool_poses(arm.chain, q)
        if turns is None:
            down = _rotations(poses).apply((0, 0, 1))
            axis = np.cross(down, (0, 0, -1))
            turn = axis * (np.arccos(np.clip(-down[:, 2:], -1, 1)) / (np.linalg.norm(axis, axis=1)[:, None] + 1e-9))
            jacobians[:, 5] = 0
        else:
            turn = (turns * _rotations(poses).inv()).as_rotvec()
        errors = weights * np.hstack([places - poses[:, :3], turn])
        jacobians = weights[:, None] * jacobians
        steps = (jacobians.mT @ np.linalg.solve(jacobians @ jacobians.mT + 2e-3 * np.eye(6), errors[..., None]))[..., 0]
        q = np.clip(q + steps / np.maximum(1, np.abs(steps).max(axis=1, keepdims=True) / 0.3), *bounds)
    return q, np.linalg.norm(errors, axis=1)


def _rotations(poses: Array) -> Rotation:
    return Rotation.from_quat(poses[:, 3:], scalar_first=True)
