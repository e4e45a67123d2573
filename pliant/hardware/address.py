"""Where a device is, as a URL. There is never a default, so that no arm is reached by accident."""

import re
import reprlib
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

from pliant.core.validation import InputError, one_of

ARM_FAMILIES = {"ur": "UR5", "franka": "Panda", "fri": "LWR"}  # the `Robot.family` that each scheme drives
SENSOR_SCHEMES = ("netft",)
DEFAULT_PORTS = {"fri": 49938, "netft": 49152}  # UDP; the ports of the other schemes cannot be changed
NETFT_HTTP_PORT = 80  # unless the setting `http` names another

_NO_PORT = 0
_HOST = re.compile(r"[a-z0-9]([a-z0-9._-]{0,251}[a-z0-9])?")


class _Setting(NamedTuple):
    """The values that one setting in a URL's query may have."""

    pattern: str  # a regular expression
    description: str  # completes "The setting must be …"


_SETTINGS = {
    "franka": {"realtime": _Setting("enforce|ignore", "enforce or ignore")},
    "netft": {"http": _Setting(r"[1-9]\d{0,3}|[1-5]\d{4}|6[0-5]\d{3}", "a port")},
}


@dataclass(frozen=True)
class Address:
    """A checked URL of the form scheme://host[:port][?setting=value]. Making one touches no network.

    Attributes:
        scheme: The protocol: a key of `ARM_FAMILIES`, or one of `SENSOR_SCHEMES`.
        host: A name or an IPv4 address, in lower case.
        port: The UDP port, or 0 for a scheme whose ports are fixed.
        settings: The URL's query.
    """

    scheme: str
    host: str
    port: int
    settings: dict[str, str]

    @classmethod
    def of_arm(cls, url: object) -> "Address":
        """Parse the URL of an arm's controller, or raise `InputError`."""
        return _parse("hardware", url, tuple(ARM_FAMILIES))

    @classmethod
    def of_sensor(cls, url: object) -> "Address":
        """Parse the URL of a wrist sensor, or raise `InputError`."""
        return _parse("wrist sensor", url, SENSOR_SCHEMES)

    def __str__(self) -> str:
        """What identifies the device: the URL without its settings, and without a default port."""
        if self.port == DEFAULT_PORTS.get(self.scheme, _NO_PORT):
            return f"{self.scheme}://{self.host}"
        return f"{self.scheme}://{self.host}:{self.port}"


def _parse(device: str, url: object, schemes: tuple[str, ...]) -> Address:
    forms = " or ".join(f"{scheme}://HOST" for scheme in schemes)
    malformed = InputError(
        f"The {device} address {reprlib.repr(url)} must be {forms}, "
        "with the name or IPv4 address of the device. There is no default."
    )
    if not isinstance(url, str):
        raise malformed
    try:
        parts = urlsplit(url.strip())
        port = parts.port
        host = parts.hostname or ""
    except ValueError:
        raise malformed from None

    is_wildcard = not host.strip("0.")  # such as 0.0.0.0, which names no device
    has_extras = parts.path.strip("/") or parts.fragment or "@" in parts.netloc
    if parts.scheme not in schemes or not _HOST.fullmatch(host) or is_wildcard or has_extras or port == 0:
        raise malformed

    if port is None:
        port = DEFAULT_PORTS.get(parts.scheme, _NO_PORT)
    elif parts.scheme not in DEFAULT_PORTS:
        raise InputError(f"The ports of {parts.scheme}:// are fixed, so leave :{port} out.")
    return Address(parts.scheme, host, port, _parse_settings(parts.scheme, parts.query))


def _parse_settings(scheme: str, query: str) -> dict[str, str]:
    settings = dict(parse_qsl(query, keep_blank_values=True))
    if settings and scheme not in _SETTINGS:
        raise InputError(f"{scheme}:// takes no settings, got {reprlib.repr(query)}.")
    for name, value in settings.items():
        one_of(f"setting of {scheme}://", name, _SETTINGS[scheme])
        allowed = _SETTINGS[scheme][name]
        if not re.fullmatch(allowed.pattern, value):
            raise InputError(f"The setting {name} must be {allowed.description}, got {reprlib.repr(value)}.")
    return settings
