"""Reactions to a collision."""
