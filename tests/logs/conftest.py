import pandas as pd
import pytest
from helpers import make, play


@pytest.fixture(scope="package")
def run():
    return play(make("ur5", "track", sensor=None, seconds=7.5), "kfo")


@pytest.fixture(scope="package")
def log(run):
    joints = {f"{key}_{j}": run[key][:, j] for key in ("q", "dq", "tau") for j in range(6)}
    return pd.DataFrame({"time": run["time"], **joints})
