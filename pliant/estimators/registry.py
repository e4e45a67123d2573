"""Estimators by name."""

from typing import TypeAlias

from pliant.core.registry import Entry, make_part
from pliant.estimators.base import Estimator
from pliant.estimators.baselines import Oracle, Zero
from pliant.estimators.friction_kf.estimator import FrictionKF
from pliant.estimators.fusion import Fusion
from pliant.estimators.momentum.fdo import FDO
from pliant.estimators.momentum.gmo import GMO
from pliant.estimators.momentum.kfo import KFO
from pliant.estimators.plain import EachArmEstimator, PlainEstimator
from pliant.estimators.servo_ekf import ServoEKF
from pliant.estimators.wrist.estimator import Wrist

EstimatorChoice: TypeAlias = str | Estimator | PlainEstimator

ESTIMATORS: dict[str, Entry[Estimator]] = {
    "fdo": Entry(FDO, "filtered-dynamics observer (Huang et al.)"),
    "gmo": Entry(GMO, "generalised-momentum observer (De Luca and Mattone; Huang et al.)"),
    "kfo": Entry(KFO, "Kalman-filter observer, forward Euler (Huang et al.)"),
    "kfo-zoh": Entry(KFO, "Kalman-filter observer, zero-order hold (Huang et al.)", {"discretisation": "zoh"}),
    "servo-ekf": Entry(ServoEKF, "Kalman filter on the servo's error; reads no torque (Roveda et al.)"),
    "wrist": Entry(Wrist, "wrist sensor, less the load's weight and inertia (Farsoni et al.)"),
    "friction-kf": Entry(FrictionKF, "Kalman filters that know how unsure the friction is (Pliant's own)"),
    "fusion": Entry(Fusion, "wrist sensor and joint torques, to tell a hand from a collision (Pliant's own)"),
    "oracle": Entry(Oracle, "the simulation's ground truth"),
    "zero": Entry(Zero, "always answers zero"),
}


def make_estimator(choice: EstimatorChoice) -> Estimator:
    part = make_part("estimator", choice, ESTIMATORS, (Estimator, PlainEstimator))
    return EachArmEstimator(part) if isinstance(part, PlainEstimator) else part
