"""Force estimators: from what an arm reports to what the world applies to it."""

from pliant.estimators.base import Estimate
from pliant.estimators.baselines import Oracle, Zero
from pliant.estimators.contact.localisation import Collision
from pliant.estimators.friction_kf.estimator import FrictionKF
from pliant.estimators.fusion import Fusion
from pliant.estimators.momentum.fdo import FDO
from pliant.estimators.momentum.gmo import GMO
from pliant.estimators.momentum.kfo import KFO
from pliant.estimators.plain import PlainEstimator
from pliant.estimators.servo_ekf.estimator import ServoEKF
from pliant.estimators.wrist.estimator import Wrist

__all__ = [
    "FDO",
    "GMO",
    "KFO",
    "Collision",
    "Estimate",
    "FrictionKF",
    "Fusion",
    "Oracle",
    "PlainEstimator",
    "ServoEKF",
    "Wrist",
    "Zero",
]
