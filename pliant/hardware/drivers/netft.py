"""An ATI Net F/T through pynetft, which keeps the sensor's own units, and its last sample after a fault."""

import time

import numpy as np

from pliant.core.optional_deps import require
from pliant.core.types import Array
from pliant.hardware.address import Address
from pliant.hardware.drivers.base import DriverFault

_POUND = 4.4482216152605
_KILOGRAM = 9.80665
_INCH = 0.0254
NEWTONS = {"N": 1.0, "kN": 1e3, "lbf": _POUND, "klbf": 1e3 * _POUND, "kgf": _KILOGRAM}
NEWTON_METRES = {"N-m": 1.0, "N-mm": 1e-3, "kN-m": 1e3, "kgf-cm": _KILOGRAM / 100}
NEWTON_METRES |= {"lbf-in": _POUND * _INCH, "lbf-ft": 12 * _POUND * _INCH}
CONNECTING_TIME = 3.0  # s


class NetFT:
    def __init__(self, address: Address, timeout: float) -> None:
        netft = require("hardware", "pynetft")
        self._timeout = timeout
        self._streaming = netft.ClientState.STREAMING
        config = netft.Config(
            sensor_host=address.host,
            rdt_port=address.port,
            http_port=int(address.settings.get("http", 80)),
            receive_timeout=max(timeout, 1.0),
            recovery_policy=netft.RecoveryPolicy.FAIL_STOP,
        )
        self._client = netft.Client(config)
        try:
            self._client.start()
            if not self._client.wait_for_first_sample(CONNECTING_TIME):
                raise DriverFault(self._client.health().last_error or "it sent no sample")
        except (netft.NetFTError, DriverFault) as error:
            self.close()
            raise DriverFault(f"the wrist sensor at {address} does not answer ({error})") from None

    def read(self) -> Array:
        """The newest wrench, in N and Nm, with the sensor's own sign."""
        now = time.monotonic_ns()
        health = self._client.health()
        sample = self._client.latest_sample()
        if health.state != self._streaming:
            raise DriverFault(f"the wrist sensor has a fault, or is overloaded ({health.last_error})")
        if now - sample.received_at_ns > 1e9 * self._timeout:
            raise DriverFault(f"the wrist sensor sent nothing for {1e3 * self._timeout:.0f} ms")
        if sample.force_unit.value not in NEWTONS or sample.torque_unit.value not in NEWTON_METRES:
            raise DriverFault("the wrist sensor's units are unknown")
        force = NEWTONS[sample.force_unit.value]
        moment = NEWTON_METRES[sample.torque_unit.value]
        return np.array(sample.wrench) * (force, force, force, moment, moment, moment)

    def close(self) -> None:
        self._client.stop()
