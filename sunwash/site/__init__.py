"""The site file."""

from pathlib import Path

from sunwash.errors import SunwashError
from sunwash.site.connections import InfluxSettings, MqttSettings
from sunwash.site.expansion import expand_devices
from sunwash.site.model import Site, Terms
from sunwash.site.tables import Device, SoilingSettings
from sunwash.toml_files import check_toml, read_toml

__all__ = ["Device", "InfluxSettings", "MqttSettings", "Site", "SoilingSettings", "Terms", "load_site"]


def load_site(path: str | Path) -> Site:
    """Read and check a site file. Raises `SunwashError` naming the key, the value and the cure."""
    try:
        Path(path).stat()
    except FileNotFoundError:
        raise SunwashError(f"{path}: no such site file. Name one with -c, or write one with `sunwash init`.") from None
    except OSError as error:
        raise SunwashError(f"{path}: cannot be read: {error.strerror}. Check the path and who may read it.") from None
    document = read_toml(Path(path))
    if "device" in document:
        document["device"] = expand_devices(document["device"], Path(path))
    return check_toml(document, Path(path), Site)
