"""The estimator `friction-kf`: its parameters, and the order of its steps."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pliant.core.types import Values
from pliant.core.validation import InputError, check_array, check_float, one_of
from pliant.estimators.base import Estimate, Estimator, joint_torque_floor
from pliant.estimators.contact.detection import Detector
from pliant.estimators.friction_kf.contact_prior import ContactSize, make_prior, update_prior
from pliant.estimators.friction_kf.imm import NUM_MODES, Filters, Inputs, Model, Work, step
from pliant.estimators.friction_kf.model import JOINT_HISTORY, JOINT_STEP, NUM_BLOCKS
from pliant.estimators.friction_kf.noise import joint_errors
from pliant.estimators.friction_kf.output import Outputs, OutputWork, write_outputs
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup
from pliant.numerics.jit import bind
from pliant.robots.dynamics.friction import joint_friction

CONTACT_SIZES = {
    "tool": ContactSize(force=35.0, moment=1.0, other_torque=0.6),
    "force": ContactSize(force=35.0, moment=0.0, other_torque=0.6),
    "anywhere": ContactSize(force=10.0, moment=1.0, other_torque=10.0),
}
TORQUE_SENSOR_MOMENT = 3.0  # Nm, for `tool` on joint torque sensors, which can resolve a moment where currents cannot


@dataclass(kw_only=True)
class FrictionKF(Estimator):
    """Two Kalman filters on the joints' momentum, one for an untouched arm and one for a contact, mixed by likelihood.

        p' = μ - f - (errors of the model) + τ_ext

    The momentum is p = M·q' (Nm s), and μ = τ + Cᵀ·q' - g (Nm). Both filters predict the friction f through reversals
    from the encoders, and distrust each joint as far as its friction is unsure. They carry the errors of the model as
    states, which adapt while nothing touches. Nothing may touch the arm at the start.

    The estimate is the mean of the mixture, so it is near zero unless a contact is likely. `wrench_std` is the
    mixture's standard deviation. The package `pliant.estimators.friction_kf` has all the equations.

    Args:
        contact: Where a contact is expected, and how large. `tool` (the default) is a force of 35 N and a moment of
            1 Nm at the tool point. With joint torque sensors, that moment is 3 Nm. `force` has no moment. `anywhere` is
            10 N and 1 Nm at the tool, and 10 Nm from the links. Three numbers give the standard deviations directly:
            the force (N) and the moment (Nm) at the tool point, and any other torque (Nm at the strongest joint, and
            less at the others). An other torque below 0.01 Nm counts as 0.01 Nm.
        contact_time: The correlation time of a contact, in s, from 0.001 to 1000. A shorter time follows faster, and
            passes more noise. Default 2.
    """

    reads: ClassVar[tuple[str, ...]] = ("tau",)
    live_parameters: ClassVar[tuple[str, ...]] = ("contact_time",)

    contact: Values = "tool"
    contact_time: float = 2.0

    def __post_init__(self) -> None:
        _contact_size(self.contact)
        check_float("contact_time", self.contact_time, low=1e-3, high=1e3)

    def start(self, setup: Setup) -> None:
        arm = setup.arm
        num_arms = setup.num_arms
        n = arm.joint_count
        size = NUM_BLOCKS * n

        has_torque_sensors = arm.robot.drives.torque_source == "link"
        prior = make_prior(setup, _contact_size(self.contact, has_torque_sensors))
        model = Model(errors=joint_errors(arm, setup.dt), friction=joint_friction(arm, measured_only=True))
        filters = Filters(
            x=np.zeros((num_arms, NUM_MODES, size)),
            P=np.zeros((num_arms, NUM_MODES, size, size)),
            contact_probability=np.zeros(num_arms),
            histories=np.zeros((num_arms, n), JOINT_HISTORY),
        )
        work = Work(steps=np.zeros(n, JOINT_STEP), matrix=np.zeros((n, size)))
        output_work = OutputWork(factor=np.zeros((n, n)), K_row=np.zeros(n), E=np.zeros(n))

        self._update_prior = bind(update_prior, prior)
        self._step = bind(step, model, filters, work, prior.S)
        self._write_outputs = bind(
            write_outputs, model.errors, joint_torque_floor(arm.robot), prior, filters, output_work
        )
        self._detector = Detector(setup)

    def update(self, measurement: Measurement, estimate: Estimate) -> None:
        terms = measurement.terms
        J = terms.jacobian
        p, mu = terms.momentum(measurement.tau, with_friction=False)
        inputs = Inputs(
            episode_start=measurement.episode_start,
            reinit=measurement.reinit_filter,
            q=measurement.q,
            dq=measurement.dq,
            tau=measurement.tau,
            M=terms.inertia,
            g=terms.gravity,
            p=p,
            mu=mu,
        )
        outputs = Outputs(
            estimate.tau_ext, estimate.tau_threshold, estimate.wrench, estimate.wrench_std, estimate.threshold
        )

        self._update_prior(J)  # (5)
        self._step(inputs, float(self.contact_time), measurement.dt)  # (6)-(11)
        self._write_outputs(J, outputs)  # (12)-(17)
        self._detector.apply(measurement, estimate)  # sets `contact` and `link` from the thresholds


def _contact_size(contact: Values, has_torque_sensors: bool = False) -> ContactSize:
    """Check the parameter `contact`, and return the size that it stands for."""
    if isinstance(contact, str):
        size = CONTACT_SIZES[one_of("contact", contact, CONTACT_SIZES)]
        if contact == "tool" and has_torque_sensors:
            return size._replace(moment=TORQUE_SENSOR_MOMENT)
        return size

    stds = check_array("contact", contact, "non-negative")
    if stds.shape != (3,) or not stds.any():
        raise InputError(f"contact is a name, or a force, a moment and a torque, not all zero; got {contact}.")
    return ContactSize(*stds)
