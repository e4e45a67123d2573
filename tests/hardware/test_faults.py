"""Each fault strikes an arm that is moving at the default speed limit, under the default deadlines."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

MOST_DELAY, MOST_DISTANCE = 0.1, 0.04  # s of the robot's time; m
CRUISING = 0.6  # s after the first command
POLICY = """
import os, time, numpy as np, pliant
class Glide(pliant.controllers.PlainController):
    def reset(self, arm):
        self.way = -np.sign(arm.pose[1] - {y})
    def update(self, arm, estimate):
        if os.path.exists("stall"):
            time.sleep(1)
        if os.path.exists("raise"):
            raise RuntimeError("on purpose")
        return arm.reference + self.way * min(arm.time**2, 0.3 * arm.time) * np.eye(7)[1]
"""


def children_of(pid):
    return [
        int(child) for task in Path(f"/proc/{pid}/task").iterdir() for child in (task / "children").read_text().split()
    ]


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def strike(fault, emulation, run, folder):
    """Return the time of the fault on the robot's clock, or a little before."""
    if fault in ("cut", "silence", "protective-stop", "nan"):
        emulation.tell(fault)
        return emulation.await_event(f"fault: {fault}")
    emulation.tell("weight 0")  # changes nothing, and reads the clock
    now = emulation.await_event("weight")
    (folder / fault).touch() if fault in ("stall", "raise") else os.killpg(run.pid, getattr(signal, fault))
    return now


def suffer(fault, emulation, folder):
    """Run until the fault, and return how the command ended and how the arm stopped."""
    arguments = ["run", "UR5-Push-v0", "--robot", "checked.toml", "--payload", "none", "--controller", "glide.py"]
    arguments += ["--hardware", emulation.url, "--yes", "--recover", "--record", f"{fault}.csv"]
    run = subprocess.Popen(
        [sys.executable, "-m", "pliant", *arguments],
        cwd=folder,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        began = emulation.await_event("commanded")
        time.sleep(CRUISING / 0.5)
        children = children_of(run.pid)
        struck = strike(fault, emulation, run, folder)
        braked = emulation.await_event("braking", seconds=10)
        error = run.communicate(timeout=20)[1]
    finally:
        run.kill()
        (folder / fault).unlink(missing_ok=True)
    motion = emulation.truth(struck, struck + 0.6)
    assert children
    assert not any(map(is_alive, children)), "no process may be left behind"
    assert "commanded" not in emulation.events(), "nothing may move after a stop"
    log = pd.read_csv(folder / f"{fault}.csv")
    assert np.isfinite(log.to_numpy()).all()
    assert log["time"].iloc[-1] > struck - began - 0.25
    return run.returncode, error, motion, braked - struck


@pytest.mark.parametrize("robot", ["ur5", "panda", "lwr"])
def test_every_fault_stops_the_arm_at_once(emulate, tmp_path, robot, record_property):
    emulation = emulate(robot, "--no-person")
    emulation.checked().save(tmp_path / "checked.toml")
    (tmp_path / "glide.py").write_text(POLICY.format(y=emulation.truth(0, 0.1)["y"].iloc[0] + 1e-3))
    endings = {"cut": 1, "silence": 1, "protective-stop": 1, "nan": 1, "stall": 1, "SIGKILL": -9}
    endings |= {"ur5": {"SIGINT": 130}, "panda": {"SIGTERM": 130}, "lwr": {"raise": 1}}[robot]
    for fault, ending in endings.items():
        for _ in range(4):  # a busy machine misses ticks, and the arm is then too slow for a fair trial
            status, error, motion, _ = suffer(fault, emulation, tmp_path)
            times = motion["time"].to_numpy()
            positions = motion[["x", "y", "z"]].to_numpy()
            speeds = np.linalg.norm(np.diff(positions, axis=0), axis=1) / np.diff(times)
            if speeds[0] > max(0.15, 0.9 * speeds[:3].mean()):
                break
        delay = times[np.argmax(speeds < 0.9 * speeds[:3].mean())] - times[0]
        distance = np.linalg.norm(positions - positions[0], axis=1).max()
        record_property(fault, f"{speeds[0]:.2f} m/s, {1e3 * delay:.0f} ms, {1e3 * distance:.0f} mm")
        assert status == ending, (fault, error)
        assert ("The arm was stopped: " in error) == (ending == 1 and fault != "raise"), (fault, error)
        assert speeds[0] > 0.15, fault
        assert speeds[-1] < 0.01, fault
        assert 0 < delay < MOST_DELAY, fault
        assert distance < MOST_DISTANCE, fault
