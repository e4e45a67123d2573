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
from pliant.sim.rendering.framing import aim_at_arm, set_posture
from pliant.sim.rendering.markers import LEGEND, add_markers

WIDTH = 640  # pixels
HEIGHT = 480  # pixels
_ROOM_FOR_MARKERS = 16  # geoms


class Camera:
    """Draws one arm and its markers, from a fixed place that is chosen to show the arm at the posture `q`."""

    def __init__(self, model: mujoco.MjModel, q: Array) -> None:
        self._gl = _open_gl()
        self._data = mujoco.MjData(model)
        self._scene = mujoco.MjvScene(model, model.ngeom + _ROOM_FOR_MARKERS)
        self._context = mujoco.MjrContext(model, mujoco.mjtFontScale.mjFONTSCALE_100)
        mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, self._context)

        self._view = mujoco.MjvCamera()
        set_posture(model, self._data, q)
        aim_at_arm(self._view, self._data)

    def render(
        self, model: mujoco.MjModel, truth: Mapping[str, Array], reference: Array, estimate: Array | None
    ) -> npt.NDArray[np.uint8]:
        """An RGB image (HEIGHT, WIDTH, 3) of one arm's true model. The other arguments are those of `add_markers`."""
        self._gl.make_current()
        set_posture(model, self._data, truth["true_q"])
        everything = mujoco.mjtCatBit.mjCAT_ALL
        mujoco.mjv_updateScene(model, self._data, mujoco.MjvOption(), None, self._view, everything, self._scene)
        add_markers(self._scene, truth, reference, estimate)

        viewport = mujoco.MjrRect(0, 0, WIDTH, HEIGHT)
        mujoco.mjr_render(viewport, self._scene, self._context)
        if estimate is not None:
            colours, meanings = LEGEND
            corner = mujoco.mjtGridPos.mjGRID_TOPRIGHT
            mujoco.mjr_overlay(mujoco.mjtFont.mjFONT_NORMAL, corner, viewport, colours, meanings, self._context)

        image = np.empty((HEIGHT, WIDTH, 3), np.uint8)
        mujoco.mjr_readPixels(image, None, viewport, self._context)
        return image[::-1].copy()  # OpenGL's rows run upward

    def close(self) -> None:
        self._gl.make_current()
        self._context.free()
        self._gl.free()


def _open_gl() -> Any:
    """An OpenGL context. On Linux without a screen it is EGL's, unless MUJOCO_GL chooses a backend."""
    is_headless = sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("MUJOCO_GL"))
    try:
        backend = importlib.import_module("mujoco.egl" if is_headless else "mujoco")
        context = backend.GLContext(WIDTH, HEIGHT)
        context.make_current()
    except Exception as error:  # each backend fails in a different way
        raise InputError(
            f"Rendering needs OpenGL, which did not start ({error}). On Debian or Ubuntu without a screen, install "
            "libegl1, libegl-mesa0 and libgl1-mesa-dri; or install libosmesa6 and set MUJOCO_GL=osmesa."
        ) from error
    return context
