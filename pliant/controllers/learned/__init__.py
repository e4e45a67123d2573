"""Admittance whose gains an agent sets."""
