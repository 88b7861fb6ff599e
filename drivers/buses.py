"""From the site file to buses that are ready to read. Nothing connects until the first read."""

import logging
from typing import NamedTuple

from drivers.modbus.address import BusAddress, parse_bus
from drivers.modbus.connection import Connection
from drivers.modbus.profile import Profile, find_profile
from drivers.modbus.sensor import ModbusSensor
from drivers.sensor import Bus
from sunwash.site import Device, Site

log = logging.getLogger(__name__)


class Wiring(NamedTuple):
    device: Device
    profile: Profile
    unit: int


def wiring_by_bus(site: Site) -> dict[BusAddress, list[Wiring]]:
    buses: dict[BusAddress, list[Wiring]] = {}
    for device in site.devices:
        place = f"[[device]] '{device.id}'"
        if device.profile is None and device.bus is None:
            continue
        if device.profile is None or device.bus is None:
            missing = "bus" if device.profile else "profile"
            raise site.error(f"{place} {missing} is missing. Give {Device.model_fields[missing].description}.")
        try:
            address, profile = parse_bus(device.bus), find_profile(device.profile, site.path.parent)
            profile.check_role(device.role)
        except ValueError as error:
            raise site.error(f"{place} {error}") from None
        wiring = Wiring(device, profile, profile.unit if device.unit is None else device.unit)
        for other in buses.setdefault(address, []):
            if other.unit == wiring.unit and other.profile is profile:
                raise site.error(
                    f"{place} and '{other.device.id}' are both unit {wiring.unit} on {address}. Give each its own unit."
                )
        buses[address].append(wiring)
    if not buses:
        raise site.error(
            'no [[device]] has a profile and a bus. Add them, like profile = "campbell-cr-pvs1" and '
            'bus = "tcp://192.0.2.10:502".'
        )
    return buses


def open_buses(site: Site) -> list[Bus]:
    buses = []
    for address, wirings in wiring_by_bus(site).items():
        connection = Connection(address, site.gateway.timeout_s)
        sensors = [ModbusSensor(w.device, w.profile, w.unit, connection) for w in wirings]
        buses.append(Bus(str(address), [*sensors], connection.close))
    if unwired := [device.id for device in site.devices if device.bus is None]:
        log.warning("not polling %d devices that have no bus, such as '%s'", len(unwired), unwired[0])
    return buses
