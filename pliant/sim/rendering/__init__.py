"""Pictures of a simulation, and the interactive viewer."""
