"""Contact estimation from a wrist force-torque sensor that carries a load: Farsoni et al.

In the order of a tick, with the paper's equation numbers:

    pose_filter      (13)-(27)   the sensor's velocity and acceleration, from its pose
    load_regressor   (28)-(29)   the wrench that moves the load
    compensation     (30)        the reading, less that wrench and the sensor's bias
    threshold        (31)-(33)   the adaptive threshold, the contact flag and the dead band

`estimator` has the parameters, and runs these steps.
"""
