"""Observers of generalised momentum."""
