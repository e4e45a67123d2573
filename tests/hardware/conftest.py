"""Emulators on loopback addresses of their own, so that tests can run side by side."""

import itertools
import os
import queue
import re
import subprocess
import sys
import threading
import time

import gymnasium as gym
import pandas as pd
import pytest

import pliant
from pliant.robots.commissioning_record import CommissioningRecord

EVENT_TIMEOUT = 60  # s
LENIENT_SAFETY = pliant.Safety(timeout=0.5)  # for every test but those of the deadlines

_HOSTS = (f"127.{1 + os.getpid() // 250 % 250}.{os.getpid() % 250}.{k}" for k in itertools.count(1))


class Emulation:
    """A running `pliant emulate`, for a robot's name or file.

    The robot's clock runs at half speed, which leaves a busy machine time to keep every deadline.
    """

    speed = 0.5

    def __init__(self, robot, folder, *options):
        self.robot = pliant.Robot.load(robot)
        self.host = next(_HOSTS)
        self._log = folder / "truth.csv"
        command = ["emulate", robot, "--host", self.host, "--speed", str(self.speed), "--record", self._log, *options]
        self._process = subprocess.Popen(
            [sys.executable, "-m", "pliant", *command], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        assert self._process.stdout.readline() == "ready\n"
        self.url, self.sensor_url = re.findall(r"'(.*?)'", self._process.stdout.readline())

        self._lines = queue.Queue()
        threading.Thread(target=self._collect_lines, daemon=True).start()

    def checked_robot(self, with_sensor=False):
        """The robot as `pliant check` would leave it."""
        address, _, _ = self.url.partition("?")
        record = CommissioningRecord(
            address=address, date="", torque_signs=[1] * self.robot.joint_count, torque_scale=1
        )
        if with_sensor:
            record = record.replace(sensor=f"netft://{self.host}", sensor_sign=1, sensor_yaw=0)
        return self.robot.replace(checks=[record])

    def make_env(self, with_sensor=False, **options):
        """The Push task on this emulator. By default the robot is checked, and may move."""
        defaults = {
            "robot": self.checked_robot(with_sensor),
            "payload": "none",
            "allow_motion": True,
            "safety": LENIENT_SAFETY,
            "hardware": self.url,
            "wrist_sensor": self.sensor_url if with_sensor else None,
        }
        return gym.make(f"pliant/{self.robot.family}-Push-v0", **(defaults | options))

    def tell(self, order):
        print(order, file=self._process.stdin, flush=True)

    def await_event(self, pattern, seconds=EVENT_TIMEOUT):
        """Skip to the next event that matches, and return its time on the robot's clock."""
        deadline = time.monotonic() + seconds
        while True:
            line = self._lines.get(timeout=max(deadline - time.monotonic(), 0.01))
            if re.search(pattern, line):
                return float(line.split()[0])

    def events(self):
        """Clear all faults, and return the events that have not been looked at."""
        self.tell("clear")
        events = []
        while True:
            _, _, event = self._lines.get(timeout=EVENT_TIMEOUT).strip().partition(": ")
            if event == "fault: clear":
                return events
            events.append(event)

    def truth(self, start, stop):
        """The true motion between these times, once the robot's clock has passed them."""
        while True:
            if self._log.exists():
                log = pd.read_csv(self._log, on_bad_lines="skip")
                if log["time"].iloc[-1] > stop:
                    return log[log["time"].between(start, stop)]
            assert self._process.poll() is None
            time.sleep(0.3)

    def close(self):
        self._process.terminate()
        assert self._process.wait(20) == 0
        self._process.stdin.close()

    def _collect_lines(self):
        for line in self._process.stdout:
            self._lines.put(line)


@pytest.fixture
def emulate(tmp_path_factory):
    """Call with a robot and any options of `pliant emulate`, to start an `Emulation` that ends with the test."""
    started = []

    def start(robot, *options):
        started.append(Emulation(robot, tmp_path_factory.mktemp("emulator"), *options))
        return started[-1]

    yield start
    for emulation in started:
        emulation.close()


@pytest.fixture
def unused_host():
    """A loopback address that no emulator has."""
    return next(_HOSTS)
