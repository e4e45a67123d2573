"""The policy's end of the connection to an arm: it starts the relay, and talks to it."""

import dataclasses
import json
import os
import select
import socket
import subprocess
import sys
import time
import weakref
from contextlib import suppress
from pathlib import Path

import numpy as np

from pliant.core.types import Array
from pliant.hardware import driver_process
from pliant.hardware.drivers.base import DriverFault, LinkLost, Report, Settings

STARTING_TIME, CONNECTING_TIME, BEGINNING_TIME = 60.0, 6.0, 12.0  # s: to load and compile, to connect, to take command
_BOOT = "import sys; sys.path.append(sys.argv.pop()); from pliant.hardware.driver_process import main; main()"


class DriverClient:
    """Any method may raise `DriverFault`, after which the link is closed and the arm stopped."""

    def __init__(self, settings: Settings) -> None:
        self._socket, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        with theirs:
            arguments = [str(theirs.fileno()), str(os.getpid()), str(Path(__file__).parents[2])]
            # In a session of its own it misses the terminal's Ctrl-C and Ctrl-Z, and lives to stop the arm.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _BOOT, *arguments],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        self.close = weakref.finalize(self, _close, self._socket, self._process)
        self._send(driver_process.SETTINGS + json.dumps(dataclasses.asdict(settings)).encode())
        self._timeout = settings.safety["timeout"] + settings.dt
        self._await(driver_process.LOADED, STARTING_TIME, "its driver did not start")
        self._await(driver_process.REPORT, CONNECTING_TIME, f"nothing was heard from it for {CONNECTING_TIME:g} s")

    def begin(self, recover: bool) -> None:
        """Take command. From now on the arm stops unless commands keep coming."""
        self._send(driver_process.BEGIN + bytes([recover]))
        self._await(driver_process.MOVING, BEGINNING_TIME, "the controller did not hand over command")

    def command(self, q: Array) -> None:
        self._send(driver_process.TARGET + q.tobytes())

    def read(self, timeout: float | None = None) -> tuple[Report, float]:
        """The newest report that has not been read, and when it came, by `time.monotonic`."""
        timeout = timeout or self._timeout
        while True:
            message = self._await(driver_process.REPORT, timeout, f"no report came for {1e3 * timeout:.0f} ms")
            values = np.frombuffer(message[1:])
            if not select.select([self._socket], [], [], 0)[0] and time.monotonic() - values[-1] < self._timeout:
                return Report.from_array(values[:-1]), float(values[-1])

    def _send(self, message: bytes) -> None:
        try:
            self._socket.send(message, socket.MSG_DONTWAIT)
        except OSError:
            self._await(b"", 0.0, "its driver takes no more commands")

    def _await(self, kind: bytes, seconds: float, otherwise: str) -> bytes:
        deadline = time.monotonic() + seconds
        while select.select([self._socket], [], [], max(deadline - time.monotonic(), 0))[0]:
            try:
                message = self._socket.recv(driver_process.MAX_MESSAGE)
            except ConnectionResetError:  # it ended with commands unread; its last words follow
                continue
            if message[:1] in (driver_process.ENDED, b""):
                self.close()
                raise DriverFault(message[1:].decode() or f"its driver died with status {self._process.returncode}")
            if message[:1] == kind:
                return message
        self._process.kill()  # it may be stuck in its library, which would reconnect
        self.close()
        raise LinkLost(otherwise)


def _close(link: socket.socket, process: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError):
        link.send(driver_process.STOP, socket.MSG_DONTWAIT)
    link.close()
    try:
        process.wait(driver_process.GRACE)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
