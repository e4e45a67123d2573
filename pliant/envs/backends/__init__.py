"""What runs beneath an environment: a simulation, a real arm, or either with an admittance law."""
