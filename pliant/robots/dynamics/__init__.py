"""What is computed from a robot file: kinematics, dynamics, friction and clearance."""
