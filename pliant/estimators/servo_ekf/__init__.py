"""External torque from how far the position servo lets the arm be pushed: Roveda et al.

`closed_loop` has the state and its model, `ekf` the filter's steps, and `estimator` the parameters.
"""
