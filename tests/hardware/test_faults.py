"""Each fault strikes an arm that is moving at the default speed limit, under the default deadlines."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

MAX_BRAKING_DELAY = 0.1  # s of the robot's time
MAX_STOPPING_DISTANCE = 0.04  # m
CRUISING_AFTER = 0.6  # s of the robot's time from the first command
MIN_CRUISING_SPEED = 0.15  # m/s
MAX_ATTEMPTS = 4  # a busy machine misses ticks, and the arm is then too slow for a fair trial

EMULATOR_FAULTS = ("cut", "silence", "protective-stop", "nan")
POLICY_FAULTS = ("stall", "raise")  # the policy looks for a file of that name; any other fault is a signal
# The exit status that each fault must give. The faults that do not depend on the driver are dealt out among the arms.
EXIT_STATUSES = {"cut": 1, "silence": 1, "protective-stop": 1, "nan": 1, "stall": 1, "SIGKILL": -9}
FURTHER_EXIT_STATUSES = {"ur5": {"SIGINT": 130}, "panda": {"SIGTERM": 130}, "lwr": {"raise": 1}}

POLICY = """
import os, time, numpy as np, pliant
class Glide(pliant.controllers.PlainController):
    def reset(self, arm):
        self.direction = -np.sign(arm.pose[1] - {y})
    def update(self, arm, estimate):
        if os.path.exists("stall"):
            time.sleep(1)
        if os.path.exists("raise"):
            raise RuntimeError("on purpose")
        return arm.reference + self.direction * min(arm.time**2, 0.3 * arm.time) * np.eye(7)[1]
"""


class Trial(NamedTuple):
    """How `pliant run` ended, and how the tool truly moved from the fault on."""

    status: int
    error: str
    times: np.ndarray  # s
    positions: np.ndarray  # (ticks, 3) m

    @property
    def speeds(self):
        return np.linalg.norm(np.diff(self.positions, axis=0), axis=1) / np.diff(self.times)

    @property
    def braking_threshold(self):
        """The speed below which the arm counts as braking."""
        return 0.9 * self.speeds[:3].mean()

    @property
    def was_cruising(self):
        return self.speeds[0] > max(MIN_CRUISING_SPEED, self.braking_threshold)

    @property
    def braking_delay(self):
        return self.times[np.argmax(self.speeds < self.braking_threshold)] - self.times[0]

    @property
    def stopping_distance(self):
        return np.linalg.norm(self.positions - self.positions[0], axis=1).max()


def children_of(pid):
    children = []
    for thread in Path(f"/proc/{pid}/task").iterdir():
        children += map(int, (thread / "children").read_text().split())
    return children


def is_alive(pid):
    try:
        _, _, after_name = Path(f"/proc/{pid}/stat").read_text().rpartition(")")
    except OSError:
        return False
    is_zombie = after_name.split()[0] == "Z"
    return not is_zombie


def inject(fault, emulation, run, folder):
    """Return the time of the fault on the robot's clock, or a little before."""
    if fault in EMULATOR_FAULTS:
        emulation.tell(fault)
        return emulation.await_event(f"fault: {fault}")

    emulation.tell("weight 0")  # changes nothing, and reads the clock
    now = emulation.await_event("weight")
    if fault in POLICY_FAULTS:
        (folder / fault).touch()
    else:
        os.killpg(run.pid, signal.Signals[fault])
    return now


def run_until(fault, emulation, folder):
    """Run the policy, inject the fault, and check what must hold after any stop."""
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
        commanded_at = emulation.await_event("commanded")
        time.sleep(CRUISING_AFTER / emulation.speed)
        children = children_of(run.pid)
        injected_at = inject(fault, emulation, run, folder)
        emulation.await_event("braking", seconds=10)
        _, error = run.communicate(timeout=20)
    finally:
        run.kill()
        (folder / fault).unlink(missing_ok=True)

    motion = emulation.truth(injected_at, injected_at + 0.6)
    assert children
    assert not any(map(is_alive, children)), "no process may be left behind"
    assert "commanded" not in emulation.events(), "nothing may move after a stop"

    log = pd.read_csv(folder / f"{fault}.csv")
    assert np.isfinite(log.to_numpy()).all()
    assert log["time"].iloc[-1] > injected_at - commanded_at - 0.25
    return Trial(run.returncode, error, motion["time"].to_numpy(), motion[["x", "y", "z"]].to_numpy())


@pytest.mark.parametrize("robot", ["ur5", "panda", "lwr"])
def test_every_fault_stops_the_arm_at_once(emulate, tmp_path, robot, record_property):
    emulation = emulate(robot, "--no-person")
    emulation.checked_robot().save(tmp_path / "checked.toml")
    home_y = emulation.truth(0, 0.1)["y"].iloc[0]
    (tmp_path / "glide.py").write_text(POLICY.format(y=home_y + 1e-3))

    for fault, status in (EXIT_STATUSES | FURTHER_EXIT_STATUSES[robot]).items():
        for _ in range(MAX_ATTEMPTS):
            trial = run_until(fault, emulation, tmp_path)
            if trial.was_cruising:
                break
        record_property(
            fault,
            f"{trial.speeds[0]:.2f} m/s, {1e3 * trial.braking_delay:.0f} ms, {1e3 * trial.stopping_distance:.0f} mm",
        )

        reports_a_stop = status == 1 and fault != "raise"
        assert trial.status == status, (fault, trial.error)
        assert ("The arm was stopped: " in trial.error) == reports_a_stop, (fault, trial.error)
        assert trial.speeds[0] > MIN_CRUISING_SPEED, fault
        assert trial.speeds[-1] < 0.01, fault
        assert 0 < trial.braking_delay < MAX_BRAKING_DELAY, fault
        assert trial.stopping_distance < MAX_STOPPING_DISTANCE, fault
