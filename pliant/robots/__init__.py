"""Robots as data: their files, the models built from them, and their kinematics and dynamics."""
