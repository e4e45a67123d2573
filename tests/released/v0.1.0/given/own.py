"""A user's own methods. Unlike the shipped ones, they are never corrected, so their results can be stored."""

import numpy as np

from pliant.controllers import PlainController
from pliant.estimators import PlainEstimator


class Residual(PlainEstimator):
    def __init__(self, gain=25.0):
        self.gain = gain

    def reset(self, arm):
        self.integral = arm.inertia @ arm.dq
        self.tau_ext = np.zeros(len(arm.q))

    def update(self, arm):
        self.integral += arm.dt * (arm.tau + arm.coriolis.T @ arm.dq - arm.gravity - arm.friction + self.tau_ext)
        self.tau_ext = self.gain * (arm.inertia @ arm.dq - self.integral)
        return self.tau_ext


class Echo(PlainEstimator):
    """Answers with one signal of an arm of six joints, which shows what was read from a log."""

    reads = ("tau", "ft", "q_ref")

    def __init__(self, signal):
        self.signal = signal

    def update(self, arm):
        return getattr(arm, self.signal)


class Hold(PlainController):
    gives = "position"

    def __init__(self, until=100.0):
        self.until = until

    def reset(self, arm):
        self.posture = arm.q_ref

    def update(self, arm, estimate):
        if arm.time > self.until:
            raise RuntimeError("It lets go.")
        return self.posture
