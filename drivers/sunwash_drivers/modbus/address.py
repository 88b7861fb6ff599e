"""A Modbus device's `bus` setting."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple
from urllib.parse import parse_qsl, unquote, urlsplit

from sunwash.errors import suggest

DEFAULT_BAUD, DEFAULT_PARITY = 19200, "E"  # the Modbus standard's, for a serial line

_FORMS = '"tcp://192.0.2.10:502", "rtu:///dev/ttyUSB0?baud=19200&parity=E" or "rtu+tcp://192.0.2.10:4001"'
_CHOICES = {"parity": ("N", "E", "O"), "stopbits": ("1", "2"), "echo": ("false", "true")}


class SerialLine(NamedTuple):
    """The settings of a serial port. Parity is "N", "E" or "O"."""

    baud: int | None = None  # None until a profile's factory setting fills it in
    parity: str | None = None
    stopbits: int = 1
    echo: bool = False  # the adapter receives what it sends


_UNSTATED = SerialLine()


@dataclass(frozen=True)
class BusAddress:
    """Where a bus is reached: by Modbus TCP, by RTU frames over TCP, or on a serial port."""

    scheme: Literal["tcp", "rtu+tcp", "rtu"]
    place: str  # a host, or a serial port's path
    port: int = 0
    line: SerialLine = _UNSTATED

    def __str__(self) -> str:
        if self.scheme == "rtu":
            return f"rtu://{self.place}"
        return f"{self.scheme}://{f'[{self.place}]' if ':' in self.place else self.place}:{self.port}"

    def with_factory_line(self, baud: int | None, parity: str | None) -> "BusAddress":
        """A copy in which these fill the serial settings not stated. Raises `ValueError` if one is still unknown."""
        if self.scheme != "rtu":
            return self
        line = self.line._replace(baud=self.line.baud or baud, parity=self.line.parity or parity)
        if line.baud is None or line.parity is None:
            raise ValueError(f'its factory serial settings are not known. Give them, like "{self}?baud=9600&parity=N".')
        return replace(self, line=line)


def parse_bus(text: str) -> BusAddress:
    """The address in a text such as "tcp://192.0.2.10:502". Raises `ValueError`, which shows the valid forms."""
    try:
        parts = urlsplit(text)
        port = 502 if parts.port is None else parts.port
    except ValueError:
        raise ValueError(f'bus = "{text}": not an address. Write it like {_FORMS}.') from None
    if parts.scheme in ("tcp", "rtu+tcp") and parts.hostname and parts.path in ("", "/") and not parts.query:
        return BusAddress("tcp" if parts.scheme == "tcp" else "rtu+tcp", parts.hostname, port)
    if parts.scheme == "rtu" and parts.path.startswith("/") and not parts.netloc:
        return BusAddress("rtu", unquote(parts.path), line=_serial_line(text, parts.query))
    raise ValueError(f'bus = "{text}": not a Modbus address. Write it like {_FORMS}.')


def _serial_line(text: str, query: str) -> SerialLine:
    options = {key: v.upper() if key == "parity" else v for key, v in parse_qsl(query, keep_blank_values=True)}
    for key, value in options.items():
        if key not in SerialLine._fields:
            raise ValueError(f"bus = \"{text}\": unknown option '{key}'. {suggest(key, SerialLine._fields)}")
        if key == "baud" and not (value.isdecimal() and 300 <= int(value) <= 4_000_000):
            raise ValueError(f'bus = "{text}": baud is not a speed. Give one such as 9600 or 19200.')
        if key in _CHOICES and value not in _CHOICES[key]:
            raise ValueError(f'bus = "{text}": {key} must be {" or ".join(_CHOICES[key])}.')
    baud = int(options["baud"]) if "baud" in options else None
    return SerialLine(baud, options.get("parity"), int(options.get("stopbits", 1)), options.get("echo") == "true")
