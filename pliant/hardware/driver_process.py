"""The child process that holds the connection to an arm, and the messages that it exchanges with its parent.

If the policy's process stalls, crashes or is killed, this process sees the commands cease, and stops the arm. If the
vendor's library crashes or hangs, the policy's process lives on. A driver process serves one episode. It ends with
the first stop, so nothing that it has started can move the arm again.

    parent                 driver process
    SETTINGS      →
                  ←        LOADED, and then it connects
                  ←        REPORT, once per step from now on
    BEGIN         →        it takes command
                  ←        MOVING
    TARGET        →        once per step from now on
    STOP          →        or any fault, or a message out of turn
                  ←        ENDED, and then it stops the arm and exits
"""

import importlib
import json
import math
import os
import select
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from enum import Enum
from typing import NoReturn

import numpy as np

from pliant.hardware.address import Address
from pliant.hardware.drivers.base import DRIVERS, Driver, DriverFault, LinkLost, Report, Settings

STOP_GRACE_PERIOD = 1.5  # s that this process has for stopping the arm, once its parent has left; it then ends anyway
PARENT_POLL_INTERVAL = 0.05  # s between two looks at whether the parent lives
STEP_TOLERANCE = 0.25  # of a step, by which a report may be early and still count for that step
MAX_MESSAGE_SIZE = 100_000  # bytes; the settings, which hold the robot, are the largest message
MAX_REASON_LENGTH = 600  # characters of an error's text that are passed on


class Message(bytes, Enum):
    """The first byte of a message. The comments say what follows it."""

    # From the parent
    SETTINGS = b"C"  # a `Settings`, as JSON
    BEGIN = b"B"  # one byte: whether to recover from a reflex
    TARGET = b"T"  # the joint positions (rad), as doubles
    STOP = b"S"

    # To the parent
    LOADED = b"L"
    REPORT = b"R"  # one record of `report_layout`
    MOVING = b"M"
    ENDED = b"E"  # the reason, as text


def receive(connection: socket.socket) -> tuple[bytes, bytes]:
    """The kind of the next message, and its body. Both are empty once the other end has closed."""
    message = connection.recv(MAX_MESSAGE_SIZE)
    return message[:1], message[1:]


def report_layout(settings: Settings) -> np.dtype[np.void]:
    """The body of a `REPORT`: the fields of a `Report`, and when it came from the controller, by `time.monotonic`."""
    per_joint = (DRIVERS[settings.address.scheme].joint_count,)
    return np.dtype(
        [
            ("time", float),
            ("q", float, per_joint),
            ("dq", float, per_joint),
            ("effort", float, per_joint),
            ("q_ref", float, per_joint),
            ("dq_ref", float, per_joint),
            ("flange", float, (3, 4)),
            ("heard_at", float),
        ]
    )


def pack_report(layout: np.dtype[np.void], report: Report, heard_at: float) -> bytes:
    return np.array((*report, heard_at), layout).tobytes()


def unpack_report(layout: np.dtype[np.void], body: bytes) -> tuple[Report, float]:
    """The inverse of `pack_report`."""
    record = np.frombuffer(body, layout)[0]
    report = Report(
        time=float(record["time"]),
        q=record["q"],
        dq=record["dq"],
        effort=record["effort"],
        q_ref=record["q_ref"],
        dq_ref=record["dq_ref"],
        flange=record["flange"],
    )
    return report, float(record["heard_at"])


