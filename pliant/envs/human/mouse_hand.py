"""A hand that goes where it is told, such as by a mouse."""

import numpy as np

from pliant.core.types import Array
from pliant.envs.human.person import RANGES
from pliant.numerics.se3 import clip_norm, displaced, displacement, pose_of, put_pose, scale
from pliant.sim.hand import set_hand
from pliant.sim.simulation import Simulation

FIGURES = {name: (low + high) / 2 for name, (low, high) in RANGES.items()} | {"stiffness": 400.0}
_GRASP_TIME, _SMOOTHING_TIME = 0.1, 0.08  # s


class MouseHand:
    """The hand of an average person on the first arm. It pulls toward `target`, a pose, or lets go if that is None."""

    def __init__(self, simulation: Simulation, dt: float) -> None:
        self._simulation = simulation
        self._dt = dt
        self.target: Array | None = None
        simulation.intents["grip"][0] = 0
        simulation.intents["wrench"][0] = 0
        set_hand(simulation.hands[0], FIGURES)

    def update_target(self) -> None:
        intents = self._simulation.intents[0]
        tool = self._simulation.truth["true_pose"][0]
        intents[0] = intents[1]
        poses = intents["pose"]
        grips = intents["grip"]
        if grips[0] == 0:
            poses[:] = tool
        grips[1] = np.clip(grips[0] + self._dt / _GRASP_TIME * (-1 if self.target is None else 1), 0, 1)
        if self.target is not None:
            reach = FIGURES["strength"] / FIGURES["stiffness"], FIGURES["turn_strength"] / FIGURES["turn_stiffness"]
            _move(poses[1], _move(tool.copy(), self.target, 1.0, reach), min(self._dt / _SMOOTHING_TIME, 1.0))


def _move(pose: Array, toward: Array, share: float, most: tuple[float, float] = (np.inf, np.inf)) -> Array:
    """Take `pose` a share of the way, by at most a distance (m) and an angle (rad)."""
    parts = displacement(pose_of(pose), pose_of(toward))
    shift, turn = (clip_norm(scale(share, part), bound) for part, bound in zip(parts, most, strict=True))
    put_pose(pose, displaced(pose_of(pose), shift, turn))
    return pose
