"""Force estimators: from what an arm reports to what the world applies to it."""

from pliant.estimators.base import Estimate
from pliant.estimators.baselines import Oracle, Zero
from pliant.estimators.fdo import FDO
from pliant.estimators.gmo import GMO
from pliant.estimators.kfo import KFO

__all__ = ["FDO", "GMO", "KFO", "Estimate", "Oracle", "Zero"]
