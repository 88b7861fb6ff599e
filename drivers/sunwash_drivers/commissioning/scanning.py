"""Finds the units on a bus, and the profiles that fit each."""

from collections.abc import Iterable, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from sunwash_drivers.commissioning.diagnosis import answers, count_plausible, word_order_hint
from sunwash_drivers.modbus.address import DEFAULT_BAUD, DEFAULT_PARITY, parse_bus
from sunwash_drivers.modbus.connection import Connection, NoLink, Timing
from sunwash_drivers.modbus.decoding import decode, raw_number
from sunwash_drivers.modbus.profile import SUNSPEC, Profile, find_profile, own_profiles, shipped_profiles
from sunwash_drivers.modbus.registers import Request
from sunwash_drivers.modbus.sunspec import BASES, walk_chain
from sunwash_drivers.sensor import DeviceError


class Fit(NamedTuple):
    """A profile that suits a unit, and the values that it gives."""

    profile: str
    identified: bool  # the device names its model; otherwise its values are merely possible
    values: dict[str, float]


async def _fit(connection: Connection, unit: int, name: str, profile: Profile) -> Fit | None:
    words: dict[int, int] = {}
    identity = profile.identity
    first = [Request(identity.address, len(identity.addresses))] if identity else []
    for request in first + profile.requests:
        words.update(enumerate(await connection.read(unit, profile.function, request), request.address))
        if identity and raw_number(profile, identity, words) not in identity.one_of:
            return None
    sample = decode(profile, words)
    is_possible = count_plausible(sample) > sample.absent and not word_order_hint(profile, words)
    return Fit(name, bool(identity), sample.values | sample.counters) if identity or is_possible else None


async def _scan_unit(connection: Connection, unit: int, profiles: Mapping[str, Profile]) -> list[Fit] | None:
    """None if nothing answers."""
    try:
        if not (await answers(connection, unit, 3, Request(0, 1)) or await answers(connection, unit, 4, Request(0, 1))):
            return None
    except NoLink:
        raise
    except DeviceError:
        pass  # garbled, but something is there
    fits = []
    for base in BASES:
        with suppress(DeviceError):
            if await walk_chain(connection, unit, base) is not None:
                fits.append(Fit(SUNSPEC, True, {}))
                break
    for name, profile in profiles.items():
        with suppress(DeviceError):
            if fit := await _fit(connection, unit, name, profile):
                fits.append(fit)
    return [fit for fit in fits if fit.identified] or sorted(fits, key=lambda fit: -len(fit.values))


async def scan_bus(bus: str, units: Iterable[int], timeout_s: float, profiles_folder: Path) -> dict[int, list[Fit]]:
    """The fits of each unit that answers. Raises `ValueError` for a bad address, and `NoLink` for a dead bus."""
    names = own_profiles(profiles_folder) + shipped_profiles()
    profiles = {name: find_profile(name, profiles_folder) for name in names}
    address = parse_bus(bus).with_factory_line(DEFAULT_BAUD, DEFAULT_PARITY)
    found = {}
    with closing(Connection(address, Timing(timeout_s))) as connection:
        for unit in units:
            if (fits := await _scan_unit(connection, unit, profiles)) is not None:
                found[unit] = fits
    return found
