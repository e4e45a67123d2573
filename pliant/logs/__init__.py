"""Recordings of real arms: reading them, and running estimators on them."""
