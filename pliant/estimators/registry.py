"""Estimators by name."""

from typing import TypeAlias

from pliant.core.registry import RegistryEntry, make_component
from pliant.estimators.base import Estimator
from pliant.estimators.baselines import Oracle, Zero
from pliant.estimators.friction_kf.estimator import FrictionKF
from pliant.estimators.fusion import Fusion
from pliant.estimators.momentum.fdo import FDO
from pliant.estimators.momentum.gmo import GMO
from pliant.estimators.momentum.kfo import KFO
from pliant.estimators.plain import PerArmEstimatorAdapter, PlainEstimator
from pliant.estimators.servo_ekf.estimator import ServoEKF
from pliant.estimators.wrist.estimator import Wrist

EstimatorChoice: TypeAlias = str | Estimator | PlainEstimator

ESTIMATORS: dict[str, RegistryEntry[Estimator]] = {
    "fdo": RegistryEntry(FDO, "filtered-dynamics observer (Huang et al.)"),
    "gmo": RegistryEntry(GMO, "generalised-momentum observer (De Luca and Mattone; Huang et al.)"),
    "kfo": RegistryEntry(KFO, "Kalman-filter observer, forward Euler (Huang et al.)"),
    "kfo-zoh": RegistryEntry(KFO, "Kalman-filter observer, zero-order hold (Huang et al.)", {"discretisation": "zoh"}),
    "servo-ekf": RegistryEntry(ServoEKF, "Kalman filter on the servo's error; reads no torque (Roveda et al.)"),
    "wrist": RegistryEntry(Wrist, "wrist sensor, less the load's weight and inertia (Farsoni et al.)"),
    "friction-kf": RegistryEntry(FrictionKF, "Kalman filters that know how unsure the friction is (Pliant's own)"),
    "fusion": RegistryEntry(Fusion, "wrist sensor and joint torques, to tell a hand from a collision (Pliant's own)"),
    "oracle": RegistryEntry(Oracle, "the simulation's ground truth"),
    "zero": RegistryEntry(Zero, "always answers zero"),
}


def make_estimator(choice: EstimatorChoice) -> Estimator:
    """A new estimator from a name, or a copy of a configured one. A `PlainEstimator` comes in its adapter."""
    estimator = make_component("estimator", choice, ESTIMATORS, (Estimator, PlainEstimator))
    if isinstance(estimator, PlainEstimator):
        return PerArmEstimatorAdapter(estimator)
    return estimator
