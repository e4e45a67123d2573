"""Pictures of a simulated arm, with or without a screen."""

import importlib
import os
import sys
from collections.abc import Mapping
from typing import Any

import mujoco
import numpy as np
import numpy.typing as npt

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.sim.rendering.markers import LEGEND, add_markers, aim, place

WIDTH = 640
HEIGHT = 480


class Camera:
    """Draws one arm from a fixed place, with its markers."""

    def __init__(self, model: mujoco.MjModel, q: Array) -> None:
        self._gl = _open_gl()
        self._data = mujoco.MjData(model)
        self._scene = mujoco.MjvScene(model, model.ngeom + 16)
        self._context = mujoco.MjrContext(model, mujoco.mjtFontScale.mjFONTSCALE_100)
        mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, self._context)
        self._view = mujoco.MjvCamera()
        place(model, self._data, q)
        aim(self._view, self._data)

    def render(
        self, model: mujoco.MjModel, truth: Mapping[str, Array], reference: Array, estimate: Array | None
    ) -> npt.NDArray[np.uint8]:
        """An RGB image (HEIGHT, WIDTH, 3) of one arm's true model and ground truth."""
        self._gl.make_current()
        place(model, self._data, truth["true_q"])
        everything = mujoco.mjtCatBit.mjCAT_ALL
        mujoco.mjv_updateScene(model, self._data, mujoco.MjvOption(), None, self._view, everything, self._scene)
        add_markers(self._scene, truth, reference, estimate)
        image = np.empty((HEIGHT, WIDTH, 3), np.uint8)
        viewport = mujoco.MjrRect(0, 0, WIDTH, HEIGHT)
        mujoco.mjr_render(viewport, self._scene, self._context)
        if estimate is not None:
            mujoco.mjr_overlay(
                mujoco.mjtFont.mjFONT_NORMAL, mujoco.mjtGridPos.mjGRID_TOPRIGHT, viewport, *LEGEND, self._context
            )
        mujoco.mjr_readPixels(image, None, viewport, self._context)
        return image[::-1].copy()

    def close(self) -> None:
        self._gl.make_current()
        self._context.free()
        self._gl.free()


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
