"""Staging a picture: the posture, the point of view, and markers for the hand, the goal and the forces."""

from collections.abc import Mapping
from typing import Any

import mujoco
import numpy as np

from pliant.core.types import Array, Values

METRES_PER_NEWTON = 0.006
LEGEND = "red\nblue\ngreen", "true force\nestimate\ngoal"
_SKIN = (0.87, 0.67, 0.53, 1.0)
_GREEN = (0.0, 0.62, 0.35, 0.55)
_RED = (0.9, 0.15, 0.1, 1.0)
_BLUE = (0.0, 0.4, 0.95, 1.0)
_BESIDE = 0.016  # m between the two arrows, or a good estimate would hide the truth


def add_markers(scene: mujoco.MjvScene, truth: Mapping[str, Array], reference: Array, estimate: Array | None) -> None:
    """`truth` is one arm's `info`, and `estimate` a wrench."""
    tool = truth["true_pose"][:3]
    goal = truth.get("goal", reference)[:3]
    radius = 0.01 + truth["tolerance"][0] if "tolerance" in truth else 0.014
    _add(scene, mujoco.mjtGeom.mjGEOM_CAPSULE, radius, goal, goal + 1e-4, _GREEN)
    if truth["grip"] > 0:
        palm = tool - (0, 0, 0.012)
        outward = np.append(tool[:2] / (np.linalg.norm(tool[:2]) + 1e-9), 0.2)
        skin = (*_SKIN[:3], 0.25 + 0.5 * float(truth["grip"]))
        _add(scene, mujoco.mjtGeom.mjGEOM_CAPSULE, 0.032, palm + 0.01 * outward, palm + 0.05 * outward, skin)
        _add(scene, mujoco.mjtGeom.mjGEOM_CAPSULE, 0.024, palm + 0.06 * outward, palm + 0.3 * outward, skin)
    _add_force(scene, tool, truth["wrench"][:3], _RED)
    if truth.get("contact_link", -1) >= 0:
        force = truth["contact_force"] - truth["contact_wrench"][:3]  # it ends at the link, or it would lie inside
        _add_force(scene, truth["contact_point"] - METRES_PER_NEWTON * force, force, _RED)
    if estimate is not None:
        beside = np.cross(estimate[:3], np.cross((0.1, 0, 1), estimate[:3]))
        _add_force(scene, tool - _BESIDE * beside / (np.linalg.norm(beside) + 1e-12), estimate[:3], _BLUE)


def place(model: mujoco.MjModel, data: mujoco.MjData, q: Array) -> None:
    data.qpos[: len(q)] = q
    mujoco.mj_forward(model, data)


def aim(view: mujoco.MjvCamera, data: mujoco.MjData) -> None:
    """Look from the side at the whole arm, as it stands in `data`."""
    tool = data.site("tool").xpos
    top = data.xpos[:, 2].max()
    size = max(1.15 * np.linalg.norm(tool[:2]), 1.05 * top, 0.25)
    view.lookat[:] = 0.65 * tool[0], 0.65 * tool[1], 0.55 * top
    view.azimuth = np.degrees(np.arctan2(tool[1], tool[0])) + 115
    view.elevation = -16
    view.distance = 2 * size


def _add_force(scene: mujoco.MjvScene, point: Array, force: Array, colour: Values) -> None:
    if np.linalg.norm(force) > 2:  # MuJoCo draws an arrow half as long as it is told
        _add(scene, mujoco.mjtGeom.mjGEOM_ARROW, 0.008, point, point + 2 * METRES_PER_NEWTON * force, colour)


def _add(scene: mujoco.MjvScene, kind: Any, radius: float, start: Array, end: Array, colour: Values) -> None:
    geom = scene.geoms[scene.ngeom]
    mujoco.mjv_initGeom(geom, kind, np.zeros(3), np.zeros(3), np.eye(3).ravel(), np.array(colour, np.float32))
    mujoco.mjv_connector(geom, kind, radius, start, end)
    scene.ngeom += 1
