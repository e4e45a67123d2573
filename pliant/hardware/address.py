"""Where a device is, as a URL. There is never a default."""

import re
import reprlib
from dataclasses import dataclass
from urllib.parse import parse_qsl, urlsplit

from pliant.core.validation import InputError, one_of

ARMS = {"ur": "UR5", "franka": "Panda", "fri": "LWR"}
SENSORS = ("netft",)
_PORTS = {"fri": 49938, "netft": 49152}  # the others cannot be changed
_SETTINGS = {"franka": {"realtime": "enforce|ignore"}, "netft": {"http": r"[1-9]\d{0,3}|[1-5]\d{4}|6[0-5]\d{3}"}}
_HOST = re.compile(r"[a-z0-9]([a-z0-9._-]{0,251}[a-z0-9])?")


@dataclass(frozen=True)
class Address:
    scheme: str
    host: str
    port: int
    settings: dict[str, str]

    @classmethod
    def of_arm(cls, url: object) -> "Address":
        return cls._parse("hardware", url, tuple(ARMS))

    @classmethod
    def of_sensor(cls, url: object) -> "Address":
        return cls._parse("wrist sensor", url, SENSORS)

    def __str__(self) -> str:
        """What names the device, without the settings."""
        return f"{self.scheme}://{self.host}" + (f":{self.port}" if self.port != _PORTS.get(self.scheme, 0) else "")

    @classmethod
    def _parse(cls, what: str, url: object, schemes: tuple[str, ...]) -> "Address":
        mistake = InputError(
            f"The {what} address {reprlib.repr(url)} must be {' or '.join(f'{name}://HOST' for name in schemes)}, "
            "with the name or IPv4 address of the device. There is no default."
        )
        try:
            parts = urlsplit(url.strip() if isinstance(url, str) else "")
            port = parts.port
            host = parts.hostname or ""
        except ValueError:
            raise mistake from None
        has_extras = parts.path.strip("/") or parts.fragment or "@" in parts.netloc
        if parts.scheme not in schemes or not _HOST.fullmatch(host) or not host.strip("0.") or has_extras or port == 0:
            raise mistake
        if port is not None and parts.scheme not in _PORTS:
            raise InputError(f"The ports of {parts.scheme}:// are fixed, so leave :{port} out.")
        settings = dict(parse_qsl(parts.query, keep_blank_values=True))
        known = _SETTINGS.get(parts.scheme, {})
        for name, value in settings.items():
            if not known:
                raise InputError(f"{parts.scheme}:// takes no settings, got {reprlib.repr(parts.query)}.")
            if not re.fullmatch(known[one_of(f"setting of {parts.scheme}://", name, known)], value):
                allowed = "a port" if name == "http" else known[name].replace("|", " or ")
                raise InputError(f"The setting {name} must be {allowed}, got {reprlib.repr(value)}.")
        return cls(parts.scheme, host, port or _PORTS.get(parts.scheme, 0), settings)
