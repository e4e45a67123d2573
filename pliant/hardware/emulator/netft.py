"""An ATI Net F/T box: its stream of records over UDP, and its calibration over HTTP."""

from enum import IntEnum

import numpy as np

from pliant.core.validation import InputError
from pliant.hardware.address import DEFAULT_PORTS, NETFT_HTTP_PORT
from pliant.hardware.emulator.arm import EmulatedArm
from pliant.hardware.emulator.network import ANY_PORT, Connection, Endpoint, Network


class Command(IntEnum):
    """What a request asks for."""

    STOP = 0
    STREAM = 2
    SET_BIAS = 0x42  # take the present wrench for zero


REQUEST = np.dtype(
    [
        ("header", ">u2"),  # REQUEST_HEADER
        ("command", ">u2"),  # a Command
        ("num_records", ">u4"),  # how many to stream; 0 for no end
    ]
)
RECORD = np.dtype(
    [
        ("record_number", ">u4"),  # since the request
        ("sample_number", ">u4"),  # since the box was switched on
        ("status", ">u4"),
        ("counts", ">i4", 6),  # the force, and then the moment
    ]
)
REQUEST_HEADER = 0x1234
STATUS_HEALTHY = 0
STATUS_SATURATED = 0x80020000
SATURATION_FRACTION = 0.999  # of the sensor's range, from which a reading counts as clipped
COUNTS_PER_SI_UNIT = 1e6  # per N and per Nm

_COUNTER_MODULUS = 2**32
# The box is set to N-mm, as many are, so it states 1000 counts per unit of moment.
_CALIBRATION_PAGE = (
    b"<netft><prodname>Net F/T</prodname><cfgcpf>1000000</cfgcpf><cfgcpt>1000</cfgcpt>"
    b"<scfgfu>N</scfgfu><scfgtu>N-mm</scfgtu></netft>"
)


class EmulatedNetFT:
    """The box of the arm's wrist sensor. While it streams, it sends one record per tick of the arm's controller.

    Attributes:
        url: The address at which a driver reaches it.
        sign: Multiplies the reported wrench. A fault sets it to -1.
        is_silent: Whether it sends nothing, as a fault.
    """

    def __init__(self, arm: EmulatedArm, network: Network) -> None:
        assert arm.arm.sensor is not None
        self.sign = 1.0
        self.is_silent = False
        self._arm = arm
        self._range = np.array(arm.arm.sensor.range)
        self._bias = np.zeros(6)
        self._record = np.zeros(1, RECORD)[0]
        self._receiver: Endpoint | None = None  # None while it does not stream
        self._num_requested = 0
        self._num_sent = 0

        self._send = network.open_udp(DEFAULT_PORTS["netft"], self._on_request)
        self.url = f"netft://{network.host}"
        try:
            network.listen(NETFT_HTTP_PORT, _on_http)
        except InputError:  # only root may listen there
            port = network.listen(ANY_PORT, _on_http)
            self.url += f"?http={port}"

    def report(self) -> None:
        """Send the next record, if one is due."""
        has_sent_all = 0 < self._num_requested <= self._num_sent
        if self._receiver is None or self.is_silent or has_sent_all:
            return
        self._num_sent += 1

        wrench = self._arm.readings["ft"]
        is_saturated = (np.abs(wrench) >= SATURATION_FRACTION * self._range).any()
        record = self._record
        record["record_number"] = self._num_sent % _COUNTER_MODULUS
        record["sample_number"] = self._arm.ticks % _COUNTER_MODULUS
        record["status"] = STATUS_SATURATED if is_saturated else STATUS_HEALTHY
        record["counts"] = np.round(self.sign * (wrench - self._bias) * COUNTS_PER_SI_UNIT)
        self._send(record.tobytes(), self._receiver)

    def _on_request(self, datagram: bytes, sender: Endpoint) -> None:
        if len(datagram) != REQUEST.itemsize:
            return
        request = np.frombuffer(datagram, REQUEST)[0]
        if request["header"] != REQUEST_HEADER:
            return

        match int(request["command"]):
            case Command.SET_BIAS:
                self._bias = self._arm.readings["ft"].copy()
            case Command.STREAM:
                self._receiver = sender
                self._num_requested = int(request["num_records"])
                self._num_sent = 0
            case Command.STOP:
                self._receiver = None


def _on_http(connection: Connection) -> None:
    if b"\r\n\r\n" not in connection.buffer:  # the request's header is not complete
        return
    if connection.buffer.startswith(b"GET /netftapi2.xml"):
        status = b"200 OK"
        body = _CALIBRATION_PAGE
    else:
        status = b"404 Not Found"
        body = b""
    connection.send(b"HTTP/1.1 %b\r\nContent-Length: %d\r\nConnection: close\r\n\r\n%b" % (status, len(body), body))
    connection.close()
