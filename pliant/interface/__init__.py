"""What a policy is given: the setup before it runs, and a measurement at each tick."""
