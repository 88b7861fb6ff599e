"""Which devices share which Modbus line."""

import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from sunwash.site import Device, Site
from sunwash_drivers.modbus.address import BusAddress, parse_bus
from sunwash_drivers.modbus.connection import Connection, Timing
from sunwash_drivers.modbus.profile import SHIPPED, SUNSPEC, Profile, find_profile, profile_path
from sunwash_drivers.modbus.sensor import ModbusSensor
from sunwash_drivers.sensor import Bus, Sensor


class Wiring(NamedTuple):
    """A device, with the profile and unit id by which it is read."""

    device: Device
    profile: Profile | None  # None for SunSpec, where the device brings its own
    unit: int


@cache
def _profile(name: str, folder: Path, flat: bool) -> Profile:
    profile = find_profile(name, folder)
    if not flat or "poa" not in profile.values:
        return profile
    if profile.role != "weather" or "ghi" in profile.values:
        raise ValueError(f"flat = true is for a single pyranometer, not for {profile.description}.")
    keys = profile.model_dump()
    keys["values"]["ghi"] = keys["values"].pop("poa")
    return Profile.model_validate(keys)


def _wiring_of(device: Device, folder: Path) -> Wiring:
    if device.profile == SUNSPEC:
        if device.role not in ("scb", "weather"):
            raise ValueError(f'role = "{device.role}": SunSpec has no soiling model. Write "scb" or "weather".')
        return Wiring(device, None, 1 if device.unit is None else device.unit)
    profile = _profile(device.profile or "", folder, device.flat)
    if device.role != profile.role:
        raise ValueError(
            f'role = "{device.role}": its profile is for {profile.description}. Write role = "{profile.role}".'
        )
    if device.input is not None:
        raise ValueError(f"input = {device.input}: only a SunSpec device is read by input. Leave it out.")
    if (unit := profile.unit if device.unit is None else device.unit) is None:
        raise ValueError(
            f"unit is missing, and {profile.description} has no factory one. `sunwash probe --scan` finds it."
        )
    return Wiring(device, profile, unit)


def _address_of(wiring: Wiring) -> BusAddress:
    address = parse_bus(wiring.device.bus or "")
    if address.scheme == "rtu" and not 1 <= wiring.unit <= 247:
        raise ValueError(f"unit = {wiring.unit}: a serial line has units 1 to 247.")
    if wiring.profile is None:
        return address.with_factory_line(None, None)
    return address.with_factory_line(wiring.profile.baud, wiring.profile.parity)


def _can_share_a_unit(first: Wiring, second: Wiring, folder: Path) -> bool:
    """One SunSpec device, or one logger with the user's own profiles, can stand for several devices."""
    if first.profile is second.profile:
        return (first.device.role, first.device.input) != (second.device.role, second.device.input)

    def is_whole_device(wiring: Wiring) -> bool:
        if wiring.profile is None:
            return False
        return bool(wiring.profile.baud) or profile_path(wiring.device.profile or "", folder).parent == SHIPPED

    return not (is_whole_device(first) and is_whole_device(second))


def wiring_by_bus(site: Site, devices: Sequence[Device]) -> dict[BusAddress, list[Wiring]]:
    """The devices on each bus. Raises `SunwashError` if two clash in unit id or in serial settings."""
    buses: dict[BusAddress, list[Wiring]] = {}
    by_wire: dict[tuple[str, int], BusAddress] = {}
    for device in devices:
        place = f"[[device]] '{device.id}'"
        try:
            wiring = _wiring_of(device, site.path.parent)
            address = _address_of(wiring)
        except ValueError as error:
            raise site.error(f"{place} {error}") from None
        # A serial port may go by several paths.
        wire = (os.path.realpath(address.place) if address.scheme == "rtu" else address.place), address.port
        shared = by_wire.setdefault(wire, address)
        if (shared.scheme, shared.line) != (address.scheme, address.line):
            raise site.error(
                f"{place} and '{buses[shared][0].device.id}' share {address} with different settings, perhaps their "
                "factory ones. A bus has one: set the devices alike, and give each the same bus, with baud and parity."
            )
        for other in buses.setdefault(shared, []):
            if other.unit == wiring.unit and not _can_share_a_unit(other, wiring, site.path.parent):
                raise site.error(
                    f"{place} and '{other.device.id}' are both unit {wiring.unit} on {address}. Give each its own unit."
                )
        buses[shared].append(wiring)
    return buses


def _sunspec_sensor(device: Device, unit: int, connection: Connection) -> Sensor:
    from sunwash_drivers.modbus.sunspec import SunSpecSensor  # imported late, to save a gateway without one the memory

    return SunSpecSensor(device, unit, connection)


def open_modbus(site: Site, address: BusAddress, wirings: Sequence[Wiring]) -> Bus:
    """A bus with a sensor for each device. The slowest sets its timing, unless the site file states a timeout."""
    profiles = [wiring.profile for wiring in wirings if wiring.profile]
    timeouts_s = [] if "timeout_s" in site.gateway.model_fields_set else [profile.timeout_s for profile in profiles]
    timing = Timing(
        max([site.gateway.timeout_s, *timeouts_s]),
        max((profile.pause_s for profile in profiles), default=0),
        max((profile.connect_pause_s for profile in profiles), default=0),
    )
    connection = Connection(address, timing)
    sensors: list[Sensor] = [
        ModbusSensor(device.id, profile, unit, connection) if profile else _sunspec_sensor(device, unit, connection)
        for device, profile, unit in wirings
    ]
    return Bus(str(address), sensors, connection.close, connection.failure_s)
