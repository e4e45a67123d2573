"""Identification of a user's robot and payload, from logs in which nothing touches the arm.

For a robot, read `regressor` (the model), `parameters` (the unknowns and their priors), `fit` (the estimator) and
`identify` (the whole procedure), in that order. `excite` designs the motion to record.
For a payload, `payload` chooses between `payload_wrist` and `payload_torques`.
"""
