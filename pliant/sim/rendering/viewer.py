"""MuJoCo's viewer, in which the mouse holds the tool."""

import sys
import threading
import warnings
from collections.abc import Mapping

import mujoco
import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.sim.rendering.markers import LEGEND, add_markers, aim, place

_HELP = "Ctrl + right drag\nCtrl + left drag", "pull the tool\ntwist it"
_CHANGING = ("body_pos", "body_quat", "geom_pos", "geom_size", "geom_rgba")  # with the episode


class Viewer:
    """It shows a copy of the model, so nothing that is changed in its panels reaches the simulation."""

    def __init__(self, model: mujoco.MjModel, q: Array) -> None:
        _check_screen()
        import mujoco.viewer

        self._model = model
        self._data = mujoco.MjData(model)
        others = set(threading.enumerate())
        try:
            self._viewer = mujoco.viewer.launch_passive(model, self._data, show_left_ui=False, show_right_ui=False)
        except RuntimeError as error:
            raise InputError(f"{error}. Start it as: mjpython -m pliant run ...") from None
        self._threads = set(threading.enumerate()) - others
        self._tool = model.body("tool")
        self._held = np.zeros(7)
        with self._viewer.lock():
            place(model, self._data, q)
            aim(self._viewer.cam, self._data)
            for flag in (mujoco.mjtVisFlag.mjVIS_SELECT, mujoco.mjtVisFlag.mjVIS_PERTOBJ):  # they would hide the arrows
                self._viewer.opt.flags[flag] = False

    @property
    def is_open(self) -> bool:
        return bool(self._viewer.is_running())

    def follow(self, model: mujoco.MjModel) -> None:
        """Take on the scene of this model, which is the first one in a later state."""
        with self._viewer.lock():
            for name in _CHANGING:
                getattr(self._model, name)[:] = getattr(model, name)

    def show(self, truth: Mapping[str, Array], reference: Array, estimate: Array, label: str) -> Array | None:
        """Draw one arm, and return the pose to which the mouse is taking the tool, if it is."""
        viewer = self._viewer
        mouse = self._viewer.perturb
        with viewer.lock():
            place(self._model, self._data, truth["true_q"])
            viewer.user_scn.ngeom = 0
            add_markers(viewer.user_scn, truth, reference, estimate)
            mouse.select = self._tool.id
            mouse.localpos[:] = self._model.site("tool").pos
            if mouse.active & mujoco.mjtPertBit.mjPERT_TRANSLATE:
                self._held[:3] = mouse.refselpos
            elif mouse.active:  # its reference is of the principal axes
                mujoco.mju_mulQuat(self._held[3:], mouse.refquat, self._tool.iquat * (1, -1, -1, -1))
            else:
                self._held[:] = truth["true_pose"]
            is_held = bool(mouse.active)
        status = f"{label}: {np.linalg.norm(truth['wrench'][:3]):.0f} N, estimated {np.linalg.norm(estimate[:3]):.0f} N"
        corners = mujoco.mjtGridPos
        legend = (f"{first}\n{second}" for first, second in zip(_HELP, LEGEND, strict=True))
        viewer.set_texts([(None, corners.mjGRID_TOPRIGHT, *legend), (None, corners.mjGRID_BOTTOMLEFT, status, None)])
        viewer.sync()
        return self._held.copy() if is_held else None

    def close(self) -> None:
        self._viewer.close()
        for thread in self._threads:  # Python would otherwise end under it, and crash
            thread.join(5)


def _check_screen() -> None:
    """Without a screen, the viewer's own start never returns."""
    if sys.platform == "darwin":
        return
    with warnings.catch_warnings(action="ignore"):
        import glfw

        if not glfw.init():
            raise InputError("The viewer needs a screen, and none was found. --video and --plot work without one.")
        glfw.window_hint(glfw.VISIBLE, False)
        window = glfw.create_window(16, 16, "", None, None)
        if not window:
            raise InputError("The viewer needs OpenGL. On Debian or Ubuntu, install libgl1 and libglx-mesa0.")
        glfw.destroy_window(window)
        glfw.default_window_hints()
