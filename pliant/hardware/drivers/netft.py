"""An ATI Net F/T wrist sensor, through the library pynetft."""

import time

import numpy as np

from pliant.core.optional_deps import require
from pliant.core.types import Array
from pliant.hardware.address import NETFT_HTTP_PORT, Address
from pliant.hardware.drivers.base import DriverFault

FIRST_SAMPLE_TIMEOUT = 3.0  # s
MIN_RECEIVE_TIMEOUT = 1.0  # s of silence before the library gives up for good; `read` applies the strict limit

_POUND_FORCE = 4.4482216152605  # N
_KILOGRAM_FORCE = 9.80665  # N
_INCH = 0.0254  # m

# Each unit that a sensor can be set to, in SI units.
NEWTONS = {
    "N": 1.0,
    "kN": 1e3,
    "lbf": _POUND_FORCE,
    "klbf": 1e3 * _POUND_FORCE,
    "kgf": _KILOGRAM_FORCE,
}
NEWTON_METRES = {
    "N-m": 1.0,
    "N-mm": 1e-3,
    "kN-m": 1e3,
    "kgf-cm": _KILOGRAM_FORCE / 100,
    "lbf-in": _POUND_FORCE * _INCH,
    "lbf-ft": 12 * _POUND_FORCE * _INCH,
}


class NetFT:
    """A connection to the sensor, opened on construction.

    The library keeps the sensor's own units, so `read` converts them. It also keeps its last sample after a fault, so
    `read` checks its health and the sample's age.

    Args:
        address: Where the sensor is.
        timeout: The age (s) beyond which the newest sample is a fault.
    """

    def __init__(self, address: Address, timeout: float) -> None:
        pynetft = require("hardware", "pynetft")
        self._timeout = timeout
        self._streaming = pynetft.ClientState.STREAMING
        config = pynetft.Config(
            sensor_host=address.host,
            rdt_port=address.port,
            http_port=int(address.settings.get("http", NETFT_HTTP_PORT)),
            receive_timeout=max(timeout, MIN_RECEIVE_TIMEOUT),
            recovery_policy=pynetft.RecoveryPolicy.FAIL_STOP,
        )
        self._client = pynetft.Client(config)
        try:
            self._client.start()
            if not self._client.wait_for_first_sample(FIRST_SAMPLE_TIMEOUT):
                raise DriverFault(self._client.health().last_error or "it sent no sample")
        except (pynetft.NetFTError, DriverFault) as error:
            self.close()
            raise DriverFault(f"the wrist sensor at {address} does not answer ({error})") from None

    def read(self) -> Array:
        """The newest wrench (6,), in N and Nm, in the sensor's axes and with the sensor's sign."""
        now_ns = time.monotonic_ns()
        health = self._client.health()
        sample = self._client.latest_sample()
        if health.state != self._streaming:
            raise DriverFault(f"the wrist sensor has a fault, or is overloaded ({health.last_error})")
        if now_ns - sample.received_at_ns > 1e9 * self._timeout:
            raise DriverFault(f"the wrist sensor sent nothing for {1e3 * self._timeout:.0f} ms")

        force_unit = NEWTONS.get(sample.force_unit.value)
        moment_unit = NEWTON_METRES.get(sample.torque_unit.value)
        if force_unit is None or moment_unit is None:
            raise DriverFault("the wrist sensor's units are unknown")
        return np.array(sample.wrench) * ([force_unit] * 3 + [moment_unit] * 3)

    def close(self) -> None:
        self._client.stop()
