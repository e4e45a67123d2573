"""A small suite and a user's estimator, for the tests that run `pliant bench`."""

SUITE = """
format = 1
robots = ["ur5"]
seeds = 2
[[grids]]
task = "push"
estimators = ["own.py"]
controllers = ["admittance"]
options = { seconds = 1.5 }
"""

# It counts its runs, and misbehaves as told once it is past the dry run that precedes a sweep.
USER_ESTIMATOR = """
import os, time, pliant
class Own(pliant.estimators.PlainEstimator):
    def __init__(self, gain=1.0, does=""):
        self.gain = gain
        self.does = does
    def update(self, arm):
        if self.does == "exit":
            raise SystemExit(0)
        if self.does == "answer wrongly":
            return [0.0]
        if abs(arm.time - 1) < 1e-6:
            with open("runs", "a") as runs:
                print(self.gain, file=runs)
            if self.does == "raise":
                raise ZeroDivisionError("<on purpose>")
            if self.does == "die" or (self.does == "die once" and not os.path.exists("died")):
                os.mkdir(f"died{'' if self.does == 'die once' else os.getpid()}")
                os._exit(1)
            while self.does == "wait" and not os.path.exists("go"):
                time.sleep(0.05)
        return self.gain * (arm.gravity - arm.tau)
"""


def runs_per_gain(folder):
    """How often the user's estimator has run with each gain, on its two seeds."""
    lines = (folder / "runs").read_text().split()
    return {float(gain): lines.count(gain) // 2 for gain in lines}
