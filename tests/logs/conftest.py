"""One simulated run of a UR5, which the tests save in many forms and read back."""

import pandas as pd
import pytest
from helpers import make, play
from numpy.testing import assert_allclose

from pliant.logs.recording import read_recording
from pliant.robots.arm import Arm


@pytest.fixture(scope="package")
def ur5():
    return Arm.assemble("ur5")


@pytest.fixture(scope="package")
def ur_joint_names():
    return [f"{name}_joint" for name in ("shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3")]


@pytest.fixture(scope="package")
def run():
    return play(make("ur5", "track", sensor=None, seconds=7.5), "kfo")


@pytest.fixture(scope="package")
def log(run):
    """The run as a table with Pliant's headings."""
    joints = {f"{signal}_{j}": run[signal][:, j] for signal in ("q", "dq", "tau") for j in range(6)}
    return pd.DataFrame({"time": run["time"], **joints})


@pytest.fixture
def csv_path(tmp_path):
    return tmp_path / "log.csv"


@pytest.fixture
def assert_reads_as_run(run, ur5):
    """Call with a path and the options of `read_recording`. It returns the recording."""

    def check(path, **options):
        recording = read_recording(path, ur5, **options)
        assert_allclose(recording.time - recording.time[0], run["time"], atol=1e-6)
        for signal in ("q", "dq", "tau"):
            assert_allclose(recording.signals[signal], run[signal], atol=1e-9)
        return recording

    return check
