"""The model of the joint torques, and its regressors along recorded motion.

When nothing touches the arm, the measured torque τ of each joint obeys

    k·τ = Y(q, q', q'')·π + J·q'' + (Fc + Fl·|Y·π|)·z + Fv·φ(q') + b

    Y   that joint's row of the rigid-body regressor
    π   the inertial parameters of all the links, ten for each
    J   the rotor inertia (kg m²)
    Fc  the Coulomb friction (Nm)
    Fl  the further Coulomb friction per Nm of load
    z   the state of Dahl's model, which goes from -1 to 1 over the presliding distance after a reversal
    Fv  the viscous friction, with φ(q') ≈ sign(q')·|q'|^exponent
    b   the bias of the reading (Nm)
    k   the true torque constant over the nominal one; it is 1 unless the log has currents

Once the friction's shape (presliding and exponent) and the load |Y·π| are fixed, the right side is linear:

    k·τ = Y·π + D·θ,    D = [q'', z, |Y·π|·z, φ(q'), 1],    θ = (J, Fc, Fl, Fv, b)

D is the drive regressor. The measured signals, z and φ(q') all pass through the same low-pass filter.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from pliant.core.types import Array, Flags
from pliant.identification.segments import Segment, split_into_segments
from pliant.logs.recording import Recording
from pliant.numerics.jit import kernel
from pliant.robots.arm import Arm
from pliant.robots.dynamics.friction import SLIDING_SPEED, dahl_step, viscous_shape
from pliant.robots.dynamics.pinocchio_model import build_pinocchio

HELD_OUT_FRACTION = 0.2  # at the end of each segment


class FrictionShape(NamedTuple):
    """The two parameters of a joint's friction that do not enter the model linearly."""

    presliding: float  # rad
    exponent: float


class RegressionData:
    """The filtered and decimated samples of some recordings, with their regressors.

    Attributes:
        tau: The measured torques (Nm), shape (samples, joints).
        Y: The rigid-body regressor, shape (samples, joints, 10·joints).
        dt: The time between samples (s).
        is_moving: Whether a joint slides, shape (samples, joints).
        is_held_out: The last samples of each segment, which serve for validation by default, shape (samples,).
    """

    def __init__(self, recordings: Sequence[Recording], arm: Arm) -> None:
        self._segments = split_into_segments(recordings, ("q", "dq", "tau"))
        self.dt = self._segments[0].decimated_dt

        q = np.vstack([_filtered(segment, segment.signals["q"]) for segment in self._segments])
        dq = np.vstack([_filtered(segment, segment.signals["dq"]) for segment in self._segments])
        self._ddq = np.vstack([_accelerations(segment) for segment in self._segments])
        self.tau = np.vstack([_filtered(segment, segment.signals["tau"]) for segment in self._segments])
        self.Y = rigid_body_regressor(arm, q, dq, self._ddq)

        self.is_moving = np.abs(dq) > SLIDING_SPEED
        self.is_held_out = np.concatenate([_is_held_out(segment) for segment in self._segments])

        # Each round of a fit tries the same few shapes.
        self._friction_cache: dict[tuple[int, str, float], Array] = {}

    def drive_regressor(self, j: int, shape: FrictionShape, rigid_torque: Array) -> Array:
        """D of joint j, shape (samples, 5). `rigid_torque` is that joint's Y·π (Nm), shape (samples,)."""
        z = self._friction_term(j, "q", _to_dahl_state, shape.presliding)
        phi = self._friction_term(j, "dq", _to_viscous_shape, shape.exponent)
        return np.column_stack([self._ddq[:, j], z, z * np.abs(rigid_torque), phi, np.ones(len(z))])

    def _friction_term(self, j: int, signal: str, convert: Callable[[Array, float], None], parameter: float) -> Array:
        """A signal of joint j, converted in place at the full rate, and only then filtered and decimated."""
        key = (j, signal, parameter)
        if key not in self._friction_cache:
            pieces = []
            for segment in self._segments:
                values = segment.signals[signal][:, j].copy()
                convert(values, parameter)
                pieces.append(_filtered(segment, values))
            self._friction_cache[key] = np.concatenate(pieces)
        return self._friction_cache[key]


def rigid_body_regressor(arm: Arm, q: Array, dq: Array, ddq: Array) -> Array:
    """Y, shape (samples, joints, 10·joints), for states (samples, joints). It is Pinocchio's, and has no rotors."""
    model = build_pinocchio(arm)
    data = model.createData()
    q = np.ascontiguousarray(q)
    dq = np.ascontiguousarray(dq)
    ddq = np.ascontiguousarray(ddq)
    rows = [pin.computeJointTorqueRegressor(model, data, q[k], dq[k], ddq[k]).copy() for k in range(len(q))]
    return np.array(rows).reshape(len(q), model.nv, -1)


def _filtered(segment: Segment, values: Array) -> Array:
    return segment.decimate(segment.low_pass(values))


def _accelerations(segment: Segment) -> Array:
    dq = segment.low_pass(segment.signals["dq"])
    return segment.decimate(segment.differentiate(dq))


def _is_held_out(segment: Segment) -> Flags:
    sample_count = len(segment.decimate(segment.signals["q"]))
    return np.arange(sample_count) >= (1 - HELD_OUT_FRACTION) * sample_count


@kernel
def _to_dahl_state(values: Array, presliding: float) -> None:
    """Overwrite a joint's positions (rad) with z, which starts at zero."""
    z = 0.0
    last_position = values[0]
    for k in range(len(values)):
        position = values[k]
        z = dahl_step(z, position - last_position, presliding)
        last_position = position
        values[k] = z


@kernel
def _to_viscous_shape(values: Array, exponent: float) -> None:
    """Overwrite a joint's velocities (rad/s) with φ(q')."""
    for k in range(len(values)):
        values[k] = viscous_shape(values[k], exponent)
