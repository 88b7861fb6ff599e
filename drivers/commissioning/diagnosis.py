"""Tells silence from a wrong function, address or word order, by asking in other ways."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace

from drivers.modbus.connection import WRONG_ADDRESS, WRONG_FUNCTION, Connection, Refusal, Silence, Timing
from drivers.modbus.decoding import decode, raw_number
from drivers.modbus.planning import Request
from drivers.modbus.profile import Profile
from drivers.modbus.sensor import ModbusSensor
from drivers.sensor import DeviceError, Sample

_TINY = 1e-6  # a float with its words swapped is often this small, or huge


def sound_values(sample: Sample) -> int:
    values = sample.values | sample.counters
    return sum(_TINY < abs(value) < 1e7 for value in values.values())


async def answers(connection: Connection, unit: int, function: int, request: Request) -> bool:
    """Whether a unit is there at all. Its refusal proves that too."""
    try:
        await connection.read(unit, function, request)
    except Refusal:
        return True
    except Silence:
        return False
    return True


async def _words(sensor: ModbusSensor, function: int, shift: int) -> dict[int, int] | None:
    words: dict[int, int] = {}
    for address, length in sensor.profile.requests:
        try:
            if not 0 <= address + shift <= 0x10000 - length:
                return None
            reply = await sensor.connection.read(sensor.unit, function, Request(address + shift, length))
        except DeviceError:
            return None
        words.update(enumerate(reply, address))
    return words


async def explain_failure(sensor: ModbusSensor, error: DeviceError) -> str:
    function, other = sensor.profile.function, 7 - sensor.profile.function
    is_refused = isinstance(error, Refusal) and error.code in (WRONG_FUNCTION, WRONG_ADDRESS)
    # Some devices say nothing to a request that they dislike.
    if (is_refused or isinstance(error, Silence)) and await _words(sensor, other, 0):
        return f"wrong function: {error}. It answers on function {other}: put that in its profile."
    if isinstance(error, Silence):
        return f"silence: {error}. {await _why_silent(sensor)}"
    if not is_refused:
        return str(error)
    for shift in (-1, 1):
        if await _words(sensor, function, shift):
            way = "lower" if shift < 0 else "higher"
            return f"wrong address: {error}. It answers one address {way}: makers often count from 1, the wire from 0."
    kind = "function" if isinstance(error, Refusal) and error.code == WRONG_FUNCTION else "address"
    return f"wrong {kind}: {error}. The unit is there, so this may be the wrong profile: try `probe --scan`."


async def _why_silent(sensor: ModbusSensor) -> str:
    address = sensor.connection.address
    if address.scheme == "rtu":
        line = f"{address.line.baud} baud and parity {address.line.parity}"
        return f"Check its unit id and power, that it is set to {line}, and try swapping A and B."
    sensor.connection.close()  # many gateways take one connection only
    reframed = replace(address, scheme="tcp" if address.scheme == "rtu+tcp" else "rtu+tcp")
    with closing(Connection(reframed, Timing(sensor.connection.failure_s))) as connection:
        try:
            if await answers(connection, sensor.unit, sensor.profile.function, sensor.profile.requests[0]):
                return f'It answers in the other framing: write bus = "{reframed}".'
        except DeviceError:
            pass
    return "Check its unit id, its power and its wiring."


def word_order_hint(profile: Profile, words: Mapping[int, int]) -> str | None:
    if any(raw_number(profile, value, words) is None for value in profile.values.values()):
        return None  # a "no value" marker reads as such only in the right order
    other = "ABCD" if profile.word_order == "CDAB" else "CDAB"
    swapped = Profile.model_validate(profile.model_dump() | {"word_order": other})
    if sound_values(decode(swapped, words)) > sound_values(decode(profile, words)):
        return f'wrong word order: the values make sense only when swapped. Put word_order = "{other}" in its profile.'
    return None
