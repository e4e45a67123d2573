"""The terms of each joint's torque along recordings, each linear in some parameter."""

from collections.abc import Callable, Sequence

import numpy as np
import pinocchio as pin

from pliant.core.types import Array
from pliant.identification.samples import Stretch
from pliant.logs.recording import Recording
from pliant.numerics.jit import kernel
from pliant.robots.arm import Arm
from pliant.robots.dynamics.friction import SLIDING_SPEED, after_travel, viscous_shape
from pliant.robots.dynamics.pinocchio_model import build_pinocchio

HELD_OUT = 0.2  # the last share of each stretch


class Motion:
    """Arrays have a row per kept sample. `regressor` (samples, joints, 10·joints) is Pinocchio's, without rotors."""

    def __init__(self, recordings: Sequence[Recording], arm: Arm) -> None:
        self._stretches = stretches = Stretch.all_of(recordings, ("q", "dq", "tau"))
        q, dq, self.tau = (
            np.vstack([each.kept(each.smoothed(each.signals[key])) for each in stretches]) for key in ("q", "dq", "tau")
        )
        self.ddq = np.vstack([each.kept(each.rate(each.smoothed(each.signals["dq"]))) for each in stretches])
        self.is_moving = np.abs(dq) > SLIDING_SPEED
        self.spacing = stretches[0].dt * stretches[0].stride
        counts = [len(each.kept(each.signals["q"])) for each in stretches]
        self.is_held_out = np.concatenate([np.arange(count) >= (1 - HELD_OUT) * count for count in counts])
        self.regressor = regressors(arm, q, dq, self.ddq)
        self._known: dict[tuple[int, str, float], Array] = {}  # each round of a fit tries the same few shapes

    def dry(self, j: int, presliding: float) -> Array:
        """The smoothed state z of joint j's dry friction."""
        return self._along(j, "q", _dahl, presliding)

    def viscous(self, j: int, exponent: float) -> Array:
        return self._along(j, "dq", _viscous, exponent)

    def _along(self, j: int, key: str, model: Callable[[Array, float], None], parameter: float) -> Array:
        if (j, key, parameter) not in self._known:
            columns = []
            for each in self._stretches:
                values = each.signals[key][:, j].copy()
                model(values, parameter)
                columns.append(each.kept(each.smoothed(values)))
            self._known[j, key, parameter] = np.concatenate(columns)
        return self._known[j, key, parameter]


def regressors(arm: Arm, q: Array, dq: Array, ddq: Array) -> Array:
    model = build_pinocchio(arm)
    data = model.createData()
    states = (map(np.ascontiguousarray, state) for state in zip(q, dq, ddq, strict=True))
    return np.array([pin.computeJointTorqueRegressor(model, data, *state).copy() for state in states]).reshape(
        len(q), model.nv, -1
    )


@kernel
def _dahl(angles: Array, presliding: float) -> None:
    """Overwrite angles with z."""
    z = 0.0
    last = angles[0]
    for k in range(len(angles)):
        z = after_travel(z, angles[k] - last, presliding)
        last = angles[k]
        angles[k] = z


@kernel
def _viscous(speeds: Array, exponent: float) -> None:
    for k in range(len(speeds)):
        speeds[k] = viscous_shape(speeds[k], exponent)
