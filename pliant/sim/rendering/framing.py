"""Framing a picture: the arm's posture, and the point of view."""

import mujoco
import numpy as np

from pliant.core.types import Array

_AZIMUTH_FROM_TOOL = 115  # degrees from the direction in which the arm reaches
_ELEVATION = -16  # degrees: slightly from above
_MIN_SIZE = 0.25  # m


def set_posture(model: mujoco.MjModel, data: mujoco.MjData, q: Array) -> None:
    """Put the arm in `data` at the posture `q` (joints,)."""
    data.qpos[: len(q)] = q
    mujoco.mj_forward(model, data)


def aim_at_arm(view: mujoco.MjvCamera, data: mujoco.MjData) -> None:
    """Look from the side at the whole arm, as it stands in `data`."""
    x, y, _ = data.site("tool").xpos
    reach = np.linalg.norm((x, y))
    height = data.xpos[:, 2].max()
    size = max(1.15 * reach, 1.05 * height, _MIN_SIZE)
    view.lookat[:] = (0.65 * x, 0.65 * y, 0.55 * height)
    view.azimuth = np.degrees(np.arctan2(y, x)) + _AZIMUTH_FROM_TOOL
    view.elevation = _ELEVATION
    view.distance = 2 * size
