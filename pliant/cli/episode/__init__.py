"""The three ways in which `pliant run` runs an episode: simulated, in the viewer, and on a real arm."""
