"""Tells silence from a wrong function, address or word order, by asking in other ways."""

from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import replace

from sunwash_drivers.modbus.connection import WRONG_ADDRESS, WRONG_FUNCTION, Connection, Refusal, Silence, Timing
from sunwash_drivers.modbus.decoding import decode, raw_number
from sunwash_drivers.modbus.profile import Profile
from sunwash_drivers.modbus.registers import Request
from sunwash_drivers.modbus.sensor import ModbusSensor
from sunwash_drivers.sensor import DeviceError, Sample

# A float with its words swapped often lies beyond these. Judgements: real values other than 0 lie between.
_TINY, _HUGE = 1e-6, 1e7


def count_plausible(sample: Sample) -> int:
    """How many of its values have a size that a measurement could have."""
    values = sample.values | sample.counters
    return sum(_TINY < abs(value) < _HUGE for value in values.values())


async def answers(connection: Connection, unit: int, function: int, request: Request) -> bool:
    """Whether a unit is there at all. A Modbus exception from it proves that too."""
    try:
        await connection.read(unit, function, request)
    except Refusal:
        return True
    except Silence:
        return False
    return True


async def _reads_as(sensor: ModbusSensor, function: int, shift: int = 0) -> bool:
    """Whether all of the profile's requests succeed with this function, and their addresses moved by `shift`."""
    for address, length in sensor.profile.requests:
        if not 0 <= address + shift <= 0x10000 - length:
            return False
        try:
            await sensor.connection.read(sensor.unit, function, Request(address + shift, length))
        except DeviceError:
            return False
    return True


async def explain_failure(sensor: ModbusSensor, error: DeviceError) -> str:
    """The likely cause of a failed read and what to do, found by reading the device in other ways."""
    code = error.code if isinstance(error, Refusal) else None
    if code not in (WRONG_FUNCTION, WRONG_ADDRESS) and not isinstance(error, Silence):
        return str(error)
    function = sensor.profile.function
    other = 4 if function == 3 else 3
    if await _reads_as(sensor, other):  # after silence too: some devices ignore a request that they dislike
        return f"wrong function: {error}. It answers on function {other}: put that in its profile."
    if isinstance(error, Silence):
        return f"silence: {error}. {await _why_silent(sensor)}"
    for shift, way in ((-1, "lower"), (1, "higher")):
        if await _reads_as(sensor, function, shift):
            return f"wrong address: {error}. It answers one address {way}: makers often count from 1, the wire from 0."
    kind = "function" if code == WRONG_FUNCTION else "address"
    return f"wrong {kind}: {error}. The unit is there, so this may be the wrong profile: try `probe --scan`."


async def _why_silent(sensor: ModbusSensor) -> str:
    address = sensor.connection.address
    if address.scheme == "rtu":
        line = f"{address.line.baud} baud and parity {address.line.parity}"
        return f"Check its unit id and power, that it is set to {line}, and try swapping A and B."
    sensor.connection.close()  # many gateways take one connection only
    reframed = replace(address, scheme="tcp" if address.scheme == "rtu+tcp" else "rtu+tcp")
    with closing(Connection(reframed, Timing(sensor.connection.failure_s))) as connection, suppress(DeviceError):
        if await answers(connection, sensor.unit, sensor.profile.function, sensor.profile.requests[0]):
            return f'It answers in the other framing: write bus = "{reframed}".'
    return "Check its unit id, its power and its wiring."


def word_order_hint(profile: Profile, words: Mapping[int, int]) -> str | None:
    """Advice to change the profile's word order, if these words give more plausible values when swapped."""
    if any(raw_number(profile, value, words) is None for value in profile.values.values()):
        return None  # a "no value" marker reads as such only in the right order
    other = "ABCD" if profile.word_order == "CDAB" else "CDAB"
    swapped = Profile.model_validate(profile.model_dump() | {"word_order": other})
    if count_plausible(decode(swapped, words)) > count_plausible(decode(profile, words)):
        return f'wrong word order: the values make sense only when swapped. Put word_order = "{other}" in its profile.'
    return None
