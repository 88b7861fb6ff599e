"""Finds the units on a bus, and the profiles that fit each."""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from drivers.commissioning.diagnosis import answers, sound_values, word_order_hint
from drivers.modbus.connection import Connection, NoLink
from drivers.modbus.decoding import decode, raw_number
from drivers.modbus.planning import Request
from drivers.modbus.profile import SUNSPEC, Profile
from drivers.modbus.sunspec import BASES, walk_chain
from drivers.sensor import DeviceError


class Fit(NamedTuple):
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
    is_possible = sound_values(sample) > sample.absent and not word_order_hint(profile, words)
    return Fit(name, bool(identity), sample.values | sample.counters) if identity or is_possible else None


async def scan_unit(connection: Connection, unit: int, profiles: Mapping[str, Profile]) -> list[Fit] | None:
    """None if nothing answers. Raises `NoLink` if the bus cannot be reached."""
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
