"""Policies: an estimator and a controller as one callable, for one arm or a batch."""
