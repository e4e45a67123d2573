"""A soft, frictionless ball that any link can hit."""

from typing import Any

import mujoco
from mujoco.batch import Batch

from pliant.core.types import Flags
from pliant.robots.arm import Arm
from pliant.sim.fixture import Fixture

DAMPING_TIME = 0.002  # s: the damping over the stiffness
# MuJoCo's contact force is (k·depth + b·speed - d·acceleration)/((1 - d)·w), where d is the impedance and w
# the inverse mass of the body. A tiny d and the same w for all bodies make it a plain spring and damper.
_IMPEDANCE, _INVERSE_MASS = 1e-3, 100.0


class Obstacle(Fixture):
    """`stiffness` (N/m) holds for each shape of the arm that is pressed into the ball."""

    def __init__(self, radius: float, stiffness: float) -> None:
        self.radius, self.stiffness = radius, stiffness

    def _add_shapes(self, spec: mujoco.MjSpec, body: Any) -> None:
        for geom in spec.body("link_0").find_all("geom"):
            geom.conaffinity = 1
        scaled = self.stiffness * (1 - _IMPEDANCE) * _INVERSE_MASS
        body.add_geom(
            size=(self.radius, 0, 0),
            rgba=(0.95, 0.7, 0.15, 0.5),
            contype=1,
            conaffinity=0,
            condim=1,
            priority=1,
            solref=(-scaled, -scaled * DAMPING_TIME),
            solimp=(_IMPEDANCE, _IMPEDANCE, 1e-3, 0.5, 2),
        )

    def bind(self, batch: Batch, arm: Arm) -> None:
        super().bind(batch, arm)
        self._inverse_masses = batch.expand("body_invweight0")
        self._moving = batch.model.body_weldid != 0

    def reset(self, arms: Flags) -> None:
        super().reset(arms)
        self._inverse_masses[arms[:, None] & self._moving] = _INVERSE_MASS
