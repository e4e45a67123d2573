"""The child process that holds the connection to an arm.

Whatever befalls the policy's process, a stall, a crash or a kill, this one sees the commands cease and stops the
arm. Whatever befalls the vendor's library, the policy's process lives on. A relay serves one episode: it ends with
the first stop, so nothing that it has started can move the arm again.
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
from typing import NoReturn

import numpy as np

from pliant.hardware.address import Address
from pliant.hardware.drivers import KINDS
from pliant.hardware.drivers.base import Driver, DriverFault, LinkLost, Settings

# The first byte of a message. To the parent: the first four. From it: the rest.
LOADED, REPORT, MOVING, ENDED, SETTINGS, BEGIN, TARGET, STOP = (bytes([letter]) for letter in b"LRMECBTS")
MAX_MESSAGE = 100_000
GRACE = 1.5  # s that an orphan has for stopping the arm, before it ends regardless


def serve(parent: socket.socket, driver: Driver, settings: Settings) -> NoReturn:
    """Pass reports up and targets down, until something raises."""
    timeout = settings.safety["timeout"]
    tick = None
    is_moving = False
    now = math.nan
    heard_at = time.monotonic()
    commanded_at = math.nan
    while True:
        if parent in select.select([parent, *driver.wakers()], [], [], driver.patience)[0]:
            message = parent.recv(MAX_MESSAGE)
            if message[:1] == TARGET and is_moving:
                driver.command(np.frombuffer(message[1:]).copy())
            elif message[:1] == BEGIN and settings.may_move:
                driver.begin(recover=bool(message[1]))
                is_moving = True
                heard_at = time.monotonic()
                now = math.nan
                parent.send(MOVING)
            else:
                raise DriverFault("it was asked to stop")
            commanded_at = now
        if (report := driver.read()) is None:
            if is_moving and time.monotonic() - heard_at > timeout:
                raise LinkLost(f"no report came for {1e3 * timeout:.0f} ms")
            continue
        heard_at = time.monotonic()
        now = report.time
        values = report.as_array()
        if not np.isfinite(values).all():
            raise DriverFault("a reading was NaN or infinite")
        commanded_at = now if math.isnan(commanded_at) else commanded_at
        if is_moving and now - commanded_at > timeout:
            raise DriverFault(
                f"the policy missed its deadline, and sent no command for {1e3 * (now - commanded_at):.0f} ms"
            )
        # A parent that does not read must not hold this loop up, and the last message must find room.
        if tick != (tick := math.floor(now / settings.dt + 0.25)) and select.select([], [parent], [], 0)[1]:
            parent.send(REPORT + np.append(values, heard_at).tobytes())


def _end_with_parent(pid: int) -> None:
    while os.getppid() == pid:
        time.sleep(0.05)
    time.sleep(GRACE)
    os._exit(1)


def _on_signal(number: int, frame: object) -> NoReturn:
    raise DriverFault(f"its driver received {signal.Signals(number).name}")


def main() -> NoReturn:
    parent = socket.socket(fileno=int(sys.argv[1]))
    driver = None
    threading.Thread(target=_end_with_parent, args=(int(sys.argv[2]),), daemon=True).start()
    signal.signal(signal.SIGTERM, _on_signal)
    try:
        fields = json.loads(parent.recv(MAX_MESSAGE)[1:])
        settings = Settings(**fields | {"address": Address(**fields["address"])})
        kind = importlib.import_module(f"pliant.hardware.drivers.{KINDS[settings.address.scheme].module}").DRIVER
        driver = kind(settings)
        parent.send(LOADED)
        driver.connect()
        serve(parent, driver, settings)
    except BaseException as error:  # whatever it was, the arm must stop
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        with suppress(OSError):
            parent.send(ENDED + (" ".join(str(error).split())[:600] or type(error).__name__).encode())
        if driver and not isinstance(error, LinkLost):
            with suppress(Exception):
                driver.stop()
    os._exit(0)  # the libraries' destructors can hang, or reconnect


if __name__ == "__main__":
    main()
