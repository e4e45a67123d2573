"""The markers in a picture: the goal, the hand, and arrows for the true and the estimated force."""

from collections.abc import Mapping
from typing import Any

import mujoco
import numpy as np

from pliant.core.types import Array, Values

METRES_PER_NEWTON = 0.006  # the length of an arrow
LEGEND = ("red\nblue\ngreen", "true force\nestimate\ngoal")  # its two columns

_MIN_FORCE = 2.0  # N; a smaller force gets no arrow
_ARROW_RADIUS = 0.008  # m
_ARROW_GAP = 0.016  # m between the two arrows, or a good estimate would hide the truth
_NEARLY_UP = (0.1, 0, 1)  # tilted, so that a vertical force still has a direction across it
_GOAL_RADIUS = 0.014  # m, where the task has no tolerance
_GOAL_MARGIN = 0.01  # m, added to the task's tolerance
_PALM_RADIUS = 0.032  # m
_PALM_DROP = 0.012  # m below the tool point
_FOREARM_RADIUS = 0.024  # m
_FOREARM_SLOPE = 0.2

_SKIN = (0.87, 0.67, 0.53)
_GREEN = (0.0, 0.62, 0.35, 0.55)
_RED = (0.9, 0.15, 0.1, 1.0)
_BLUE = (0.0, 0.4, 0.95, 1.0)


def add_markers(scene: mujoco.MjvScene, truth: Mapping[str, Array], reference: Array, estimate: Array | None) -> None:
    """Add one arm's markers to a scene.

    Args:
        scene: A scene with room for six more geoms.
        truth: The arm's `info`.
        reference: The pose (7,) that is shown as the goal, unless `truth` has a `goal`.
        estimate: The estimated wrench (6,), or None.
    """
    tool = truth["true_pose"][:3]
    _add_goal(scene, truth, reference)
    if truth["grip"] > 0:
        _add_hand(scene, tool, float(truth["grip"]))

    _add_force(scene, tool, truth["wrench"][:3], _RED)
    if truth.get("contact_link", -1) >= 0:
        on_links = truth["contact_force"] - truth["contact_wrench"][:3]
        tail = truth["contact_point"] - METRES_PER_NEWTON * on_links  # an arrow from the point would lie in the link
        _add_force(scene, tail, on_links, _RED)

    if estimate is not None:
        force = estimate[:3]
        across = np.cross(force, np.cross(_NEARLY_UP, force))
        _add_force(scene, tool - _ARROW_GAP * across / (np.linalg.norm(across) + 1e-12), force, _BLUE)


def _add_goal(scene: mujoco.MjvScene, truth: Mapping[str, Array], reference: Array) -> None:
    goal = truth.get("goal", reference)[:3]
    radius = _GOAL_MARGIN + truth["tolerance"][0] if "tolerance" in truth else _GOAL_RADIUS
    _add_geom(scene, mujoco.mjtGeom.mjGEOM_CAPSULE, radius, goal, goal + 1e-4, _GREEN)  # so short that it is a ball


def _add_hand(scene: mujoco.MjvScene, tool: Array, grip: float) -> None:
    """A palm and a forearm that point away from the robot's base. They grow more opaque as the grip closes."""
    palm = tool - (0, 0, _PALM_DROP)
    outward = np.append(tool[:2] / (np.linalg.norm(tool[:2]) + 1e-9), _FOREARM_SLOPE)
    skin = (*_SKIN, 0.25 + 0.5 * grip)
    capsule = mujoco.mjtGeom.mjGEOM_CAPSULE
    _add_geom(scene, capsule, _PALM_RADIUS, palm + 0.01 * outward, palm + 0.05 * outward, skin)
    _add_geom(scene, capsule, _FOREARM_RADIUS, palm + 0.06 * outward, palm + 0.3 * outward, skin)


def _add_force(scene: mujoco.MjvScene, tail: Array, force: Array, colour: Values) -> None:
    if np.linalg.norm(force) > _MIN_FORCE:
        end = tail + 2 * METRES_PER_NEWTON * force  # MuJoCo draws an arrow half as long as it is told
        _add_geom(scene, mujoco.mjtGeom.mjGEOM_ARROW, _ARROW_RADIUS, tail, end, colour)


def _add_geom(scene: mujoco.MjvScene, kind: Any, radius: float, start: Array, end: Array, colour: Values) -> None:
    geom = scene.geoms[scene.ngeom]
    mujoco.mjv_initGeom(geom, kind, np.zeros(3), np.zeros(3), np.eye(3).ravel(), np.array(colour, np.float32))
    mujoco.mjv_connector(geom, kind, radius, start, end)
    scene.ngeom += 1
