"""Pictures of a simulated arm, with or without a screen."""

import importlib
import os
import sys
from collections.abc import Mapping
from typing import Any

import mujoco
import numpy as np
import numpy.typing as npt

from pliant.core.checks import InputError
from pliant.core.types import Array, Values

WIDTH, HEIGHT = 640, 480
METRES_PER_NEWTON = 0.005
_SKIN, _RED, _GREEN = (0.87, 0.67, 0.53, 1.0), (0.85, 0.15, 0.15, 1.0), (0.1, 0.65, 0.3, 0.7)


class Camera:
    """Draws the arm, the reference as a green dot, the hand, and the true force as a red arrow."""

    def __init__(self, model: mujoco.MjModel, looking_at: Array) -> None:
        self._gl = _open_gl()
        self._data = mujoco.MjData(model)
        self._scene = mujoco.MjvScene(model, model.ngeom + 16)
        self._context = mujoco.MjrContext(model, mujoco.mjtFontScale.mjFONTSCALE_100)
        mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, self._context)
        self._view = mujoco.MjvCamera()
        self._view.lookat[:] = 0.5 * looking_at[0], 0.5 * looking_at[1], 0.36
        self._view.azimuth = np.degrees(np.arctan2(looking_at[1], looking_at[0])) + 115
        self._view.elevation, self._view.distance = -16, 1.4

    def picture(self, model: mujoco.MjModel, truth: Mapping[str, Array], reference: Array) -> npt.NDArray[np.uint8]:
        """An RGB image (HEIGHT, WIDTH, 3) of one arm's true model and ground truth."""
        self._gl.make_current()
        self._data.qpos[: len(truth["true_q"])] = truth["true_q"]
        mujoco.mj_forward(model, self._data)
        everything = mujoco.mjtCatBit.mjCAT_ALL
        mujoco.mjv_updateScene(model, self._data, mujoco.MjvOption(), None, self._view, everything, self._scene)
        tool, force = truth["true_pose"][:3], truth["wrench"][:3]
        self._add(mujoco.mjtGeom.mjGEOM_CAPSULE, 0.012, reference[:3], reference[:3] + 1e-4, _GREEN)
        if truth["grip"] > 0:
            palm, outward = tool - (0, 0, 0.02), np.append(tool[:2] / (np.linalg.norm(tool[:2]) + 1e-9), 0.2)
            self._add(mujoco.mjtGeom.mjGEOM_CAPSULE, 0.036, palm, palm + 0.04 * outward, _SKIN)
            self._add(mujoco.mjtGeom.mjGEOM_CAPSULE, 0.026, palm, palm + 0.3 * outward, _SKIN)
        if np.linalg.norm(force) > 1:
            self._add(mujoco.mjtGeom.mjGEOM_ARROW, 0.01, tool, tool + 2 * METRES_PER_NEWTON * force, _RED)
        if truth.get("contact_link", -1) >= 0:
            point, pushing = truth["contact_point"], truth["contact_force"] - truth["contact_wrench"][:3]
            self._add(mujoco.mjtGeom.mjGEOM_ARROW, 0.01, point, point + 2 * METRES_PER_NEWTON * pushing + 1e-6, _RED)
        image, viewport = np.empty((HEIGHT, WIDTH, 3), np.uint8), mujoco.MjrRect(0, 0, WIDTH, HEIGHT)
        mujoco.mjr_render(viewport, self._scene, self._context)
        mujoco.mjr_readPixels(image, None, viewport, self._context)
        return image[::-1].copy()

    def close(self) -> None:
        self._gl.make_current()
        self._context.free()
        self._gl.free()

    def _add(self, kind: Any, radius: float, start: Array, end: Array, colour: Values) -> None:
        geom = self._scene.geoms[self._scene.ngeom]
        mujoco.mjv_initGeom(geom, kind, np.zeros(3), np.zeros(3), np.eye(3).ravel(), np.array(colour, np.float32))
        mujoco.mjv_connector(geom, kind, radius, start, end)
        self._scene.ngeom += 1


def _open_gl() -> Any:
    headless = sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("MUJOCO_GL"))
    try:
        context = importlib.import_module("mujoco.egl" if headless else "mujoco").GLContext(WIDTH, HEIGHT)
        context.make_current()
    except Exception as error:  # each backend fails in its own way
        raise InputError(
            f"Rendering needs OpenGL, which did not start ({error}). On Debian or Ubuntu without a screen, install "
            "libegl1, libegl-mesa0 and libgl1-mesa-dri; or install libosmesa6 and set MUJOCO_GL=osmesa."
        ) from error
    return context