class Relay:
    """Passes reports up to the parent and targets down to the driver, and keeps the two deadlines.

    It only listens until `BEGIN`, and has command of the arm from then on. With command, each of these is a fault:

    - No report for `Settings.timeout`, by this computer's clock.
    - No target for `Settings.timeout`, by the robot's clock.

    A reading that is not finite is a fault at any time.
    """

    def __init__(self, parent: socket.socket, driver: Driver, settings: Settings) -> None:
        self._parent = parent
        self._driver = driver
        self._settings = settings
        self._timeout = settings.timeout
        self._layout = report_layout(settings)
        self._has_command = False
        self._heard_at = time.monotonic()  # when the last report came
        self._robot_time: float | None = None  # s, of the last report
        self._commanded_at: float | None = None  # s by the robot's clock, of the last target
        self._last_step: int | None = None  # the number of the step in which the last report fell

    def run(self) -> NoReturn:
        """Serve until something raises."""
        driver = self._driver
        while True:
            readable, _, _ = select.select([self._parent, *driver.sockets()], [], [], driver.poll_interval)
            if self._parent in readable:
                self._obey_parent()

            report = driver.read()
            if report is None:
                self._check_report_deadline()
            else:
                self._on_report(report)

    def _obey_parent(self) -> None:
        kind, body = receive(self._parent)
        if kind == Message.TARGET and self._has_command:
            self._driver.command(np.frombuffer(body).copy())
            self._commanded_at = self._robot_time
        elif kind == Message.BEGIN and self._settings.may_move:
            self._take_command(recover=bool(body[0]))
        else:  # STOP, a message out of turn, or a parent that has gone
            raise DriverFault("it was asked to stop")

    def _take_command(self, recover: bool) -> None:
        self._driver.begin(recover)
        self._has_command = True

        # The handover can take seconds, so both deadlines start afresh.
        self._heard_at = time.monotonic()
        self._robot_time = None
        self._commanded_at = None
        self._parent.send(Message.MOVING)

    def _on_report(self, report: Report) -> None:
        self._heard_at = time.monotonic()
        self._robot_time = report.time
        body = pack_report(self._layout, report, self._heard_at)
        if not np.isfinite(np.frombuffer(body)).all():  # every field is made of doubles
            raise DriverFault("a reading was NaN or infinite")
        self._check_command_deadline(report.time)

        # The controller may report several times in a step. The parent gets the first report of each.
        step = math.floor(report.time / self._settings.dt + STEP_TOLERANCE)
        if step != self._last_step:
            self._last_step = step
            self._send_if_there_is_room(Message.REPORT + body)

    def _check_report_deadline(self) -> None:
        if self._has_command and time.monotonic() - self._heard_at > self._timeout:
            raise LinkLost(f"no report came for {1e3 * self._timeout:.0f} ms")

    def _check_command_deadline(self, now: float) -> None:
        if self._commanded_at is None:
            self._commanded_at = now
        waited = now - self._commanded_at
        if self._has_command and waited > self._timeout:
            raise DriverFault(f"the policy missed its deadline, and sent no command for {1e3 * waited:.0f} ms")

    def _send_if_there_is_room(self, message: bytes) -> None:
        """A parent that does not read must not hold this loop up, and the final `ENDED` must still find room."""
        _, writable, _ = select.select([], [self._parent], [], 0)
        if writable:
            self._parent.send(message)


def main() -> NoReturn:
    """The command line holds the file descriptor of the socket to the parent, and the parent's process id."""
    descriptor, parent_pid = map(int, sys.argv[1:3])
    parent = socket.socket(fileno=descriptor)
    threading.Thread(target=_exit_when_orphaned, args=(parent_pid,), daemon=True).start()
    signal.signal(signal.SIGTERM, _raise_fault)

    driver = None
    try:
        settings = _receive_settings(parent)
        driver = _load_driver(settings)
        parent.send(Message.LOADED)
        driver.connect()
        Relay(parent, driver, settings).run()
    except BaseException as error:  # whatever it was, the arm must stop
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # so that no signal cuts the stop short
        with suppress(OSError):
            parent.send(Message.ENDED + _describe(error).encode())
        if driver is not None and not isinstance(error, LinkLost):
            with suppress(Exception):
                driver.stop()
    os._exit(0)  # the libraries' destructors can hang, or reconnect


def _receive_settings(parent: socket.socket) -> Settings:
    _, body = receive(parent)
    fields = json.loads(body)
    fields["address"] = Address(**fields["address"])
    return Settings(**fields)


def _load_driver(settings: Settings) -> Driver:
    name = DRIVERS[settings.address.scheme].module
    module = importlib.import_module(f"pliant.hardware.drivers.{name}")
    return module.DRIVER(settings)


def _describe(error: BaseException) -> str:
    """The error's text on one line, or else its type."""
    text = " ".join(str(error).split())
    return text[:MAX_REASON_LENGTH] or type(error).__name__


def _exit_when_orphaned(parent_pid: int) -> None:
    """End this process after its parent, even if the main thread is stuck in the vendor's library."""
    while os.getppid() == parent_pid:
        time.sleep(PARENT_POLL_INTERVAL)
    time.sleep(STOP_GRACE_PERIOD)
    os._exit(1)


def _raise_fault(number: int, frame: object) -> NoReturn:
    raise DriverFault(f"its driver received {signal.Signals(number).name}")


if __name__ == "__main__":
    main()
