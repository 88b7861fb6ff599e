"""A device's `bus` setting."""

from dataclasses import dataclass
from urllib.parse import urlsplit


@dataclass(frozen=True)
class BusAddress:
    host: str
    port: int

    def __str__(self) -> str:
        return f"tcp://[{self.host}]:{self.port}" if ":" in self.host else f"tcp://{self.host}:{self.port}"


def parse_bus(text: str) -> BusAddress:
    try:
        parts = urlsplit(text)
        if parts.scheme == "tcp" and parts.hostname and not parts.query:
            return BusAddress(parts.hostname, 502 if parts.port is None else parts.port)
    except ValueError:
        pass
    raise ValueError(f'bus = "{text}": not a Modbus TCP address. Write it like "tcp://192.0.2.10:502".')
