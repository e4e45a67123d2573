"""Force estimators: from what an arm reports to what the world applies to it."""

from pliant.estimators.base import Estimate
from pliant.estimators.baselines import Oracle, Zero
from pliant.estimators.fdo import FDO
from pliant.estimators.friction_kf import FrictionKF
from pliant.estimators.fusion import Fusion
from pliant.estimators.gmo import GMO
from pliant.estimators.kfo import KFO
from pliant.estimators.locate import Collision
from pliant.estimators.plain import PlainEstimator
from pliant.estimators.servo_ekf import ServoEKF
from pliant.estimators.wrist import Wrist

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
