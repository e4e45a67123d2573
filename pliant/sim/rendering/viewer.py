"""MuJoCo's viewer, in which the mouse holds the tool."""

import sys
import threading
import warnings
from collections.abc import Mapping

import mujoco
import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.sim.rendering.framing import aim_at_arm, set_posture
from pliant.sim.rendering.markers import LEGEND, add_markers

_MOUSE_HELP = ("Ctrl + right drag\nCtrl + left drag", "pull the tool\ntwist it")  # its two columns
_EPISODE_FIELDS = ("body_pos", "body_quat", "geom_pos", "geom_size", "geom_rgba")  # what can change in a model's looks
_CLOSE_TIMEOUT = 5.0  # s


class Viewer:
    """A window that shows one arm, at first at the posture `q`.

    Give it a copy of the model, so that nothing that is changed in its panels reaches the simulation.
    """

    def __init__(self, model: mujoco.MjModel, q: Array) -> None:
        _check_screen()
        import mujoco.viewer

        self._model = model
        self._data = mujoco.MjData(model)
        self._tool = model.body("tool")
        self._mouse_pose = np.zeros(7)

        earlier_threads = set(threading.enumerate())
        try:
            self._viewer = mujoco.viewer.launch_passive(model, self._data, show_left_ui=False, show_right_ui=False)
        except RuntimeError as error:
            raise InputError(f"{error}. Start it as: mjpython -m pliant run ...") from None
        self._threads = set(threading.enumerate()) - earlier_threads

        with self._viewer.lock():
            set_posture(model, self._data, q)
            aim_at_arm(self._viewer.cam, self._data)
            # MuJoCo's marks for the selection and the drag would hide the arrows.
            self._viewer.opt.flags[mujoco.mjtVisFlag.mjVIS_SELECT] = False
            self._viewer.opt.flags[mujoco.mjtVisFlag.mjVIS_PERTOBJ] = False

    @property
    def is_open(self) -> bool:
        return bool(self._viewer.is_running())

    def follow(self, model: mujoco.MjModel) -> None:
        """Show the fixture and the payload as they are in `model`, which is a later copy of the first model."""
        with self._viewer.lock():
            for name in _EPISODE_FIELDS:
                getattr(self._model, name)[:] = getattr(model, name)

    def show(self, truth: Mapping[str, Array], reference: Array, estimate: Array, label: str) -> Array | None:
        """Draw the arm, and return the pose (7,) to which the mouse is dragging the tool, or None if it is not.

        `label` begins the status line. The other arguments are those of `add_markers`.
        """
        viewer = self._viewer
        with viewer.lock():
            set_posture(self._model, self._data, truth["true_q"])
            viewer.user_scn.ngeom = 0
            add_markers(viewer.user_scn, truth, reference, estimate)
            target = self._read_mouse(truth["true_pose"])

        true_force = np.linalg.norm(truth["wrench"][:3])
        estimated_force = np.linalg.norm(estimate[:3])
        self._set_texts(f"{label}: {true_force:.0f} N, estimated {estimated_force:.0f} N")
        viewer.sync()
        return target

    def close(self) -> None:
        self._viewer.close()
        for thread in self._threads:  # Python crashes if it exits while they run
            thread.join(_CLOSE_TIMEOUT)

    def _read_mouse(self, tool_pose: Array) -> Array | None:
        """Keep the tool selected, and return the pose to which it is being dragged, if it is."""
        mouse = self._viewer.perturb
        mouse.select = self._tool.id
        mouse.localpos[:] = self._model.site("tool").pos
        if not mouse.active:
            self._mouse_pose[:] = tool_pose
            return None

        if mouse.active & mujoco.mjtPertBit.mjPERT_TRANSLATE:
            self._mouse_pose[:3] = mouse.refselpos
        else:
            # MuJoCo gives the orientation of the payload's principal axes, and not that of the tool frame.
            inverse_principal_axes = self._tool.iquat * (1, -1, -1, -1)
            mujoco.mju_mulQuat(self._mouse_pose[3:], mouse.refquat, inverse_principal_axes)
        return self._mouse_pose.copy()

    def _set_texts(self, status: str) -> None:
        gestures, effects = _MOUSE_HELP
        colours, meanings = LEGEND
        legend = (None, mujoco.mjtGridPos.mjGRID_TOPRIGHT, f"{gestures}\n{colours}", f"{effects}\n{meanings}")
        status_line = (None, mujoco.mjtGridPos.mjGRID_BOTTOMLEFT, status, None)
        self._viewer.set_texts([legend, status_line])


def _check_screen() -> None:
    """Raise InputError unless a window can open. Without a screen, MuJoCo's `launch_passive` never returns."""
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
