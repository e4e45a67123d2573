"""Metrics of an episode, and their confidence intervals."""
