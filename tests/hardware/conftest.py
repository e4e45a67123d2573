"""Emulators on loopback addresses of their own, so that tests can run side by side."""

import itertools
import os
import queue
import re
import subprocess
import sys
import threading
import time

import pandas as pd
import pytest

import pliant
from pliant.robots.commissioning_record import CommissioningRecord

_HOSTS = (f"127.{1 + os.getpid() // 250 % 250}.{os.getpid() % 250}.{k}" for k in itertools.count(1))


class Emulation:
    """The robot's clock runs at half speed, which leaves a busy machine time to keep every deadline."""

    def __init__(self, robot, folder, *options):
        self.robot = robot
        self.host = next(_HOSTS)
        self._log = folder / "truth.csv"
        command = ["emulate", robot, "--host", self.host, "--speed", "0.5", "--record", self._log, *options]
        self._process = subprocess.Popen(
            [sys.executable, "-m", "pliant", *command], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self._lines = queue.Queue()
        assert self._process.stdout.readline() == "ready\n"
        self.url, *self.sensor = re.findall(r"'(.*?)'", self._process.stdout.readline())
        threading.Thread(target=lambda: [self._lines.put(line) for line in self._process.stdout], daemon=True).start()

    def checked(self, sensor=False):
        """The robot as `pliant check` would leave it."""
        robot = pliant.Robot.load(self.robot)
        record = CommissioningRecord(
            address=self.url.partition("?")[0], date="", torque_signs=[1] * robot.joint_count, torque_scale=1
        )
        if sensor:
            record = record.replace(sensor=f"netft://{self.host}", sensor_sign=1, sensor_yaw=0)
        return robot.replace(checks=[record])

    def tell(self, order):
        print(order, file=self._process.stdin, flush=True)

    def await_event(self, pattern, seconds=60):
        """Skip to the next event that matches, and return its time on the robot's clock."""
        deadline = time.monotonic() + seconds
        while not re.search(pattern, line := self._lines.get(timeout=max(deadline - time.monotonic(), 0.01))):
            pass
        return float(line.split()[0])

    def events(self):
        """Clear all faults, and return the events that have not been looked at."""
        self.tell("clear")
        return list(iter(lambda: self._lines.get(timeout=60).partition(": ")[2].strip(), "fault: clear"))

    def truth(self, start, stop):
        """The true motion between these times, once the robot's clock has passed them."""
        while (log := pd.read_csv(self._log, on_bad_lines="skip") if self._log.exists() else None) is None or log[
            "time"
        ].iloc[-1] <= stop:
            assert self._process.poll() is None
            time.sleep(0.3)
        return log[log["time"].between(start, stop)]

    def close(self):
        self._process.terminate()
        assert self._process.wait(20) == 0
        self._process.stdin.close()


@pytest.fixture
def emulate(tmp_path_factory):
    started = []

    def start(robot, *options):
        started.append(Emulation(robot, tmp_path_factory.mktemp("emulator"), *options))
        return started[-1]

    yield start
    for emulation in started:
        emulation.close()
