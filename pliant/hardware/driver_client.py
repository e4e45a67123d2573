"""The policy's end of the connection to an arm. It starts the driver process, and exchanges messages with it."""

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

from pliant.core.types import Array
from pliant.hardware.driver_process import STOP_GRACE_PERIOD, Message, receive, report_layout, unpack_report
from pliant.hardware.drivers.base import DriverFault, LinkLost, Report, Settings

LOAD_TIMEOUT = 60.0  # s for the driver process to import its library, and to compile
CONNECT_TIMEOUT = 6.0  # s from then until the controller's first report
BEGIN_TIMEOUT = 12.0  # s to take command; the slowest driver, FRI's, waits twice for up to 5 s

# The last argument is the folder that holds this copy of Pliant, which need not be installed.
_BOOTSTRAP = "import sys; sys.path.append(sys.argv.pop()); from pliant.hardware.driver_process import main; main()"


class DriverClient:
    """A driver process of its own, which is connected to the arm by the time that construction returns.

    Any method may raise `DriverFault`. The driver process has then ended, and the arm is stopped.

    Attributes:
        close: Call it to stop the arm and end the driver process. It also runs when the client is garbage-collected,
            and when Python exits.
    """

    def __init__(self, settings: Settings) -> None:
        self._layout = report_layout(settings)
        self._report_timeout = settings.timeout + settings.dt  # s; a report is passed on only once per step

        self._socket, child_socket = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        with child_socket:
            self._process = _start_process(child_socket)
        self.close = weakref.finalize(self, _stop_process, self._socket, self._process)

        self._send(Message.SETTINGS + json.dumps(dataclasses.asdict(settings)).encode())
        self._await(Message.LOADED, LOAD_TIMEOUT, "its driver did not start")
        self._await(Message.REPORT, CONNECT_TIMEOUT, f"nothing was heard from it for {CONNECT_TIMEOUT:g} s")

    def begin(self, recover: bool) -> None:
        """Take command. From now on the arm stops unless commands keep coming."""
        self._send(Message.BEGIN + bytes([recover]))
        self._await(Message.MOVING, BEGIN_TIMEOUT, "the controller did not hand over command")

    def command(self, q: Array) -> None:
        """Send the joint positions `q` (joints,), in rad, without waiting."""
        self._send(Message.TARGET + q.tobytes())

    def read(self, timeout: float | None = None) -> tuple[Report, float]:
        """The newest report that has not been read, and when it came, by `time.monotonic`.

        Args:
            timeout: How long to wait for a report, in s. The default is the `Safety`'s timeout plus one step.
        """
        if timeout is None:
            timeout = self._report_timeout
        while True:
            body = self._await(Message.REPORT, timeout, f"no report came for {1e3 * timeout:.0f} ms")
            if self._has_message(timeout=0.0):
                continue  # a newer report, or a fault, is waiting
            report, heard_at = unpack_report(self._layout, body)
            # After a pause in reading, even the last report in the queue is old, since the queue was full.
            if time.monotonic() - heard_at < self._report_timeout:
                return report, heard_at

    def _has_message(self, timeout: float) -> bool:
        readable, _, _ = select.select([self._socket], [], [], timeout)
        return bool(readable)

    def _send(self, message: bytes) -> None:
        try:
            self._socket.send(message, socket.MSG_DONTWAIT)
        except OSError:
            # This always raises, with the driver's own reason if it has left one.
            self._await(Message.ENDED, 0.0, "its driver takes no more commands")

    def _await(self, expected: Message, timeout: float, failure: str) -> bytes:
        """Skip to the next message of the `expected` kind, and return its body.

        Raises:
            DriverFault: The driver process has ended.
            LinkLost: No such message came within `timeout` seconds. The text is `failure`.
        """
        deadline = time.monotonic() + timeout
        while self._has_message(max(deadline - time.monotonic(), 0)):
            try:
                kind, body = receive(self._socket)
            except ConnectionResetError:  # it ended with commands unread; its last message follows
                continue
            if not kind or kind == Message.ENDED:
                self.close()
                raise DriverFault(body.decode() or f"its driver died with status {self._process.returncode}")
            if kind == expected:
                return body

        self._process.kill()  # it may be stuck in its library, which would reconnect
        self.close()
        raise LinkLost(failure)


def _start_process(child_socket: socket.socket) -> "subprocess.Popen[bytes]":
    descriptor = child_socket.fileno()
    package_folder = Path(__file__).parents[2]
    return subprocess.Popen(
        # With -P, no file in the working folder can stand in for a module.
        [sys.executable, "-P", "-c", _BOOTSTRAP, str(descriptor), str(os.getpid()), str(package_folder)],
        pass_fds=[descriptor],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # so it misses the terminal's Ctrl-C and Ctrl-Z, and lives to stop the arm
    )


def _stop_process(connection: socket.socket, process: "subprocess.Popen[bytes]") -> None:
    """Ask the driver process to stop the arm. Kill it if it has not ended within its grace period."""
    with suppress(OSError):
        connection.send(Message.STOP, socket.MSG_DONTWAIT)
    connection.close()
    try:
        process.wait(STOP_GRACE_PERIOD)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
