"""An ATI Net F/T box: its stream of records over UDP, and its calibration over HTTP."""

import struct
from typing import Any

import numpy as np

from pliant.core.validation import InputError
from pliant.hardware.emulator.arm import EmulatedArm
from pliant.hardware.emulator.network import Connection, Network

PORT = 49152
HTTP_PORT = 80
SATURATED = 0x80020000
COUNTS = np.full(6, 1e6)  # per N and per Nm. The box is set to N-mm, as many are, so it says 1000 per unit
_CALIBRATION = (
    b"<netft><prodname>Net F/T</prodname><cfgcpf>1000000</cfgcpf><cfgcpt>1000</cfgcpt>"
    b"<scfgfu>N</scfgfu><scfgtu>N-mm</scfgtu></netft>"
)


class EmulatedNetFT:
    """It sends one record for each tick of the arm's controller."""

    def __init__(self, arm: EmulatedArm, network: Network) -> None:
        assert arm.arm.sensor is not None
        self._arm = arm
        self._range = np.array(arm.arm.sensor.range)
        self._send = network.datagrams(PORT, self._on_request)
        try:
            port = network.listen(HTTP_PORT, _on_http)
        except InputError:  # only root may listen there
            port = network.listen(0, _on_http)
        self.url = f"netft://{network.host}" + f"?http={port}" * (port != HTTP_PORT)
        self._receiver: Any = None
        self._sent = 0
        self._wanted = 0
        self._bias = np.zeros(6)
        self.sign = 1.0
        self.is_silent = False

    def report(self) -> None:
        if self._receiver is None or self.is_silent or 0 < self._wanted <= self._sent:
            return
        wrench = self._arm.readings["ft"]
        self._sent = self._sent + 1
        status = SATURATED * bool((np.abs(wrench) >= 0.999 * self._range).any())
        counts = np.round(self.sign * (wrench - self._bias) * COUNTS).astype(int)
        self._send(struct.pack(">3I6i", self._sent % 2**32, self._arm.ticks % 2**32, status, *counts), self._receiver)

    def _on_request(self, datagram: bytes, sender: Any) -> None:
        header, command, count = struct.unpack(">2HI", datagram) if len(datagram) == 8 else (0, 0, 0)
        if header == 0x1234 and command == 0x42:
            self._bias = self._arm.readings["ft"].copy()
        elif header == 0x1234 and command in (0, 2):
            self._receiver = sender if command else None
            self._sent = 0
            self._wanted = count


def _on_http(link: Connection) -> None:
    if b"\r\n\r\n" in link.buffer:
        status, body = (
            (b"200 OK", _CALIBRATION) if link.buffer.startswith(b"GET /netftapi2.xml") else (b"404 Not Found", b"")
        )
        link.send(b"HTTP/1.1 %b\r\nContent-Length: %d\r\nConnection: close\r\n\r\n%b" % (status, len(body), body))
        link.close()
