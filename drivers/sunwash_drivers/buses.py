"""From the site file to drivers that are ready to read. Nothing is opened until the first read."""

from typing import NamedTuple

from sunwash.site import Device, Site
from sunwash_drivers.logger_file import LoggerFile, logger_files
from sunwash_drivers.modbus.address import BusAddress
from sunwash_drivers.modbus.profile import PI_STATION, TOA5
from sunwash_drivers.modbus.wiring import Wiring, open_modbus, wiring_by_bus
from sunwash_drivers.sensor import Bus


class Hardware(NamedTuple):
    """All that a gateway reads: buses to poll, and logger files to follow."""

    buses: list[Bus]
    files: list[LoggerFile]


def wired_devices(site: Site) -> list[Device]:
    """The devices that have a profile and a bus. Raises `SunwashError` if one has only either, or none has both."""
    wired = [device for device in site.devices if device.profile or device.bus]
    for device in wired:
        if not (device.profile and device.bus):
            missing = "bus" if device.profile else "profile"
            remedy = Device.model_fields[missing].description
            raise site.error(f"[[device]] '{device.id}' {missing} is missing. Give {remedy}.")
    if not wired:
        raise site.error(
            'no [[device]] has a profile and a bus. Add them, like profile = "campbell-cr-pvs1" and '
            'bus = "tcp://192.0.2.10:502".'
        )
    return wired


def modbus_wiring(site: Site) -> dict[BusAddress, list[Wiring]]:
    """The site's Modbus devices, by the bus that they share."""
    return wiring_by_bus(site, [device for device in wired_devices(site) if device.profile not in (TOA5, PI_STATION)])


def open_hardware(site: Site) -> Hardware:
    """A driver for each wired device. Raises `SunwashError` for wiring that cannot work."""
    wired = wired_devices(site)
    buses = [open_modbus(site, address, wirings) for address, wirings in modbus_wiring(site).items()]
    for device in wired:
        if device.profile == PI_STATION:
            from sunwash_drivers.pi.station import open_pi_station

            buses.append(open_pi_station(site, device))
    return Hardware(buses, logger_files(site, [device for device in wired if device.profile == TOA5]))
