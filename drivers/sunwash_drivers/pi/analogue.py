"""The station's analogue inputs: volts from an ADS1115, and a PT1000's temperature."""

import asyncio
import math
from typing import Protocol, get_args

from sunwash.site.pi import AdcInput, Channel
from sunwash_drivers.sensor import DeviceError

_CONVERSION, _CONFIGURATION = 0, 1
_FULL_SCALES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256)
_START = 0x8000  # it reads 1 again when the conversion is done
_SINGLE_SHOT_AT_128_PER_S = 0x0183
_CONVERSION_S, _MOST_WAITS = 0.009, 10

_R0_OHM, _A, _B = 1000.0, 3.9083e-3, -5.775e-7
_LOWEST_OHM, _HIGHEST_OHM = 700, 1500  # about -76 to 130 °C: beyond them, a lead is shorted or broken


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


def divider_ohm(volts: float, supply_v: float, resistor_ohm: float) -> float:
    """The resistance from a divider's midpoint to ground."""
    return resistor_ohm * volts / (supply_v - volts) if volts < supply_v else math.inf


def pt1000_temp_c(ohm: float) -> float | None:
    """The formula for 0 °C and above, which is still within 0.01 K at -40 °C."""
    if not _LOWEST_OHM <= ohm <= _HIGHEST_OHM:
        return None
    return (-_A + math.sqrt(_A**2 - 4 * _B * (1 - ohm / _R0_OHM))) / (2 * _B)
