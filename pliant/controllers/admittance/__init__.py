"""Admittance laws, and the stability guard that they run behind."""
