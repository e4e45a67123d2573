"""A short log whose numbers are known, for the tests that save it in the forms that people have."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from pliant.logs.reading import read_table

UR_NAMES = [f"{name}_joint" for name in ("shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3")]
ALPHABETICAL_ORDER = [2, 1, 0, 3, 4, 5]  # of a UR's joints
SIGNALS = ("q", "dq", "tau")
FIELDS = {"q": "position", "dq": "velocity", "tau": "effort"}
EPOCH = 1_700_000_000  # s


def motion(joint_count=6, rows=60, rate=125.0):
    """The time, and three signals of shape (rows, joints) in which no two columns are alike."""
    time = np.arange(rows) / rate
    phase = 2 * time[:, None] + np.arange(joint_count)
    return {"time": time, "q": 0.5 * np.sin(phase), "dq": np.cos(phase), "tau": 20 * np.cos(phase / 3)}


def as_frame(signals, pattern="{signal}_{j}"):
    joints = {pattern.format(signal=name, j=j): each for name in SIGNALS for j, each in enumerate(signals[name].T)}
    return pd.DataFrame({"time": signals["time"], **joints})


def without_rows(signals, rows):
    return {name: np.delete(values, rows, axis=0) for name, values in signals.items()}


def assert_reads_as(path, signals, columns=None, rate=None, time_tolerance=1e-6):
    """Read a log, compare it with `signals`, and return its table. Both times are counted from their start."""
    joint_count = signals["q"].shape[1]
    table = read_table(path, columns, joint_count, rate)
    names = [f"{signal}_{j}" for signal in SIGNALS for j in range(joint_count)]
    table.keep_complete_rows(["time", *names])
    time = table.take_times()
    assert_allclose(time - time[0], signals["time"] - signals["time"][0], rtol=0, atol=time_tolerance)
    assert_allclose(table.take(names), np.hstack([signals[signal] for signal in SIGNALS]), atol=1e-6)
    return table
