"""Volts from an ADS1115, one conversion at a time."""

import asyncio
from typing import Protocol, get_args

from drivers.sensor import DeviceError
from sunwash.site.pi import AdcInput, Channel

_CONVERSION, _CONFIGURATION = 0, 1
_FULL_SCALES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256)
_START = 0x8000  # it reads 1 again when the conversion is done
_SINGLE_SHOT_AT_128_PER_S = 0x0183
_CONVERSION_S, _MOST_WAITS = 0.009, 10


class I2C(Protocol):
    """The part of smbus2's SMBus in use. Block calls, since its word calls put the low byte first."""

    def write_i2c_block_data(self, chip: int, register: int, data: list[int], /) -> None: ...

    def read_i2c_block_data(self, chip: int, register: int, length: int, /) -> list[int]: ...

    def close(self) -> None: ...


async def _convert(bus: I2C, channel: Channel, gain: int) -> float | None:
    """None if the input is over this range."""
    input_code = get_args(AdcInput).index(channel.input)
    word = _START | (input_code << 12) | (gain << 9) | _SINGLE_SHOT_AT_128_PER_S
    bus.write_i2c_block_data(channel.chip, _CONFIGURATION, list(word.to_bytes(2)))
    for _ in range(_MOST_WAITS):
        await asyncio.sleep(_CONVERSION_S)
        if int.from_bytes(bus.read_i2c_block_data(channel.chip, _CONFIGURATION, 2)) & _START:
            raw = int.from_bytes(bus.read_i2c_block_data(channel.chip, _CONVERSION, 2), signed=True)
            return None if raw in (32767, -32768) else raw * _FULL_SCALES_V[gain] / 32768
    raise DeviceError(f"the ADS1115 at {channel.chip:#x} never finishes a conversion")


async def read_volts(bus: I2C, channel: Channel) -> float | None:
    """In the finest range that holds the input. None if none does."""
    try:
        for gain in reversed(range(len(_FULL_SCALES_V))):
            if (volts := await _convert(bus, channel, gain)) is not None:
                return volts
    except OSError:
        raise DeviceError(f"no ADS1115 answers at {channel.chip:#x}: check the wiring and its ADDR pin") from None
    return None
