"""The tasks: what the arm is asked to do, and what is done to it."""
