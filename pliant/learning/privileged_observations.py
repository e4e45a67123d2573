"""What the critic is shown of the ground truth, so that the person's unseen plans are not taken for the action's doing.

The actor never sees any of it.
"""

from collections.abc import Mapping

import numpy as np

from pliant.core.types import Array

WIDTH = 20


class PrivilegedObservations:
    def __init__(self, count: int) -> None:
        self._goals = np.zeros((count, 7))
        self._starts = np.zeros(count)
        self._ways = np.zeros((count, 2))

    def of(self, info: Mapping[str, Array], times: Array) -> Array:
        """Shape (arms, WIDTH), each of about unit size. `times` (s) are since each episode began."""
        pose = info["true_pose"]
        zeros = np.zeros(len(times))
        goals = info.get("goal", pose)
        tolerances = info.get("tolerance", np.ones((len(times), 2)))
        turn = _turn_between(pose[:, 3:], goals[:, 3:])
        errors = np.stack([goals[:, :3] - pose[:, :3], turn], axis=1)
        twists = info["true_twist"].reshape(-1, 2, 3)
        wrenches = info["hand_wrench"].reshape(-1, 2, 3)
        distances = np.linalg.norm(errors, axis=2)
        is_new = (goals != self._goals).any(axis=1)
        self._goals = goals
        self._starts = np.where(is_new, times, self._starts)
        ages = times - self._starts
        self._ways = np.where(is_new[:, None], distances, self._ways)
        toward = errors / (distances[..., None] + 0.2 * tolerances[..., None])
        pairs = [
            np.log(distances / tolerances + 0.3) / 2,
            self._ways / (0.2, 0.4),
            np.arcsinh((twists * toward).sum(axis=2) / (0.05, 0.15)) / 2,
            np.arcsinh((wrenches * toward).sum(axis=2) / (5.0, 0.5)) / 2,
            np.arcsinh(np.linalg.norm(wrenches, axis=2) / (5.0, 0.5)) / 2,
            np.log(info["hand_stiffness"] / (800.0, 15.0) + 1e-3),
        ]
        clocks = [np.minimum(ages, 3.0) - 1.5, np.cos(2 * ages), np.sin(2 * ages), times / 6 - 1]
        states = [
            tolerances[:, 0] / 0.015 * ("tolerance" in info),
            info.get("due", zeros),
            info.get("late", zeros),
            info["grip"],
        ]
        return np.asarray(np.nan_to_num(np.column_stack([*pairs, *clocks, *states])).clip(-8, 8))


def _turn_between(start: Array, end: Array) -> Array:
    """Twice the vector part of end·start⁻¹, which is the rotation vector for small angles."""
    vector = start[:, :1] * end[:, 1:] - end[:, :1] * start[:, 1:] - np.cross(end[:, 1:], start[:, 1:])
    return np.asarray(2 * np.sign((start * end).sum(axis=1, keepdims=True)) * vector)
