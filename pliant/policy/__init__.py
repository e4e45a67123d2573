"""Policies: an estimator and a controller as one callable, for one arm or a batch."""

from pliant.policy.base import Policy  # noqa: F401
from pliant.policy.factory import default_estimator, make_policy  # noqa: F401
