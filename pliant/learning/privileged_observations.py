"""Privileged observations for an asymmetric critic.

The critic is shown the ground truth and the person's goal, which lowers the variance of the advantages. The actor
never sees any of it.
"""

from collections.abc import Mapping

import numpy as np

from pliant.core.types import Array

NUM_PRIVILEGED = 20
MAX_MAGNITUDE = 8.0  # of each value, after scaling

# Typical sizes, which scale each value to about 1. A pair is for translation, then rotation.
MOVE_SCALE = (0.2, 0.4)  # m, rad
SPEED_SCALE = (0.05, 0.15)  # m/s, rad/s
WRENCH_SCALE = (5.0, 0.5)  # N, Nm
STIFFNESS_SCALE = (800.0, 15.0)  # N/m, Nm/rad
TOLERANCE_SCALE = 0.015  # m
MOVE_TIME_SCALE = 3.0  # s
EPISODE_TIME_SCALE = 6.0  # s; half an episode

MOVE_CLOCK_RATE = 2.0  # rad/s, of a sine and a cosine that resolve the time within a move
DIRECTION_FADE = 0.2  # tolerances; within about this distance, the direction to the goal fades to zero
DISTANCE_FLOOR = 0.3  # tolerances; keeps the logarithm finite at the goal
STIFFNESS_FLOOR = 1e-3  # of its scale; keeps the logarithm finite without a hand


class PrivilegedObservations:
    """Computes the critic's extra inputs from a batch's `info`. It remembers when each arm's goal last changed."""

    def __init__(self, num_arms: int) -> None:
        self._goals = np.zeros((num_arms, 7))  # poses
        self._move_start_times = np.zeros(num_arms)  # s; when each goal was set
        self._move_lengths = np.zeros((num_arms, 2))  # m, rad; how far each goal was then

    def update(self, info: Mapping[str, Array], times: Array) -> Array:
        """The values (arms, NUM_PRIVILEGED) for this step. `times` (arms,) are since each episode began, in s."""
        num_arms = len(times)
        zeros = np.zeros(num_arms)
        poses = info["true_pose"]
        goals = info.get("goal", poses)  # not every task has goals
        tolerances = info.get("tolerance", np.ones((num_arms, 2)))

        # These have shape (arms, 2, 3): translation, then rotation.
        errors = np.stack([goals[:, :3] - poses[:, :3], _rotation_error(poses[:, 3:], goals[:, 3:])], axis=1)
        twists = info["true_twist"].reshape(-1, 2, 3)
        wrenches = info["hand_wrench"].reshape(-1, 2, 3)

        distances = np.linalg.norm(errors, axis=2)
        directions = errors / (distances[..., None] + DIRECTION_FADE * tolerances[..., None])
        speeds_to_goal = (twists * directions).sum(axis=2)
        wrenches_to_goal = (wrenches * directions).sum(axis=2)

        self._note_new_goals(goals, distances, times)
        move_times = times - self._move_start_times

        columns = [
            # Two columns each: translation, then rotation.
            np.log(distances / tolerances + DISTANCE_FLOOR) / 2,
            self._move_lengths / MOVE_SCALE,
            _compress(speeds_to_goal, SPEED_SCALE),
            _compress(wrenches_to_goal, WRENCH_SCALE),
            _compress(np.linalg.norm(wrenches, axis=2), WRENCH_SCALE),
            np.log(info["hand_stiffness"] / STIFFNESS_SCALE + STIFFNESS_FLOOR),
            # Clocks.
            np.minimum(move_times, MOVE_TIME_SCALE) - MOVE_TIME_SCALE / 2,
            np.cos(MOVE_CLOCK_RATE * move_times),
            np.sin(MOVE_CLOCK_RATE * move_times),
            times / EPISODE_TIME_SCALE - 1,
            # The state of the task and of the hand.
            tolerances[:, 0] / TOLERANCE_SCALE if "tolerance" in info else zeros,
            info.get("due", zeros),
            info.get("late", zeros),
            info["grip"],
        ]
        values = np.nan_to_num(np.column_stack(columns))
        return np.asarray(values.clip(-MAX_MAGNITUDE, MAX_MAGNITUDE))

    def _note_new_goals(self, goals: Array, distances: Array, times: Array) -> None:
        is_new = (goals != self._goals).any(axis=1)
        self._goals = goals
        self._move_start_times[is_new] = times[is_new]
        self._move_lengths[is_new] = distances[is_new]


def _compress(values: Array, scale: tuple[float, float]) -> Array:
    """Linear within `scale`, and logarithmic beyond it."""
    return np.asarray(np.arcsinh(values / scale) / 2)


def _rotation_error(start: Array, end: Array) -> Array:
    """Twice the vector part of end·start⁻¹, for quaternions (arms, 4). For small angles it is the rotation vector."""
    vector = start[:, :1] * end[:, 1:] - end[:, :1] * start[:, 1:] - np.cross(end[:, 1:], start[:, 1:])
    scalar = (start * end).sum(axis=1, keepdims=True)
    return np.asarray(2 * np.sign(scalar) * vector)  # the sign chooses the shorter way round
